"""Packet errors of both modems beside theory, and the CPU time of listening and of modulating.

Name some of the sections `noise`, `echoes`, `doppler` and `speed` to run only those.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import stock_air
from gnuradio import blocks, filter, gr, osa
from gnuradio.osa.link.modems import MODEMS
from measuring import least_seconds
from scipy import stats

PACKETS = 1000
PAYLOAD_BYTES = 84
OFFSET_HZ = 17e3
# The K = 7 code's error events: how many there are at each Hamming distance.
ERROR_EVENTS = {10: 11, 12: 38, 14: 193, 16: 1331, 18: 7275}
SCRATCH = tempfile.TemporaryDirectory()


def theory(modem: str, es_n0_db: float) -> float:
    """Packet errors with ideal synchronisation: exact for `plain`, a union bound for `coded`."""
    es_n0 = 10 ** (es_n0_db / 10)
    events = ERROR_EVENTS if modem == "coded" else {1: 1}
    per_bit = sum(count * stats.norm.sf(np.sqrt(d * es_n0)) for d, count in events.items())
    return float(1 - (1 - min(per_bit, 1)) ** (8 * (PAYLOAD_BYTES + 16)))


def measured(plan: osa.Plan, modem: str, parts: Any, payloads: list[bytes], channel: Any) -> str:
    """The share lost, with its 95% interval."""
    share = stock_air.lost(plan, modem, parts, payloads, Path(SCRATCH.name), channel)
    low, high = stats.binomtest(round(share * len(parts)), len(parts)).proportion_ci()
    return f"{share:6.1%} ({low:.1%} to {high:.1%})"


def noise() -> None:
    plan = stock_air.two_channels()
    for modem, lowest_db in (("plain", 5.7), ("coded", -2.3)):
        parts, payloads = stock_air.bursts(plan, modem, PACKETS, PAYLOAD_BYTES)
        for snr_db in lowest_db + np.arange(5):
            channel = stock_air.noise_and_offsets(plan, snr_db, OFFSET_HZ, ppm=20)
            es_n0_db = stock_air.es_n0_db(plan, snr_db)
            print(
                f"{modem}, snr_db {snr_db:4.1f}, Es/N0 {es_n0_db:4.1f} dB: theory "
                f"{theory(modem, es_n0_db):6.1%}, lost",
                measured(plan, modem, parts, payloads, channel),
            )


def echoes() -> None:
    plan = stock_air.two_channels(2e6)
    snr_db = 30 - stock_air.es_n0_db(plan, 0)
    for modem in MODEMS:
        parts, payloads = stock_air.bursts(plan, modem, PACKETS // 2, PAYLOAD_BYTES)
        for spread_us in (0.1, 0.5, 2):
            echoed = stock_air.with_echoes(plan, parts, spread_us * 1e-6)
            channel = stock_air.noise_and_offsets(plan, snr_db, OFFSET_HZ)
            print(
                f"{modem}, 2 MHz channels, Es/N0 30 dB, spread {spread_us} us: lost",
                measured(plan, modem, echoed, payloads, channel),
            )


def doppler() -> None:
    plan = stock_air.two_channels()
    snr_db = 25 - stock_air.es_n0_db(plan, 0)
    for modem in MODEMS:
        parts, payloads = stock_air.bursts(plan, modem, 60, 2048)
        faded = stock_air.with_doppler(plan, parts, 20)
        channel = stock_air.noise_and_offsets(plan, snr_db)
        print(
            f"{modem}, 2048 bytes, Es/N0 25 dB, Doppler 20 Hz: lost",
            measured(plan, modem, faded, payloads, channel),
        )


def cpu_seconds(samples: list[complex], count: int, block: Any, outputs: int = 0) -> float:
    """Of all threads, to put `count` samples through `block`."""
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_c(samples, True), blocks.head(gr.sizeof_gr_complex, count), block
    )
    for port in range(outputs):
        graph.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
    began = time.process_time()
    graph.run()
    return time.process_time() - began


def speed() -> None:
    """Two seconds of noise and one link's bursts, back to back. The source's cost is taken off."""
    for rate, spacing_hz, count in ((2e6, 200e3, 8), (10e6, 200e3, 40), (10e6, 1e6, 8)):
        plan = osa.Plan(count, sample_rate=rate, spacing_hz=spacing_hz)
        total = int(2 * rate)
        for name, modem in MODEMS.items():
            parts, _ = stock_air.bursts(plan, name, 12, PAYLOAD_BYTES)
            clean = stock_air.train(plan, parts)
            samples = stock_air.through(clean, stock_air.noise_and_offsets(plan, 20)).tolist()
            source_s = cpu_seconds(samples, total, blocks.null_sink(gr.sizeof_gr_complex))
            ours_s = cpu_seconds(samples, total, osa.burst_receiver(plan, modem=name)) - source_s
            bins = round(rate / spacing_hz)
            stock = filter.pfb.channelizer_ccf(bins, None, 2, 60)
            stock_s = cpu_seconds(samples, total, stock, bins) - source_s
            burst = modem.modulate(plan).burst
            burst_s = least_seconds(lambda make=burst: make(0, 0, 0, bytes(84), 0.1, 1), 200)  # type: ignore[misc]
            print(
                f"{name}, {rate / 1e6:g} MS/s, {count} channels: listening takes "
                f"{ours_s / 2:.2f} cores, {ours_s / stock_s:.2f} x the stock channelizer alone; "
                f"a burst takes {burst_s * rate / len(parts[0]):.2%} of its airtime to make"
            )


SECTIONS = {section.__name__: section for section in (noise, echoes, doppler, speed)}
for chosen in sys.argv[1:] or SECTIONS:
    SECTIONS[chosen]()
