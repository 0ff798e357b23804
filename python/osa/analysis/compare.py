"""Policies side by side, on local cores or a Dask cluster."""

import contextlib
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from typing import Any

from ..errors import RunError
from ..formats.settings import Scenario
from ..model.arrays import States
from ..sim.results import Result, half_width
from ..sim.slot_level import simulate
from ..solver.bound import throughput_bound

DEFAULT_POLICIES = (
    "planner",
    "greedy",
    "random",
    "round-robin",
    "youngest",
    "oldest",
    "quietest",
    "counted",
    "thompson",
    "genie",
    "clairvoyant",
)


@contextlib.contextmanager
def local_workers(jobs: int | None) -> Iterator[Executor]:
    # Workers die quietly on Ctrl-C, and leave the message to the parent.
    quiet = (signal.SIGINT, signal.SIG_DFL)
    pool = ProcessPoolExecutor(jobs or os.cpu_count(), initializer=signal.signal, initargs=quiet)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise RunError("--dask needs Dask: apt-get install python3-distributed") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise RunError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _figures(result: Result) -> dict[str, float]:
    return {
        "throughput": result.throughput,
        "ci95": result.ci95,
        "sent": int(result.sent.sum()),
        "collision_rate": result.collision_rate,
        "collision_ci95": half_width(result.collisions, result.sent),
    }


def compare(
    workers: Executor,
    scenarios: Sequence[Scenario],
    policies: Sequence[str],
    slots: int,
    seed: int,
    trace: States | None,
    progress: Callable[[], None] = lambda: None,
) -> list[dict[str, Any]]:
    """For each scenario, `policies` and the `bound`. A trace has no law, so it has no bound."""
    runs = [
        {
            policy: workers.submit(simulate, scenario, policy, slots, seed, trace)
            for policy in policies
        }
        for scenario in scenarios
    ]
    bounds = [
        workers.submit(throughput_bound, s.channels, s.timing.mini_slots) if trace is None else None
        for s in scenarios
    ]
    for future in as_completed([future for run in runs for future in run.values()]):
        future.result()
        progress()
    return [
        {
            "policies": {policy: _figures(future.result()) for policy, future in run.items()},
            "bound": bound and bound.result(),
        }
        for run, bound in zip(runs, bounds, strict=True)
    ]
