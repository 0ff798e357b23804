"""Samples sensed per CPU-second, against the stock chain, the release and bare FFTW.

The stock chain is also run with its threads on one processor and with large buffers, which shows
how much of its time is not arithmetic. The source's own cost is included throughout.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr, osa

SIZE, FRAMES, SECONDS, ROUNDS = 1024, 256, 1, 5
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


def rate(make: Callable[[], list[Any]], one_processor: bool = False, vectors: int = 0) -> float:
    """With `vectors`, each buffer holds so many transforms' worth of samples."""
    graph, chain = gr.top_block(), [blocks.null_source(gr.sizeof_gr_complex), *make()]
    graph.connect(*chain)
    for index, block in enumerate(chain):
        if one_processor:
            block.set_processor_affinity([min(os.sched_getaffinity(0))])
        if vectors and block is not chain[-1]:
            block.set_min_output_buffer(vectors * (1 if index else SIZE))
    graph.start()
    began, first = time.process_time(), chain[1].nitems_read(0)
    time.sleep(SECONDS)
    result = (chain[1].nitems_read(0) - first) / (time.process_time() - began)
    graph.stop()
    graph.wait()
    return float(result)


def main() -> None:
    # This file is also run against the release, which lacks what `measuring` imports.
    from measuring import release_modules, spread

    def output(*line: str, **variables: str) -> float:
        return float(subprocess.check_output(line, env=os.environ | variables).split()[-1])

    measures = {
        "stock chain": lambda: rate(stock),
        "on one processor": lambda: rate(stock, one_processor=True),
        "with large buffers": lambda: rate(stock, vectors=128),
        "release 0.1.0": lambda: output(
            sys.executable, __file__, "once", PYTHONPATH=str(release_modules())
        ),
        "channel_power": lambda: rate(ours),
        "bare FFTW": lambda: output("bare_fftw", str(SIZE)),
    }
    rates = np.array([[measure() for measure in measures.values()] for _ in range(ROUNDS)])
    for name, values in zip(measures, rates.T, strict=True):
        print(
            f"{name:18} {spread(values / 1e6, '.0f')} MS per CPU-second, "
            f"{spread(values / rates[:, 0], '.1f')} x stock"
        )


if sys.argv[1:] == ["once"]:
    print(rate(ours))
else:
    main()
