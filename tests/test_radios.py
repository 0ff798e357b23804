"""The link in one process, against virtual radios."""

import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import osa as module
from gnuradio.osa.blocks.messages import pack
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.on_air import Link
from gnuradio.osa.radio import timing, virtual
from gnuradio.osa.radio.devices import Devices
from harness import Bench, post, wait_for
from on_air import Site


@pytest.mark.parametrize("hopping", ["digital", "rf"])
@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_a_file_arrives_and_every_hop_follows_the_schedule(osa, radio, hopping):
    site = Site(osa, radio, hopping=hopping)
    result = site.link()
    assert site.arrived()
    channels = site.judge()
    assert len(set(channels.values())) > 1
    assert (site.count("tune") > 2) == (hopping == "rf")
    # With no fading, a packet that stayed in a HackRF's buffer would show as a loss.
    assert len(channels) - result["underflows"] == result["sent"]
    # A USRP's mini-slots are so short that a busy host can end before it has heard the last one.
    assert result["sent"] - result["delivered"] in ((0, 1) if radio == "usrp" else (0,))
    assert result["collisions"] == result["image_hits"] == result["carrier_hits"] == 0
    assert result["primary_hit"] == 0 < result["primary_periods"]


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_a_slow_retune_is_waited_for(osa, radio):
    site = Site(osa, radio, 3000, hopping="rf", retune_s=0.015)
    site.link("--fault", "retune_s=0.014")
    assert site.arrived()
    assert len(set(site.judge().values())) > 1


def test_the_record_shows_a_retune_that_was_not_waited_for(osa):
    site = Site(osa, "usrp", hopping="rf")
    result = osa.json(
        "link", *site.options, "--transmit", "--slots", 30, "--fault", "retune_s=0.01"
    )
    assert any(burst.retuned for burst in virtual.radiated(site.air))
    assert result["delivered"] < result["sent"]


def test_late_bursts_and_underflows_are_counted_and_kept_out_of_the_beliefs(osa):
    site = Site(osa, "usrp", 9000)
    result = site.link("--fault", "late_every=4", "--fault", "underflow_every=7")
    assert site.arrived()
    site.judge()
    # An event can lag its burst by 100 ms: the last may miss the run's end, and any may let a bad
    # outcome count for two mini-slots. One that was never withdrawn would count for three.
    assert result["late"] + 1 >= site.count("late") > 3
    assert result["underflows"] + 1 >= site.count("underflow") > 2
    assert result["sent"] <= result["delivered"] + 1
    low = np.array([row["belief"] for row in site.rows().values()]) < 0.5
    assert not (low[2:] & low[1:-1] & low[:-2]).any()
    assert low.sum() < site.count("late") + site.count("underflow")


@pytest.mark.parametrize(
    ("radio", "event", "faults"),
    [
        ("usrp", "overflow", ["overflow_every_s=0.53"]),
        ("usrp", "stall", ["stall_every_s=0.7", "stall_s=0.4"]),
        ("hackrf", "overflow", ["overflow_every_s=2.4"]),
        ("hackrf", "stall", ["stall_every_s=2.4", "stall_s=0.7"]),
    ],
)
def test_it_recovers_from_lost_and_stalled_samples(osa, radio, event, faults):
    site = Site(osa, radio, 7000)
    result = site.link(*(word for fault in faults for word in ("--fault", fault)))
    assert site.arrived()
    site.judge()
    assert site.count(event) >= 2
    assert result["late"] > 0 or event == "overflow"
    assert result["collisions"] == 0 or radio == "hackrf"


def test_stop_is_prompt_with_the_sensor_stalled_and_feedback_pending(osa):
    site = Site(osa, "usrp")
    air = module.virtual_air(site.plan, site.scenario, directory=site.air)
    devices = Devices("usrp", site.scenario, air, {"stall_every_s": 1.0, "stall_s": 1e5})
    graph = Link(devices, Job(), "transmit")
    graph.run_until(lambda: site.count("burst") > 0 and graph.monitor.tally.mini_slots >= 13)
    assert graph.monitor.summary()["mini_slots"] < 20


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_without_transmit_it_senses_and_schedules_but_radiates_nothing(osa, radio):
    site = Site(osa, radio)
    result = osa.json("link", *site.options, "--slots", 12)
    assert result["granted"] > result["sent"] == 0
    assert site.count("burst") == site.count("tune") == 0


def test_transmitting_needs_the_flag_and_a_frequency(osa):
    link = ("link", "--radio", "usrp", "--virtual", "--air", "air")
    (osa.directory / "in").touch()
    assert "explicit frequency" in osa.refusal(*link, "--transmit")
    assert "--transmit" in osa.refusal(
        *link, "--frequency", 1e9, "--send", "in", "--receive", "out"
    )
    assert not (osa.directory / "air").exists()
    assert "nearest it offers" in osa.refusal(*link, "--transmit", "--frequency", 9e9)


@pytest.mark.parametrize(
    ("radio", "setting"),
    [
        ("hackrf", {"mini_slot_s": 0.01}),
        ("hackrf", {"guard_s": 0.01}),
        ("usrp", {"turnaround_s": 1e-4}),
        ("usrp", {"mini_slot_s": 0.002}),
    ],
)
def test_timing_that_a_radio_cannot_keep_is_refused_with_values_that_work(radio, setting):
    def fit_timing(values):
        overrides = {f"timing.{key}": float(value) for key, value in values.items()}
        return timing.fit_timing(module.load_scenario(radio, overrides), radio)

    with pytest.raises(module.InputError, match=f"cannot keep {next(iter(setting))}") as refusal:
        fit_timing(setting)
    plan = fit_timing(
        dict(re.findall(r"(\w+) = ([\d.]+)", str(refusal.value).split("work:")[1]))
    ).plan()
    assert module.burst_transmitter(plan).payload_bytes >= 32
    getattr(module, f"{radio}_feeder")(plan)


@pytest.mark.parametrize(
    ("radio", "device", "remedy"),
    [
        ("hackrf", "driver=absent", "apt-get install soapysdr-module-absent"),
        ("usrp", "type=soapy,driver=osa_virtual", "uhd_find_devices"),
    ],
)
def test_a_missing_driver_or_device_gets_a_remedy(osa, monkeypatch, radio, device, remedy):
    monkeypatch.delenv("SOAPY_SDR_PLUGIN_PATH", raising=False)
    done = osa("link", "--radio", radio, "--sensor-args", device)
    assert done.returncode == 1
    assert remedy in done.stderr
    assert "Traceback" not in done.stderr


def test_no_device_is_searched_for():
    with pytest.raises(module.InputError, match="no device is named"):
        Devices("usrp", module.load_scenario("usrp")).arguments("sensor")


def test_turnaround_is_measured_without_radiating(osa):
    site = Site(osa, "usrp")
    result = osa.json("turnaround", *site.options, "--slots", 25)
    assert result["turnaround"]["count"] > 5
    assert 0 < result["turnaround"]["median_s"] < result["advised_turnaround_s"]
    assert site.count("burst") == 0


class Feeding:
    """A HackRF feeder whose sink takes samples at once."""

    def __init__(self):
        self.plan = module.Plan(mini_slot_s=8)
        self.feeder, self.sink = (
            module.hackrf_feeder(self.plan, 1, True),
            blocks.null_sink(gr.sizeof_gr_complex),
        )
        self.bench = Bench(sent=(self.feeder, "sent"), tunes=(self.feeder, "cmd"))
        self.bench.graph.connect(self.feeder, self.sink)

    def offer(self, samples, **fields):
        burst = pmt.cons(pack(**{"host_time": 1e12} | fields), pmt.make_c32vector(samples, 1))
        post(self.feeder.parts[0], "burst", burst)


def test_a_hackrf_burst_is_padded_and_no_retune_overtakes_it():
    feeding = Feeding()
    with feeding.bench as bench:
        feeding.offer(8_000_000, slot=0, channel=0)
        assert not bench.sent.next().get("unsent")
        feeding.offer(100, slot=1, channel=1)
        assert bench.sent.next()["unsent"]
        wait_for(lambda: feeding.sink.nitems_read(0) == 62 * 131_072)
    assert [tune["freq"] for tune in bench.tunes.all()] == [914.3e6]


def test_a_feeder_drops_a_late_burst_and_refuses_one_that_would_miss_its_channel():
    feeding = Feeding()
    with feeding.bench as bench:
        feeding.offer(100, slot=0, channel=0, host_time=-10.0)
        assert bench.sent.next()["unsent"]
        feeding.offer(100, slot=1, channel=0, mixed=True)
        assert "miss their channel" in str(wait_for(lambda: feeding.feeder.error))
        assert feeding.sink.nitems_read(0) == 0
