"""Trains of bursts through GNU Radio's own channel models, for tests and benchmarks."""

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, osa
from gnuradio.osa.link.modems import find_modem
from harness import Probe, stream


def two_channels(spacing_hz=200e3):
    """The default plan's symbol rate per channel width, at a third of its samples."""
    return osa.Plan(2, spacing_hz=spacing_hz, sample_rate=spacing_hz * 10 / 3, mini_slot_s=0.3)


def es_n0_db(plan, snr_db):
    """From the SNR in one channel, as `air.snr_db` and outcomes have it."""
    return snr_db + 10 * np.log10(plan.spacing_hz * plan.samples_per_symbol / plan.sample_rate)


def bursts(plan, modem, count, size=84, link=0):
    """Bursts of unit power on channel 1, and their payloads. Burst n is for mini-slot n."""
    rng = np.random.default_rng(size)
    modulator = find_modem(modem).modulate(plan)
    frequency = plan.offsets_hz[1] / plan.sample_rate
    payloads = [rng.bytes(size) for _ in range(count)]
    made = (modulator.burst(n, n, 1, data, frequency, 1, link) for n, data in enumerate(payloads))
    return [np.array(pmt.c32vector_elements(burst), np.complex64) for burst in made], payloads


def train(plan, parts):
    """The bursts in a row, with gaps of random length."""
    rng = np.random.default_rng(1)
    symbol = plan.samples_per_symbol
    spaced = [np.pad(part, (rng.integers(30 * symbol, 60 * symbol), 0)) for part in parts]
    return np.pad(np.concatenate(spaced), (0, 1000 * symbol))


def noise_and_offsets(plan, snr_db, offset_hz=0.0, ppm=0.0):
    power = plan.sample_rate / plan.spacing_hz / 10 ** (snr_db / 10)
    return channels.channel_model(power**0.5, offset_hz / plan.sample_rate, 1 + ppm * 1e-6, [1], 7)


def through(samples, block):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), block, sink)
    graph.run()
    return np.array(sink.data())


def with_echoes(plan, parts, spread_s):
    """Each burst through its own still draw of eight Rayleigh paths of exponential profile.

    The paths' gains are read off the stock model's impulse response, and are then put at the
    fractional delays that give this RMS spread.
    """
    delays = 0.75 * np.arange(8)
    powers = np.exp(-delays) / np.exp(-delays).sum()
    delays *= spread_s / np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)
    impulse = np.eye(1, 32, 12)[0]
    gains = []
    for seed in range(len(parts)):
        paths = list(range(8)), np.sqrt(powers).tolist()
        model = channels.selective_fading_model(8, 0, False, 0, 8 * seed + 1, *paths, 8)
        gains.append(through(impulse, model)[12:20])
    gains /= np.sqrt(np.mean(np.sum(np.abs(gains) ** 2, axis=1)))
    length = len(parts[0]) + 40 * plan.samples_per_symbol
    hz = np.fft.fftfreq(length, 1 / plan.sample_rate)
    responses = gains @ np.exp(-2j * np.pi * np.outer(delays, hz))
    return np.fft.ifft(np.fft.fft(parts, length) * responses)


def with_doppler(plan, parts, doppler_hz):
    """Each burst through its own stretch of one stock Rayleigh path, sampled 100 times a cycle."""
    path = through(np.ones(40_000), channels.fading_model(8, 0.01, False, 0, 3))
    steps = np.arange(len(parts[0])) * 100 * doppler_hz / plan.sample_rate
    starts = np.linspace(0, len(path) - steps[-1] - 2, len(parts))
    grid = np.arange(len(path))
    return [
        part * np.interp(at + steps, grid, path) for part, at in zip(parts, starts, strict=True)
    ]


def heard(receiver, samples, directory, *chain):
    """The receiver's messages, by port."""
    graph = gr.top_block()
    graph.connect(stream(samples, directory), *chain, receiver)
    probes = {"outcome": Probe(), "stranger": Probe()}
    for port, probe in probes.items():
        graph.msg_connect(receiver, port, probe, "in")
    graph.run()
    return {port: probe.all() for port, probe in probes.items()}


def lost(plan, modem, parts, payloads, directory, channel):
    """The share of the packets that did not arrive. None may arrive twice, or wrong."""
    receiver = osa.burst_receiver(plan, modem=modem)
    outcomes = heard(receiver, train(plan, parts), directory, channel)["outcome"]
    good = [(m["slot"], m["payload"]) for m in outcomes if m["good"]]
    assert len(set(good)) == len(good)
    assert set(good) <= set(enumerate(payloads))
    return 1 - len(good) / len(payloads)
