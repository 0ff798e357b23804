"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.formats.tables.scheduling import Scheduling
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import HeavyTailLaw, MarkovLaw


class Run(NamedTuple):
    result: Any
    seconds: float
    peak_mb: float


def start(*arguments: object) -> subprocess.Popen[str]:
    line = [sys.executable, "-m", "gnuradio.osa", *map(str, arguments), "--json"]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def osa(*arguments: object) -> Run:
    """Runs the command, start-up included."""
    began, process = time.perf_counter(), start(*arguments)
    assert process.stdout
    result = json.load(process.stdout)
    peak_kb = os.wait4(process.pid, 0)[2].ru_maxrss
    return Run(result, time.perf_counter() - began, peak_kb / 1024)


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def unlike_band(count: int, model: str = "known") -> Scenario:
    """The same for every run: half of the laws are Markov and half heavy-tailed."""
    draw = np.random.default_rng(count).uniform
    channels = tuple(
        Channel(
            MarkovLaw(draw(0.7, 0.98), draw(0.7, 0.97))
            if index % 2
            else HeavyTailLaw(draw(1.3, 3), draw(2, 12), draw(1.5, 3), draw(5, 20)),
            Fading(draw(0.6, 0.97), draw(0.05, 0.4)),
        )
        for index in range(count)
    )
    return Scenario(channels, scheduler=Scheduling(model=model))
