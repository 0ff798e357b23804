import numpy as np
import pmt
import pytest
from gnuradio import gr, osa
from gnuradio.osa import _native
from gnuradio.osa.link.modems import find_modem
from harness import Bench, Probe, gaussian_signal, noise, pdu, post, stream
from scipy import signal

PLAN = osa.Plan()


def air(rng, plan, count, snr_db, offset_hz, size=80, ppm=0):
    """Bursts at random times, channels and phases in unit noise, and what each one carried."""
    modulator = _native.modulator(plan.samples_per_symbol * 4)
    level = (plan.spacing_hz / plan.sample_rate * 10 ** (snr_db / 10)) ** 0.5
    parts, sent = [], {}
    for slot in range(count):
        channel, payload = int(rng.integers(plan.channels)), rng.bytes(size)
        fine = np.array(pmt.c32vector_elements(modulator.burst(slot, slot, channel, payload, 0, 1)))
        times = np.arange(rng.uniform(0, 4), len(fine) - 1, 4 * (1 + ppm * 1e-6))
        burst = np.interp(times, np.arange(len(fine)), fine)
        cycles = (plan.offsets_hz[channel] + offset_hz) / plan.sample_rate * np.arange(len(burst))
        parts += [
            np.zeros(rng.integers(1, 3000)),
            level * burst * np.exp(2j * np.pi * (cycles + rng.random())),
        ]
        sent[slot] = (channel, payload)
    samples = np.concatenate([*parts, np.zeros(200 * plan.samples_per_symbol)])
    return samples + noise(rng, len(samples)), sent


def receive(plan, samples, directory):
    graph, receiver, probe = gr.top_block(), osa.burst_receiver(plan), Probe()
    graph.connect(stream(samples, directory), receiver)
    graph.msg_connect(receiver, "outcome", probe, "in")
    graph.run()
    return probe.all()


def delivered(outcomes, sent):
    good = {m["slot"]: (m["channel"], m["payload"]) for m in outcomes if m["good"]}
    assert len(good) == sum(m["good"] for m in outcomes)
    assert good.items() <= sent.items()
    return len(good)


@pytest.mark.parametrize("offset_hz", [-40e3, 0, 17e3, 40e3])
def test_under_one_percent_lost_at_15_db(tmp_path, offset_hz):
    samples, sent = air(np.random.default_rng(1), PLAN, 300, 15, offset_hz)
    assert delivered(receive(PLAN, samples, tmp_path), sent) > 0.99 * len(sent)


@pytest.mark.parametrize("offset_hz", [0, 40e3])
def test_weak_bursts_are_not_passed_over_as_noise(tmp_path, offset_hz):
    """A receiver that searches every sample reads the headers of 149 and 140 of these."""
    samples, sent = air(np.random.default_rng(5), PLAN, 200, 5, offset_hz, size=8)
    assert len(receive(PLAN, samples, tmp_path)) >= 135


@pytest.mark.parametrize(("kept_symbols", "read"), [(8, 0), (32, 20)])
def test_a_few_symbols_that_match_are_no_preamble(tmp_path, kept_symbols, read):
    """The start of any strong signal can look so, and a header read after it can pass by chance."""
    rng, modulator = np.random.default_rng(6), _native.modulator(PLAN.samples_per_symbol)
    frequency, parts = PLAN.offsets_hz[2] / PLAN.sample_rate, []
    for slot in range(20):
        burst = np.array(pmt.c32vector_elements(modulator.burst(slot, 0, 2, b"data", frequency, 9)))
        burst[: (52 - kept_symbols) * PLAN.samples_per_symbol] = 0
        parts += [burst, np.zeros(5000)]
    samples = np.concatenate(parts)
    assert len(receive(PLAN, samples + noise(rng, len(samples)), tmp_path)) == read


@pytest.mark.parametrize(
    "plan",
    [
        osa.Plan(3, sample_rate=1e6),
        osa.Plan(1, sample_rate=250e3),
        osa.Plan(5, sample_rate=2.4e6, spacing_hz=333e3),
    ],
)
def test_other_plans_with_dc(tmp_path, plan):
    samples, sent = air(np.random.default_rng(2), plan, 40, 15, 40e3)
    assert delivered(receive(plan, samples + 3, tmp_path), sent) == 40


def test_the_longest_packet_survives_clock_drift(tmp_path):
    samples, sent = air(np.random.default_rng(3), PLAN, 6, 15, 40e3, size=2048, ppm=60)
    assert delivered(receive(PLAN, samples, tmp_path), sent) == 6


def test_neighbours_20_db_stronger_do_no_harm(tmp_path):
    rng = np.random.default_rng(4)
    samples, sent = air(rng, osa.Plan(1), 50, 15, 40e3)
    wide = osa.Plan(3)
    samples += sum(gaussian_signal(rng, wide, len(samples), c, 35, fill=0.75) for c in (0, 2))
    assert delivered(receive(osa.Plan(1), samples, tmp_path), sent) == 50


def test_damaged_samples_give_bad_outcomes_and_never_wrong_data(tmp_path):
    samples, sent = air(np.random.default_rng(5), PLAN, 100, 5, 0)
    outcomes = receive(PLAN, samples, tmp_path)
    assert delivered(outcomes, sent) < 70
    assert sum(not m["good"] for m in outcomes) > 20


@pytest.mark.filterwarnings("ignore:invalid value")
def test_garbage_samples_decode_to_nothing_and_the_receiver_recovers(tmp_path):
    rng = np.random.default_rng(6)
    garbage = np.frombuffer(rng.bytes(800_000), dtype=np.complex64)
    samples, sent = air(rng, PLAN, 10, 20, 0)
    heard = np.concatenate([garbage, noise(rng, 20_000), samples])
    assert delivered(receive(PLAN, heard, tmp_path), sent) == 10


def test_fuzzed_frames_are_rejected():
    def payload_of(frame):
        return (_native.decode_frame(bytes(frame), 7) or {}).get("payload")

    rng = np.random.default_rng(7)
    for _ in range(3000):
        payload = rng.bytes(rng.integers(0, 60))
        link = int(rng.choice([0, 1, 2**20 - 1]))
        frame = bytearray(_native.encode_frame(5, 6, 7, payload, link))
        fields = {"slot": 5, "sequence": 6, "link": link, "payload": payload}
        assert _native.decode_frame(bytes(frame), 7) == fields
        assert _native.decode_frame(bytes(frame), 0) is None
        assert payload_of(frame[: rng.integers(len(frame))]) is None
        frame[rng.integers(len(frame))] ^= int(rng.integers(1, 256))
        assert payload_of(frame) is None
        assert payload_of(rng.bytes(rng.integers(0, 40))) is None


def test_the_modem_knows_its_sizes_without_the_native_code():
    modem = find_modem("plain")
    for size in (0, 1, 84, 2048):
        burst = modem.modulate(PLAN).burst(0, 0, 0, bytes(size), 0, 1)
        assert 0 <= modem.airtime(PLAN, size) - pmt.length(burst) < PLAN.samples_per_symbol
    assert modem.capacity(PLAN) == 84
    assert modem.airtime(PLAN, 84) <= PLAN.packet_samples < modem.airtime(PLAN, 85)


def test_a_burst_stays_inside_its_channel():
    transmitter = osa.burst_transmitter(PLAN)
    with Bench(bursts=(transmitter, "burst")) as bench:
        post(transmitter, "grant", slot=0, channel=6)
        samples = np.array(pmt.c32vector_elements(pmt.cdr(bench.bursts.next_raw())))
    assert len(samples) <= PLAN.packet_samples
    frequencies, power = signal.periodogram(
        samples, PLAN.sample_rate, "hann", return_onesided=False
    )
    outside = abs(frequencies - PLAN.offsets_hz[6]) > PLAN.spacing_hz / 2
    assert power[outside].sum() < 1e-4 * power.sum()


def test_no_grant_no_burst():
    transmitter = osa.burst_transmitter(PLAN)
    with Bench(sent=(transmitter, "sent"), bursts=(transmitter, "burst")) as bench:
        post(transmitter, "grant", slot=0)
        post(transmitter, "grant", slot=1, channel=2, host_time=-1.0)
        post(transmitter, "grant", slot=1, channel=2)
        post(transmitter, "grant", slot=2, channel=99)
        post(transmitter, "grant", pmt.intern("nonsense"))
        post(transmitter, "grant", slot=3, channel=2)
        reports = [bench.sent.next() for _ in range(3)]
        lengths = [pmt.length(pmt.cdr(bench.bursts.next_raw())) for _ in range(3)]
    assert [(m["slot"], m.get("channel"), m.get("late")) for m in reports] == [
        (0, None, None),
        (1, None, True),
        (3, 2, None),
    ]
    assert [length > 0 for length in lengths] == [False, False, True]
    assert transmitter.rejected == 3


def test_offered_data_beyond_the_queue_is_counted_and_dropped():
    transmitter = osa.burst_transmitter(PLAN, fill=False)
    for index in range(2000):
        transmitter.on_pdu(pdu(index.to_bytes(2, "big")))
    transmitter.on_pdu(pdu(bytes(transmitter.payload_bytes + 1)))
    with Bench(sent=(transmitter, "sent")) as bench:
        for slot in range(300):
            post(transmitter, "grant", slot=slot, channel=0)
        carried = sum(bench.sent.next().get("channel") is not None for _ in range(300))
    assert (carried, transmitter.dropped) == (256, 2001 - 256)
