"""Nothing is radiated but where it was granted, and what cannot be prevented is told."""

import json
import signal
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, soapy
from gnuradio import osa as module
from gnuradio.osa.blocks.base import Block
from gnuradio.osa.blocks.messages import pack
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.on_air import Link
from gnuradio.osa.radio import harm, timing, tuning, virtual
from gnuradio.osa.radio.devices import Devices
from gnuradio.osa.radio.timetable import read_periods
from harness import WAIT_S, Bench, post, wait_for
from on_air import Site


def fitted(radio, channels=8, **settings):
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    return timing.fit_timing(module.load_scenario(None, dotted, channels, base=radio), radio)


@pytest.mark.parametrize("hopping", ["digital", "rf"])
@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
@pytest.mark.parametrize("channels", [1, 3, 8, 11, 17, 24])
def test_derived_settings_are_ones_the_radio_can_make_and_leak_on_no_other_channel(
    radio, hopping, channels
):
    scenario = fitted(radio, channels, radio__hopping=hopping, timing__mini_slot_s=0.5)
    plan, settings = scenario.plan(), scenario.radio
    assert plan.sample_rate % 1e6 == 0 if radio == "hackrf" else 50e6 % plan.sample_rate == 0
    offset = tuning.choose_lo_offset(plan, settings, radio)
    leaks = tuning.leaks_onto(plan, hopping == "rf", offset)
    own_channel = (radio, hopping) == ("usrp", "rf")
    assert (leaks == (np.eye(channels) if own_channel else 0)).all()


def test_a_hackrf_whose_carrier_cannot_be_moved_away_says_so():
    def notes(**settings):
        scenario = fitted("hackrf", **settings)
        return " ".join(tuning.leak_notes(scenario.plan(), scenario.radio, "hackrf"))

    assert "PRIMARY USER" in notes(band__spacing_hz=1.5e6)
    assert "PRIMARY USER" not in notes()
    with pytest.raises(module.InputError, match="baseband filter"):
        notes(radio__lo_offset_hz=9e6)


@pytest.mark.parametrize(
    ("radio", "role", "settings", "cause"),
    [
        ("hackrf", "tx", {"radio__tx_gain_db": 62}, "tx_gain_db is 62.* 0 to 61"),
        ("hackrf", "sensor", {"radio__rx_gain_db": 60}, "rx_gain_db is 60.* 0 to 49.6"),
        ("usrp", "sensor", {"radio__sensor_gain_db": 80}, "sensor_gain_db is 80.* 0 to 76"),
        ("hackrf", "rx", {"band__sample_rate": 2.5e6}, "nearest it offers is 2000000"),
    ],
)
def test_a_gain_or_rate_that_the_device_lacks_is_refused(tmp_path, radio, role, settings, cause):
    scenario = fitted(radio, **settings)
    air = module.virtual_air(scenario.plan(), scenario, directory=tmp_path)
    with pytest.raises(module.InputError, match=cause):
        Devices(radio, scenario, air).open(role)


def test_the_receiver_cannot_be_opened_as_the_transmitter():
    receiver = {"radio__rx_args": "driver=hackrf,serial=b"}
    with pytest.raises(module.InputError, match="could be one device"):
        Devices("hackrf", fitted("hackrf", **receiver)).require_distinct_transmitter()
    named = fitted("hackrf", radio__tx_args="driver=hackrf,serial=a", **receiver)
    Devices("hackrf", named).require_distinct_transmitter()


def capture(source, samples):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, blocks.head(8, samples), sink)
    graph.run()
    return np.array(sink.data()), {str(tag.key) for tag in sink.tags()}


def test_the_sensor_has_its_own_gain_and_tuning_and_hears_a_hackrfs_idle_carrier(tmp_path):
    settings = {"radio__sensor_gain_db": 32, "radio__sensor_offset_hz": 40e3, "air__drift_db": 0}
    scenario = fitted("hackrf", air__carrier_db=-10, radio__lo_offset_hz=300e3, **settings)
    air = module.virtual_air(scenario.plan(), scenario, directory=tmp_path)
    devices, sending = Devices("hackrf", scenario, air), gr.top_block()
    sink = devices.open("tx")
    assert isinstance(sink, soapy.sink)
    feeder = module.hackrf_feeder(scenario.plan())
    sending.connect(feeder, sink)
    sending.start()
    try:
        samples, tags = capture(devices.open("sensor"), 20_000)
    finally:
        sending.stop()
        sending.wait()
    assert "rx_time" not in tags
    spectrum = abs(np.fft.fft(samples - samples.mean()) / len(samples)) ** 2
    # The two virtual crystals are 20 kHz apart. The carrier is 10 dB over a channel's noise.
    assert spectrum.argmax() * 100 == 300e3 + 20e3 - 40e3
    assert 10 * np.log10(spectrum.max() / 1e-5) == pytest.approx(10 + 32 - 22, abs=0.5)


def test_a_long_trace_is_on_the_virtual_air_whole_and_then_repeats(tmp_path):
    trace = np.zeros((700_000, 8), np.int8)
    trace[[5, 699_990, 699_991], 3] = 1
    scenario = module.load_scenario(None, {"air.trace_step_s": 1e-3}, 8)
    plan = scenario.plan()
    module.virtual_air(plan, scenario, trace, directory=tmp_path)
    periods = read_periods(tmp_path, plan, 0, 701_000 * 2000)
    assert periods["start"].tolist() == [2000 * row for row in (5, 699_990, 700_005)]
    assert (periods["end"] - periods["start"]).tolist() == [2000, 4000, 2000]


# The virtual air runs in real time, so only steady users are sure to be met.
TOP_CHANNEL_BUSY = np.array([[0, 0, 0, 1]], dtype=np.int8)


def run_link(site, slots, faults=None, trace=None):
    air = module.virtual_air(site.plan, site.scenario, trace, directory=site.air)
    job = Job(slots, log=site.directory / "log")
    graph = Link(Devices(site.radio, site.scenario, air, faults or {}), job, "transmit")
    graph.run_until()
    return graph.monitor.summary() | harm.judge(site.air, site.plan, slots)


def test_with_the_oscillator_in_the_plan_bursts_wait_for_their_mirror_channel(osa):
    site = Site(osa, "usrp", lo_offset_hz=0.0)
    summary = run_link(site, 50, trace=TOP_CHANNEL_BUSY)
    site.judge()
    assert summary["withheld"] > 3
    assert summary["image_hits"] == 0 < summary["sent"]


def test_the_record_shows_an_image_that_no_feeder_gated(osa, monkeypatch):
    monkeypatch.setattr(tuning, "leaks_onto", lambda plan, *_: np.zeros((plan.channels,) * 2, bool))
    site = Site(osa, "usrp", lo_offset_hz=0.0)
    summary = run_link(site, 50, trace=TOP_CHANNEL_BUSY)
    assert summary["image_hits"] > 0 == summary["collisions"]
    assert summary["primary_hit"] > 0
    with pytest.raises(AssertionError):
        site.judge()


@pytest.mark.parametrize("tails", [0, 1])
def test_a_late_burst_leaves_no_tail_on_a_usrp_that_can_drop_it(osa, tails):
    site = Site(osa, "usrp")
    run_link(site, 25, {"late_every": 1, "late_tails": tails})
    assert site.count("late") > 0
    assert bool(site.count("burst")) == bool(tails)


def test_a_burst_with_a_retune_is_due_when_its_tune_is():
    plan = module.Plan(mini_slot_s=0.04)
    feeder, sink = module.usrp_feeder(plan, retune=True), blocks.vector_sink_c()
    bench = Bench(sent=(feeder, "sent"))
    bench.graph.connect(feeder, sink)
    with bench:
        meta = pack(slot=0, channel=1, host_time=1e12, radio_sample=0)
        post(feeder.parts[0], "burst", pmt.cons(meta, pmt.make_c32vector(100, 1)))
        wait_for(lambda: len(sink.data()) == 5100)
    tags = {str(tag.key): pmt.to_python(tag.value) for tag in sink.tags()}
    assert tags["tx_time"] == tags["tx_command"]["time"] == (0, pytest.approx(0.016 - 0.0025))
    assert np.flatnonzero(sink.data())[0] == 5000


class StallingSink(Block):
    def __init__(self):
        super().__init__("stalling_sink", [], [], [np.complex64], None)
        self.resume, self.taken = threading.Event(), 0

    def general_work(self, inputs, _):
        self.resume.wait(WAIT_S)
        self.taken += len(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0


def test_a_hackrf_burst_that_a_stall_makes_late_is_cut_short_and_logged():
    plan = module.Plan(mini_slot_s=1.0, turnaround_s=0.5, sense_s=0.01, guard_s=0.1)
    feeder, sink, monitor = module.hackrf_feeder(plan), StallingSink(), module.link_monitor(plan)
    bench = Bench(sent=(feeder, "sent"))
    bench.graph.connect(feeder, sink)
    bench.graph.msg_connect(feeder, "sent", monitor, "sent")
    with bench:
        samples, began = pmt.make_c32vector(3_000_000, 1), time.monotonic()
        meta = pack(slot=0, channel=1, state=np.zeros(8))
        post(monitor, "sent", meta)
        post(feeder.parts[0], "burst", pmt.cons(pack(meta, host_time=began), samples))
        assert not bench.sent.next().get("unsent")
        wait_for(lambda: time.monotonic() > began + 0.6)
        sink.resume.set()
        assert bench.sent.next()["overrun"]
    assert sink.taken == timing.HACKRF_BUFFER_SAMPLES
    assert monitor.summary()["late"] == monitor.summary()["overruns"] == 1


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTSTP])
def test_a_signal_stops_a_hackrfs_carrier(osa, number):
    site = Site(osa, "hackrf")
    process = osa.start("link", *site.options, "--transmit", "--json")
    wait_for(lambda: site.count("carrier_on"))
    process.send_signal(number)
    out, errors = process.communicate(timeout=WAIT_S)
    assert json.loads(out)["interrupted"]
    assert "carrier for the whole run" in errors
    assert site.count("carrier_off") == 1


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_the_ready_scenarios_radiate_on_no_busy_channel_under_faults(osa, radio):
    site = Site(osa, radio, ready=True)
    faults = ["overflow_every_s=2.9", "stall_every_s=3.7", "stall_s=0.2", "late_every=9"]
    options = [word for fault in faults for word in ("--fault", fault)]
    options += ["--transmit", "--log", "log", "--record", "iq"]

    def has_met_both_faults():
        return site.count("stall") and virtual.radiated(site.air) and len(site.rows()) > 12

    result = site.run_until(has_met_both_faults, "link", *site.options, *options)
    site.judge(interrupted=True)
    assert result["image_hits"] == result["carrier_hits"] == 0
    assert result["late"] == 0 or any("timing." in note for note in result["notes"])
    carriers = [e["hz"] for e in virtual.events(site.air) if e["event"] == "carrier_on"]
    assert all(abs(hz - 915e6) > 800e3 for hz in carriers)
    report = osa.json("report", "log", "--out", "page.html")
    assert all(report[key] == result[key] for key in ("primary_hit", "goodput_bps", "notes"))
    meta = json.loads((osa.directory / "iq.sigmf-meta").read_text())
    assert module.Plan(**meta["global"]["osa:plan"]) == site.plan
    first, after_loss, *_ = meta["captures"]
    assert first["core:datetime"] < after_loss["core:datetime"]
    assert after_loss["core:global_index"] > after_loss["core:sample_start"]
