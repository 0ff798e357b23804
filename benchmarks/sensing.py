"""Samples sensed per CPU-second, against the stock chain and bare FFTW."""

import subprocess
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr, osa
from gnuradio.osa.sensing.spectrum import layout

SIZE, FRAMES, SECONDS, ROUNDS = 1024, 256, 2, 5
SLOT_S = SIZE * FRAMES / 2e6
# Every sample is sensed. Our frames overlap, so we do 23% more transforms than the stock chain.
PLAN = osa.Plan(16, 915e6, 2e6, 2e6 / 16, SLOT_S, 1, SLOT_S, 0, 0)


def stock() -> list[Any]:
    return [
        blocks.stream_to_vector(gr.sizeof_gr_complex, SIZE),
        fft.fft_vcc(SIZE, True, fft.window.hann(SIZE), True),
        blocks.complex_to_mag_squared(SIZE),
        blocks.integrate_ff(FRAMES, SIZE),
        blocks.null_sink(gr.sizeof_float * SIZE),
    ]


def ours() -> list[Any]:
    return [osa.channel_power(PLAN), blocks.null_sink(gr.sizeof_float * PLAN.channels)]


def rate(make: Callable[[], list[Any]]) -> float:
    """The source's own cost is included on both sides."""
    graph, chain = gr.top_block(), make()
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), *chain)
    graph.start()
    began, first = time.process_time(), chain[0].nitems_read(0)
    time.sleep(SECONDS)
    result = (chain[0].nitems_read(0) - first) / (time.process_time() - began)
    graph.stop()
    graph.wait()
    return float(result)


def bare() -> float:
    return float(subprocess.check_output(["bare_fftw", str(SIZE)]))


assert len(layout(PLAN).window) == SIZE
rates = np.median([(rate(stock), rate(ours), bare()) for _ in range(ROUNDS)], axis=0)
for name, value in zip(("stock chain", "channel_power", "bare FFTW"), rates, strict=True):
    print(
        f"{name:14} {value / 1e6:6.0f} MS per CPU-second, {value / rates[0]:4.1f} x stock, "
        f"{value / rates[2]:4.0%} of FFTW"
    )
