"""IQ through channel_power and energy_detector."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, osa
from gnuradio.osa.sensing.spectrum import layout
from harness import Probe, all_sensed, detect, gaussian_signal, noise, stream
from scipy import optimize, special

PLAN = all_sensed()
SLOT = PLAN.slot_samples


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def gated(signal, on, slot=SLOT):
    return signal * np.repeat(on, slot)


def test_power_is_the_mean_square_in_each_channel(rng, tmp_path):
    samples = noise(rng, 200 * SLOT, 1e-4)
    samples += 0.5 * np.exp(
        2j * np.pi * (PLAN.offsets_hz[6] + 1234) / 2e6 * np.arange(len(samples))
    )
    graph, sink = gr.top_block(), blocks.vector_sink_f(8)
    graph.connect(stream(samples, tmp_path), osa.channel_power(PLAN), sink)
    graph.run()
    power = np.reshape(sink.data(), (200, 8)).mean(axis=0)
    assert power[6] == pytest.approx(0.25 / PLAN.sensed_fraction, rel=0.02)
    assert power[:5] == pytest.approx(1e-5, rel=0.03)


@pytest.mark.parametrize(("pfa", "level"), [(0.1, 1e-4), (0.01, 1.0), (0.001, 300.0)])
@pytest.mark.parametrize("plan", [PLAN, all_sensed(8, 256, 250e3)], ids=["long", "short"])
def test_false_alarms_match_the_target(plan, pfa, level):
    source = analog.noise_source_c(analog.GR_GAUSSIAN, level, 42)
    head = blocks.head(gr.sizeof_gr_complex, max(3000, round(20 / pfa)) * plan.slot_samples)
    limited = gr.hier_block2("noise", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
    limited.connect(source, head, limited)
    states = detect(plan, limited, pfa=pfa)
    assert pfa / 1.5 < (states == 1).mean() < pfa * 1.5
    assert (states == -1).mean() < 0.003


@pytest.mark.parametrize("snr_db", [-8, -6.5, -5])
def test_detection_is_within_1_db_of_theory_for_every_sample_of_the_channel(rng, tmp_path, snr_db):
    slots, pfa = 3000, 0.01
    on = rng.random(slots) < 0.3
    signal = gated(gaussian_signal(rng, PLAN, slots * SLOT, 2, snr_db, fill=1), on)
    states = detect(PLAN, stream(noise(rng, slots * SLOT) + signal, tmp_path), pfa=pfa)
    detected = (states[on, 2] == 1).mean()
    n = SLOT * PLAN.spacing_hz / PLAN.sample_rate
    threshold = special.gammainccinv(n, pfa)
    ideal_db = optimize.brentq(
        lambda db: special.gammaincc(n, threshold / (1 + 10 ** (db / 10))) - detected, -30, 10
    )
    print(f"detected {detected:.3f} at {snr_db} dB: {snr_db - ideal_db:.2f} dB from theory")
    assert snr_db - ideal_db < 1


@pytest.mark.parametrize("channels", [7, 8])
def test_dc_is_not_a_signal_but_a_signal_at_dc_is(rng, tmp_path, channels):
    plan, on = all_sensed(channels), np.arange(600) % 10 >= 7
    signal = gated(gaussian_signal(rng, plan, 600 * SLOT, 3, 3), on)
    states = detect(plan, stream(noise(rng, 600 * SLOT) + (80 + 60j) + signal, tmp_path))[10:]
    assert (states[on[10:], 3] == 1).all()
    assert (states[~on[10:]] == 0).mean(axis=0).min() > 0.98


def test_roll_off_neither_hides_an_edge_signal_nor_lights_the_middle(rng, tmp_path):
    plan, on = all_sensed(10), np.arange(600) % 10 >= 7
    samples = noise(rng, 600 * SLOT) + gated(gaussian_signal(rng, plan, 600 * SLOT, 0, 3), on)
    response = 1 / np.sqrt(1 + (np.fft.fftfreq(len(samples)) / 0.37) ** 12)
    states = detect(plan, stream(np.fft.ifft(np.fft.fft(samples) * response), tmp_path))[10:]
    assert (states[on[10:], 0] == 1).mean() > 0.99
    assert (states[~on[10:]] == 0).mean(axis=0).min() > 0.98


@pytest.mark.parametrize("samples", [1400, 8192])
def test_powers_are_those_of_numpys_transform(rng, tmp_path, samples):
    plan = all_sensed(samples=samples)
    window, starts, channels, _ = layout(plan)
    heard = noise(rng, samples) + 30 * gaussian_signal(rng, plan, samples, 3, 0) + (5 - 2j)
    graph, sink = gr.top_block(), blocks.vector_sink_f(plan.channels)
    graph.connect(stream(heard, tmp_path), osa.channel_power(plan), sink)
    graph.run()
    frames = np.array([heard[start : start + len(window)] for start in starts])
    cleared = frames - (frames @ window / window.sum())[:, None]
    spectrum = (abs(np.fft.fft(cleared * window)) ** 2).sum(axis=0)
    expected = [c.scale * spectrum[np.arange(c.bins) + c.first_bin].sum() for c in channels]
    assert sink.data() == pytest.approx(expected, rel=1e-3)


def test_a_neighbour_40_db_up_leaves_the_next_channel_idle(rng, tmp_path):
    on = np.arange(600) % 4 >= 2
    strong = gated(gaussian_signal(rng, PLAN, 600 * SLOT, 2, 40, fill=0.75), on)
    states = detect(PLAN, stream(noise(rng, 600 * SLOT) + strong, tmp_path))[10:]
    assert ((states[:, 2] == 1) == on[10:]).mean() > 0.99
    assert (states[:, [1, 3]] == 0).mean() > 0.98


@pytest.mark.parametrize("busy", [[5], [0, 1, 2, 3, 4, 6], range(8)])
def test_channels_busy_from_the_start_are_never_called_idle(rng, tmp_path, busy):
    slots, on = 1500, np.arange(1500) < 1300
    signals = sum(gaussian_signal(rng, PLAN, slots * SLOT, channel, 6) for channel in busy)
    states = detect(PLAN, stream(noise(rng, slots * SLOT) + gated(signals, on), tmp_path))
    assert (states[on][:, list(busy)] != 0).all()
    assert (states[~on] == 0).mean() > 0.98


@pytest.mark.parametrize("length", [16, 100, 1000])
def test_a_short_pulse_is_seen_wherever_it_falls_in_the_window(rng, tmp_path, length):
    samples = noise(rng, 600 * SLOT)
    starts = np.linspace(100, SLOT - length - 100, 100).astype(int)
    tone = np.exp(2j * np.pi * PLAN.offsets_hz[5] / 2e6 * np.arange(length))
    for index, start in enumerate(starts):
        samples[(100 + 5 * index) * SLOT + start :][:length] += tone * (600 / length) ** 0.5
    assert (detect(PLAN, stream(samples, tmp_path))[100::5, 5] == 1).all()


def test_only_the_sensing_window_is_sensed(rng, tmp_path):
    plan = osa.Plan()
    ours = np.tile(np.arange(plan.slot_samples) >= plan.sense_samples, 100)
    samples = noise(rng, len(ours)) + ours * gaussian_signal(rng, plan, len(ours), 1, 40)
    assert (detect(plan, stream(samples, tmp_path))[4:] == 0).mean() > 0.99


def rx_time(offset, seconds):
    value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern("rx_time"), "value": value, "srcid": pmt.PMT_F}
    )


@pytest.mark.parametrize("cut", [0, 700, SLOT - 1])
def test_lost_samples_are_unknown_time_and_end_every_age(rng, cut):
    tags = [rx_time(0, 1000 * SLOT / 2e6), rx_time(20 * SLOT + cut, 1030.5 * SLOT / 2e6)]
    source = blocks.vector_source_c(noise(rng, 40 * SLOT), False, 1, tags)
    power, detector = osa.channel_power(PLAN), osa.energy_detector(PLAN, threshold_db=0)
    graph, tracker, probe = gr.top_block(), osa.occupancy_tracker(PLAN), Probe()
    graph.connect(source, power, detector)
    graph.connect((power, 1), (detector, 1))
    graph.msg_connect(detector, "detection", tracker, "detection")
    graph.msg_connect(tracker, "occupancy", probe, "in")
    graph.start()
    seen = [probe.next() for _ in range(30)]
    graph.stop()
    graph.wait()
    assert [m["slot"] for m in seen] == [*range(20), *range(31, 41)]
    assert [m["age"][0] for m in seen] == [*range(20), *range(10)]


def test_nan_and_silence_are_unknown_and_leave_the_floor_alone(rng, tmp_path):
    samples = noise(rng, 300 * SLOT)
    samples[100 * SLOT + 900] = np.nan
    samples[150 * SLOT : 200 * SLOT] = 0
    states = detect(PLAN, stream(samples, tmp_path))
    assert (states[[100, *range(150, 200)]] == -1).all()
    assert (states[200:] == 0).mean() > 0.99


def test_calibration_fixes_the_floor_and_a_manual_threshold_replaces_it(rng, tmp_path):
    samples = gated(noise(rng, 400 * SLOT), np.where(np.arange(400) < 200, 1, 2))
    calibrated = detect(PLAN, stream(samples, tmp_path), calibration_slots=100)
    assert (calibrated[:100] == -1).all()
    assert (calibrated[100:200] == 0).mean() > 0.99
    assert (calibrated[200:] == 1).all()
    manual = detect(PLAN, stream(samples, tmp_path), threshold_db=-7)
    assert (manual[:200] == 0).all()
    assert (manual[200:] == 1).all()
