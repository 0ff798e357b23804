"""What the benchmarks share."""

import contextlib
import functools
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.formats.tables.scheduling import Scheduling
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import HeavyTailLaw, MarkovLaw

ROOT = Path(__file__).resolve().parent.parent
RELEASE_COMMIT = "ad6ffd3"


class Run(NamedTuple):
    """A command's JSON, and what running it cost."""

    result: Any
    seconds: float
    peak_mb: float
    # Of the process and its children.
    cpu_seconds: float


def start(*arguments: object, modules: Path | None = None) -> subprocess.Popen[str]:
    """`modules` is where to import gr-osa from, if not from this tree's build."""
    line = [sys.executable, "-m", "gnuradio.osa", *map(str, arguments), "--json"]
    variables = os.environ | ({"PYTHONPATH": str(modules)} if modules else {})
    return subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=variables
    )


def osa(*arguments: object, modules: Path | None = None) -> Run:
    """Runs the command, start-up included."""
    began, process = time.perf_counter(), start(*arguments, modules=modules)
    assert process.stdout
    result = json.load(process.stdout)
    used = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - began
    return Run(result, seconds, used.ru_maxrss / 1024, used.ru_utime + used.ru_stime)


@functools.cache
def release_modules() -> Path:
    """Builds 0.1.0 from the history, once, unless OSA_RELEASE names a checkout that is built."""
    checkout = Path(os.environ.get("OSA_RELEASE", ROOT / "build-release"))
    if not list(checkout.glob("build/python/gnuradio/osa/_native*")):
        checkout.mkdir(exist_ok=True)
        tree = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE_COMMIT])
        subprocess.run(["tar", "-x", "-C", checkout], input=tree, check=True)
        variables = os.environ | {"OSA_BUILD_DIR": str(checkout / "build")}
        command = [str(checkout / "scripts/run"), "--version"]
        subprocess.run(command, env=variables, stdout=subprocess.DEVNULL, check=True)
    return checkout / "build/python"


def release(*arguments: object) -> Run:
    """As `osa`, with release 0.1.0."""
    return osa(*arguments, modules=release_modules())


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


@contextlib.contextmanager
def noting_steal() -> Iterator[None]:
    """Prints the share of the time that a hypervisor gave to others. Nothing here can be on time
    while that happens."""

    def ticks() -> Any:
        return np.array(Path("/proc/stat").read_text().split()[1:9], dtype=int)

    before = ticks()
    yield
    spent = ticks() - before
    print(f"  ({spent[7] / spent.sum():.1%} of the processors' time was stolen)", flush=True)


def spread(values: Sequence[float], form: str = ".2f") -> str:
    """The median, and the range."""
    return f"{np.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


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
