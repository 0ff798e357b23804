"""A mistake on the canvas works all the same, or ends with a message that names it."""

import _thread
import threading
from dataclasses import replace

import pmt
import pytest
from canvas import FADING, PLAN, Canvas, Relay, boxed, separate, simulator, through
from gnuradio import analog, blocks, osa, uhd
from gnuradio.osa.blocks.messages import Message
from harness import Probe, wait_for

FASTER = replace(PLAN, sample_rate=1e6)
STREAMS = "air 0 power 0, air 1 receiver 0"
GRANT = "scheduler grant transmitter grant"
OUTCOME = "receiver outcome estimator outcome"
BURST = "transmitter burst air burst"


@pytest.fixture
def said(capfd):
    """What has been logged so far."""
    texts = []

    def read():
        texts.extend(capfd.readouterr())
        return "".join(texts)

    return read


@pytest.fixture(scope="module")
def right():
    """The totals with every setting given, as release 0.1.0 needed."""
    graph = separate(
        estimator=osa.fading_estimator(PLAN, lockstep=True),
        receiver=osa.burst_receiver(PLAN, lockstep=True),
        transmitter=osa.burst_transmitter(PLAN, slots=40),
        monitor=osa.link_monitor(PLAN, simulated=True, slots=40),
    )
    totals = graph.to_the_end().monitor.summary()
    assert 10 < totals["delivered"] < totals["sent"]
    return totals


HARMLESS = {
    "defaults": dict,
    "lockstep on the estimator only": lambda: {
        "estimator": osa.fading_estimator(PLAN, lockstep=True)
    },
    "lockstep on the receiver only": lambda: {"receiver": osa.burst_receiver(PLAN, lockstep=True)},
    "hopping off": lambda: {"transmitter": osa.burst_transmitter(PLAN, hop=False)},
    "oversampling": lambda: {"transmitter": osa.burst_transmitter(PLAN, oversampling=2)},
    "live sensing": lambda: {"power": osa.channel_power(PLAN, live=True)},
    "a block of the user's before the tracker": lambda: through(
        Relay(), "detector detection tracker detection"
    ),
    "one before the estimator, with lockstep": lambda: through(Relay(), OUTCOME)
    | {"estimator": osa.fading_estimator(PLAN, lockstep=True)},
}


@pytest.mark.parametrize("case", HARMLESS)
def test_what_can_be_agreed_gives_the_right_totals_without_a_word(case, right, said):
    assert separate(**HARMLESS[case]()).to_the_end().monitor.summary() == right
    assert said() == ""


def test_lockstep_that_nobody_asked_for_shows_users_no_new_messages():
    graph = separate(joined="receiver outcome probe in", probe=Probe()).to_the_end()
    assert len(graph.probe.all()) > 10
    assert all(outcome.get("good") is not None for outcome in graph.probe.all())


def with_sender(sender, **more):
    joined = "scheduler grant sender grant, sender grant transmitter grant"
    return {"sender": sender, "cut": GRANT, "joined": joined, **more}


FATAL = {
    "channel_simulator waits for 'burst', but nothing is joined": lambda: {"cut": BURST},
    "outputs are swapped": lambda: {"cut": STREAMS, "joined": "air 1 power 0, air 0 receiver 0"},
    "channel_power has a plan with sample_rate = 1000000.0": lambda: {
        "power": osa.channel_power(FASTER)
    },
    "burst_transmitter has a plan with sample_rate": lambda: {
        "transmitter": osa.burst_transmitter(FASTER)
    },
    "burst_receiver has a plan with mini_slot_s": lambda: {
        "receiver": osa.burst_receiver(replace(PLAN, mini_slot_s=0.02))
    },
    "scheduler has a plan with channels = 8": lambda: {"scheduler": osa.scheduler(osa.Plan())},
    "modem = 'plain', but burst_receiver has 'coded'": lambda: {
        "receiver": osa.burst_receiver(PLAN, modem="coded")
    },
    "link_id = 7, but burst_receiver has 0": lambda: {
        "transmitter": osa.burst_transmitter(PLAN, link_id=7)
    },
    "fading_estimator waits for 'outcome'": lambda: {"cut": OUTCOME},
    "fading_estimator waits for 'sent'": lambda: {"cut": "transmitter sent estimator sent"},
    "scheduler's 'tune' is joined to burst_transmitter's 'grant'": lambda: {
        "cut": GRANT,
        "joined": "scheduler tune transmitter grant",
    },
    "burst_receiver's 'pdu' is joined to fading_estimator's 'outcome'": lambda: {
        "cut": OUTCOME,
        "joined": "receiver pdu estimator outcome",
    },
    "burst_transmitter would get every mini-slot twice": lambda: with_sender(osa.pdu_sender(PLAN))
    | {"cut": ""},
    "turn its lockstep": lambda: {"air": simulator(lockstep=False)},
    "the same payload_bytes and modem": lambda: with_sender(
        osa.pdu_sender(PLAN), transmitter=osa.burst_transmitter(PLAN, payload_bytes=20)
    ),
    "through a file_receiver": lambda: with_sender(osa.file_sender(PLAN, __file__)),
    "sensing would run ahead": lambda: {
        "noise": analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1),
        "nowhere": blocks.null_sink(8),
        "cut": "air 0 power 0",
        "joined": "noise 0 power 0, air 0 nowhere 0",
    },
}


@pytest.mark.parametrize("message", FATAL)
def test_what_cannot_work_ends_at_the_start_and_keeps_old_files(message, tmp_path, said):
    (tmp_path / "log").write_text("earlier")
    monitor = osa.link_monitor(PLAN, log=tmp_path / "log")
    (tmp_path / "iq.sigmf-data").write_text("earlier")
    mistake = FATAL[message]()
    mistake["joined"] = mistake.get("joined", "") + ", air 0 recorder 0"
    recorder = osa.iq_recorder(PLAN, tmp_path / "iq")
    graph = separate(**mistake, monitor=monitor, recorder=recorder).to_the_end()
    assert message in said()
    assert isinstance(graph.air.error, osa.InputError)
    assert monitor.summary()["sent"] == 0
    assert (tmp_path / "log").read_text() == (tmp_path / "iq.sigmf-data").read_text() == "earlier"


def test_messages_name_the_hierarchical_blocks_and_a_strobe_does_not_keep_them_running():
    graph = boxed(
        receiver=osa.secondary_receiver(PLAN, link_id=3),
        strobe=blocks.message_strobe(pmt.PMT_T, 100),
        joined="strobe strobe transmitter pdu",
    )
    error = str(graph.to_the_end().transmitter.error)
    assert "secondary_transmitter has link_id = 0, but secondary_receiver has 3" in error


def until(slot):
    return Relay(lambda raw: raw if Message(raw)["slot"] < slot else None)


def states_as_text(raw):
    return pmt.dict_add(raw, pmt.intern("state"), pmt.intern("01"))


STALLS = {
    "burst_transmitter waits for 'grant' of mini-slot 5, from relay": lambda: through(
        until(5), GRANT
    ),
    "fading_estimator waits for 'sent' of mini-slot 5": lambda: through(
        until(5), "transmitter sent estimator sent"
    ),
    "fading_estimator waits for 'heard' of mini-slot 0 on 'outcome'": lambda: through(
        Relay(lambda raw: raw if Message(raw).get("heard") is None else None), OUTCOME
    )
    | {"estimator": osa.fading_estimator(PLAN, lockstep=True)},
    "channel_simulator waits for 'burst' of mini-slot 0, from relay": lambda: through(
        Relay(lambda _: None), BURST
    ),
    "In occupancy_tracker: message on 'detection' dropped: 'state'": lambda: through(
        Relay(states_as_text), "detector detection tracker detection"
    ),
    "scheduler waits for 'state', but nothing is joined": lambda: {
        "cut": "estimator state scheduler state"
    },
    "energy_detector waits for the samples of mini-slot 0": lambda: {
        "thinner": blocks.keep_one_in_n(8, 100),
        "cut": "air 0 power 0",
        "joined": "air 0 thinner 0, thinner 0 power 0",
    },
}


def test_a_loop_that_stalls_says_who_waits_for_what_and_ends():
    graphs = {text: separate(**make(), air=simulator(stall_s=1.5)) for text, make in STALLS.items()}
    for graph in graphs.values():
        graph.start()
    for text, graph in graphs.items():
        assert text in str(graph.finish().air.error)


def test_another_librarys_thread_hides_no_stall():
    over = threading.Event()
    _thread.start_new_thread(over.wait, ())
    try:
        graph = separate(cut="estimator state scheduler state", air=simulator(stall_s=0.5))
        assert "has stalled" in str(graph.to_the_end().air.error)
    finally:
        over.set()


def test_a_slow_policy_is_no_stall(said):
    go_on = threading.Event()

    class Pondering(osa.Policy):
        def choose(self, view):
            go_on.wait()
            return view.idle[0]

    graph = separate(scheduler=osa.scheduler(PLAN, Pondering), air=simulator(12, stall_s=1))
    graph.start()
    try:
        wait_for(lambda: "since scheduler is still at work" in said())
    finally:
        go_on.set()
    assert graph.finish().air.error is None
    assert graph.monitor.summary()["mini_slots"] == 12


def test_without_an_estimator_the_start_and_the_end_say_so(said):
    cut = "tracker occupancy estimator occupancy, estimator state scheduler state"
    separate(cut=cut, joined="tracker occupancy scheduler state").to_the_end()
    assert "put a fading_estimator between" in said()
    assert "none was delivered. They get no verdicts" in said()


@pytest.mark.parametrize(("snr_db", "advice"), [(-20, "hears nothing"), (3, "arrive damaged")])
def test_a_run_that_delivers_nothing_says_what_to_check(snr_db, advice, said):
    scenario = osa.load_scenario(None, {"air.snr_db": snr_db}, 2)
    boxed(air=osa.channel_simulator(PLAN, scenario, slots=40)).to_the_end()
    assert "none was delivered" in said()
    assert advice in said()


def test_a_link_that_cannot_keep_step_or_has_nothing_to_send_says_so(said):
    separate(**through(Relay(), OUTCOME), air=simulator(5)).to_the_end()
    assert "results will vary with the machine's load" in said()
    boxed(transmitter=osa.secondary_transmitter(PLAN), air=simulator(5)).to_the_end()
    assert "so it will send nothing" in said()


def test_the_simulator_names_the_keys_of_a_scenario_that_it_does_not_read(said):
    agreeing = {"band.sample_rate": 500e3, "air.snr_db": 9}
    osa.channel_simulator(PLAN, osa.load_scenario(None, agreeing, 2))
    assert said() == ""
    keys = {"band.spacing_hz": 1e5, "scheduler.policy": "random", "link.modem": "coded"}
    osa.channel_simulator(PLAN, osa.load_scenario(None, keys, 2))
    for key in ("[band] spacing_hz = 100000", "[scheduler] policy", "[link] modem"):
        assert f"{key} is ignored" in said()


def test_a_length_or_a_throttle_that_will_not_do_what_was_meant_is_named(said):
    graph = separate(
        air=simulator(0),
        monitor=osa.link_monitor(PLAN, slots=5),
        throttle=blocks.throttle(8, 32_000),
        cut="air 0 power 0",
        joined="air 0 throttle 0, throttle 0 power 0",
    )
    graph.start()
    graph.stop()
    graph.finish()
    assert "link_monitor has a length, but the run ends only if channel_simulator has" in said()
    assert "passes 32000 S/s, but channel_power needs 500000" in said()


def test_a_radio_at_another_rate_or_a_sensor_without_a_radio_sends_nothing(tmp_path):
    plan = replace(PLAN, sample_rate=1e6, mini_slot_s=0.04)
    air = osa.virtual_air(plan, FADING, directory=tmp_path / "air")
    device, streams = "type=soapy,driver=osa_virtual,serial=A", uhd.stream_args("fc32")
    wires = """source 0 sensor 0, sensor occupancy transmitter occupancy, feeder 0 sink 0,
        transmitter burst feeder burst, feeder sent transmitter sent"""

    def error(source, sink_rate, plan=plan):
        sink = uhd.usrp_sink(device, streams, "packet_len")
        sink.set_samp_rate(sink_rate)
        parts = {
            "source": source,
            "sensor": osa.spectrum_sensor(plan),
            "transmitter": osa.secondary_transmitter(plan, fill=True),
            "feeder": osa.usrp_feeder(plan),
            "sink": sink,
        }
        return str(Canvas(parts, wires, "", "").to_the_end().transmitter.error)

    assert "spectrum_sensor does not seem to sense with one" in error(blocks.null_source(8), 1e6)
    source = uhd.usrp_source(device, streams)
    source.set_samp_rate(1e6)
    faster = replace(plan, sample_rate=2e6)
    assert "runs at 1000000 S/s, but spectrum_sensor has" in error(source, 2e6, faster)
    assert "runs at 2000000 S/s, but usrp_feeder has" in error(source, 2e6)
    assert '"burst"' not in (air.directory / "record.jsonl").read_text()


def test_a_fast_gate_is_checked_against_its_receiver():
    plan = osa.Plan()
    parts = {
        "source": blocks.null_source(8),
        "sink": blocks.null_sink(8),
        "gate": osa.fast_gate(plan, link_id=4),
        "detector": osa.fast_detector(plan),
        "scheduler": osa.fast_scheduler(plan),
        "receiver": osa.burst_receiver(plan),
    }
    wires = """source 0 gate 0, gate 0 sink 0, source 0 receiver 0, gate sensed detector sensed,
        detector thresholds gate thresholds, detector detection scheduler detection,
        scheduler schedule gate schedule, receiver outcome scheduler outcome"""
    error = Canvas(parts, wires, "", "").to_the_end().scheduler.error
    assert "fast_gate has link_id = 4, but burst_receiver has 0" in str(error)


@pytest.mark.parametrize("block", ["scheduler", "spectrum_sensor", "channel_simulator"])
def test_a_number_in_place_of_the_plan_is_named(block):
    with pytest.raises(osa.InputError, match="must be an osa.Plan"):
        getattr(osa, block)(2e6)
