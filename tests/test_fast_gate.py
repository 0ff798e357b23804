"""The native gate: it agrees with its Python reference, and is silent in any doubt."""

import gate_rig
import numpy as np
import pmt
import pytest
from gate_rig import PLAN, TRANSPORT_S
from gnuradio import blocks, gr, osa
from gnuradio.osa import _native
from gnuradio.osa.blocks.fast.gate_driver import pack_schedule
from gnuradio.osa.blocks.messages import pack
from gnuradio.osa.link.modems import find_modem
from gnuradio.osa.policy.ranked import RankedGate, RankedSchedule
from gnuradio.osa.sensing.detection import Detector
from gnuradio.osa.sensing.spectrum import layout, listening_layouts, look_layout
from harness import Probe, gaussian_signal, noise, noise_powers, pdu, post

EVERY = np.ones(PLAN.channels, dtype=bool)
# Unit noise across the band puts this power in a channel.
NOISE = PLAN.spacing_hz / PLAN.sample_rate


def settled_detector(rng, **options):
    detector = Detector(layout(PLAN), 1e-3, **options)
    for powers in NOISE * noise_powers(rng, PLAN, 40):
        detector.decide(powers)
        detector.adapt()
    return detector


def thresholds_of(detector, slot=0):
    return detector.thresholds(slot, look_layout(PLAN), listening_layouts(PLAN)["heard_during"])


@pytest.mark.parametrize("seed", range(6))
def test_the_two_gates_agree_on_any_schedules(seed):
    rng = np.random.default_rng(seed)
    channels, mini_slots = int(rng.integers(1, 7)), int(rng.integers(1, 7))
    native, reference = _native.ranked_gate(channels, mini_slots), RankedGate(channels, mini_slots)
    slot, granted = 10, 0
    for _ in range(600):
        slot += 1 if rng.random() < 0.95 else int(rng.integers(2, 9))
        idle, claimed, steady = rng.random((3, channels)) < [[0.8], [0.2], [0.7]]
        schedule = RankedSchedule(
            slot - int(rng.integers(1, 5)),
            rng.permutation(channels)[: rng.integers(channels + 1)].tolist(),
            steady,
            rng.random((channels, 3)) < 0.7 if rng.random() < 0.4 else None,
            *(rng.random(3) < [0.1, 0.5, 0.3]).tolist(),
        )
        given = _native.ranked_schedule(_native.dictionary(pack_schedule(None, schedule)), channels)
        if rng.random() < 0.1:
            schedule = given = None
        decision = reference.step(slot, idle, claimed, schedule)
        assert native.step(slot, idle.tolist(), claimed.tolist(), given) == decision.granted
        assert native.held() == decision.held
        granted += decision.granted
    assert granted > 60


@pytest.mark.parametrize("options", [{}, {"threshold_db": -8.0}])
def test_published_thresholds_call_idle_only_what_the_detector_does(options):
    rng = np.random.default_rng(1)
    detector, count, seen = settled_detector(rng, **options), PLAN.channels, set()
    for slot, powers in enumerate(NOISE * noise_powers(rng, PLAN, 500)):
        powers *= np.where(
            rng.random(len(powers)) < 0.15, 10 ** rng.uniform(0, 3.5, len(powers)), 1
        )
        if slot % 50 == 49:
            powers[rng.integers(len(powers))] = rng.choice([0, np.nan, np.inf])
        powers = (powers * (0.3 if slot == 400 else 1)).astype(np.float32).astype(float)
        limits = thresholds_of(detector, slot)
        native = _native.thresholds(_native.dictionary(pack(**limits._asdict())), count)
        look = (NOISE * rng.choice([0.5, 20], count, p=[0.9, 0.1])).astype(np.float32).astype(float)
        idle = limits.idle(powers, look)
        assert native.idle(powers[:count], powers[count:], look) == idle.tolist()
        own = int(rng.integers(-1, count))
        claimed = limits.claimed(powers[:count], None if own < 0 else own)
        assert native.claimed(powers[:count], own) == claimed.tolist()
        state = detector.decide(powers)[0]
        if slot == 400 and not options:
            # The band has fallen below its floor, which only the detector can put right.
            assert not idle.any()
            break
        assert (idle == ((state == 0) & (look < NOISE))).all()
        seen |= {*state.tolist()}
        detector.adapt()
    assert seen == {-1, 0, 1}


@pytest.mark.parametrize(
    "options",
    [
        {"on_return": "rechoose"},
        {"on_return": "wait", "policy": "round-robin", "lag": lambda slot: slot % 7},
        {"max_collision": 0.1, "lag": lambda slot: 9 * (slot % 40 < 9)},
    ],
)
def test_the_two_gates_agree_on_every_mini_slot_of_a_run(options):
    pairs = gate_rig.replay(gate_rig.run(250, gate_options={"lifetime_slots": 4}, **options))
    assert [slot for slot, (native, ours) in enumerate(pairs) if native != ours] == []
    assert len(pairs) >= 200
    assert sum(native[0].granted for native, _ in pairs) > 10


class Script:
    """A gate that is given its messages beforehand, and then 12 mini-slots of samples."""

    def __init__(self, **options):
        self.rng = np.random.default_rng(0)
        self.samples = noise(self.rng, 12 * PLAN.slot_samples)
        options = {"transport_s": TRANSPORT_S, "live": False, "lo_offset_hz": 3e6} | options
        self.gate = osa.fast_gate(PLAN, **options)
        self.limits = thresholds_of(settled_detector(self.rng))

    def arm(self, thresholds_slot=0, schedule_slot=0, ranking=(2, 5), **modes):
        post(self.gate, "thresholds", **self.limits._replace(slot=thresholds_slot)._asdict())
        schedule = RankedSchedule(schedule_slot, list(ranking), EVERY, **{"rechoose": True} | modes)
        post(self.gate, "schedule", pack_schedule(None, schedule))
        return self

    def add_user(self, channel, slot, first=0, end=PLAN.slot_samples):
        began = slot * PLAN.slot_samples
        signal = gaussian_signal(self.rng, PLAN, PLAN.slot_samples, channel, 15, fill=0.6)
        self.samples[began + first : began + end] += signal[first:end]

    def run(self, tags=()):
        """The channel of each mini-slot in which a burst reached the sink."""
        graph, self.sink, probe = gr.top_block(), blocks.vector_sink_c(), Probe()
        graph.connect(blocks.vector_source_c(self.samples, tags=list(tags)), self.gate, self.sink)
        graph.msg_connect(self.gate, "sensed", probe, "in")
        graph.run()
        self.reports = {report["slot"]: report for report in probe.all()}
        sent = {slot: r["channel"] for slot, r in self.reports.items() if r.get("length")}
        assert len(self.tags("tx_time")) == len(sent)
        return sent

    def tags(self, key):
        return [pmt.to_python(tag.value) for tag in self.sink.tags() if str(tag.key) == key]


def test_bursts_are_the_transmitters_own_and_are_timed():
    script = Script(link_id=77, fill=False).arm()
    post(script.gate, "pdu", pdu(b"first"))
    post(script.gate, "grant", slot=40, channel=0, payload=b"second")
    assert script.run() == {1: 2, 2: 2}
    payloads = [b"second", b"first"] if script.reports[1].get("ticket") else [b"first", b"second"]
    shift, modulator = PLAN.offsets_hz[2] / PLAN.sample_rate, find_modem("plain").modulate(PLAN)
    bursts = [
        pmt.to_python(modulator.burst(1 + index, index, 2, payload, shift, 0.5, 77))
        for index, payload in enumerate(payloads)
    ]
    assert np.array_equal(script.sink.data(), np.concatenate(bursts))
    assert script.tags("packet_len") == [len(burst) for burst in bursts]
    due = [slot * PLAN.mini_slot_s + PLAN.packet_start_s for slot in (1, 2)]
    assert [sum(time) for time in script.tags("tx_time")] == pytest.approx(due, abs=1e-9)
    assert script.reports[3]["unused"]


@pytest.mark.parametrize(
    ("thresholds_slot", "schedule_slot", "slots"),
    [(0, 0, [1, 2, 3, 4, 5]), (0, 3, [4, 5]), (3, 0, [4, 5]), (2, 8, []), (99, 0, [])],
)
def test_stale_thresholds_or_a_stale_schedule_mean_silence(thresholds_slot, schedule_slot, slots):
    script = Script(lifetime_slots=5).arm(thresholds_slot, schedule_slot)
    assert list(script.run()) == slots
    assert script.gate.stale_slots() == (6 if slots else 0)


@pytest.mark.parametrize(
    ("port", "message"),
    [
        ("thresholds", pack(slot=0)),
        ("thresholds", pack(slot=0, floor=[1.0], cells=[True])),
        ("thresholds", pmt.from_long(3)),
        ("schedule", pack(slot=0, ranking=[8], steady=EVERY)),
        ("schedule", pack(slot=0, ranking=[1], steady=EVERY, permits=[True])),
        ("schedule", pack(slot=0, ranking=[1], steady=EVERY, link=1 << 20)),
        ("schedule", pmt.cons(pmt.intern("slot"), pmt.from_long(0))),
        ("schedule", pack(slot=0, ranking=[1], steady=EVERY, pause=True)),
        ("grant", pack(slot=0, last=True)),
    ],
)
def test_a_withdrawal_or_a_malformed_message_means_silence(port, message):
    script = Script().arm()
    post(script.gate, port, message)
    assert script.run() == {}
    assert len(script.reports) == 12


def test_a_user_who_comes_after_the_sensing_window_is_still_heard():
    script = Script(transport_s=0).arm()
    script.add_user(2, slot=5, first=PLAN.sense_samples + 1000)
    sent = script.run()
    assert script.reports[5]["cell_power"][2] < 1.3 * NOISE
    assert [sent[slot] for slot in (4, 5, 6, 7)] == [2, 5, 5, 5]


@pytest.mark.parametrize(("rechoose", "after"), [(False, {8: 5}), (True, {6: 5, 7: 5, 8: 5})])
def test_a_returning_user_ends_the_channels_use(rechoose, after):
    script = Script(slots=9).arm(rechoose=rechoose)
    script.add_user(2, slot=6)
    assert script.run() == dict.fromkeys(range(1, 6), 2) | after


def test_a_burst_whose_image_would_meet_a_user_is_withheld():
    script = Script(lo_offset_hz=0.0).arm(ranking=[2])
    script.add_user(5, slot=3)
    assert set(range(1, 12)) - set(script.run()) == {3}
    assert script.reports[3]["withheld"]


def test_among_peers_a_channel_that_was_just_used_is_left():
    script = Script().arm(schedule_slot=3, polite=True)
    script.add_user(2, slot=3, first=PLAN.packet_start, end=PLAN.packet_end)
    assert script.run()[4] == 5


def test_a_dead_sensor_means_silence():
    script = Script().arm()
    script.samples[3 * PLAN.slot_samples : 4 * PLAN.slot_samples] = 0
    script.samples[6 * PLAN.slot_samples + 5] = np.nan
    assert set(range(1, 12)) - set(script.run()) == {3, 6}


def time_tag(item, sample):
    time = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(sample / PLAN.sample_rate))
    return gr.tag_utils.python_to_tag((item, pmt.intern("rx_time"), time, pmt.PMT_F))


def test_after_lost_samples_mini_slots_begin_with_a_packet_again():
    script, cut = Script().arm(), 4 * PLAN.slot_samples + 500
    sent = script.run([time_tag(0, 0), time_tag(cut, cut + PLAN.slot_samples + 7)])
    assert [slot for slot in sent if slot < 8] == [1, 2, 3, 6, 7]
    starts = np.array([sum(time) for time in script.tags("tx_time")]) * PLAN.sample_rate
    assert ((starts.round() - PLAN.packet_start) % PLAN.slot_samples)[2:4].tolist() == [0, 507]


def test_without_the_radios_clock_nothing_is_sent():
    assert Script(live=True, real_time=False).arm().run() == {}


def test_timing_that_the_gate_cannot_keep_is_refused():
    with pytest.raises(osa.InputError, match="turnaround_s = 0.00051, and needs 0.0012"):
        osa.fast_gate(PLAN)
