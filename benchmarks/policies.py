"""The policies' throughput, with 95% intervals. Differences are paired.

Usage: policies.py synthetic | traces TRACE... | true-time TRACE | rechoose TRACE | release TRACE
"""

import json
import os
import subprocess
import sys
from typing import Any

import numpy as np
from bands import fading_cases
from gnuradio import osa
from gnuradio.osa.analysis.compared import Figures
from gnuradio.osa.sim.results import half_width
from gnuradio.osa.sim.slot_level import simulate
from measuring import release_modules

SIMPLE = ("stay", "random", "round-robin", "youngest", "oldest", "quietest", "counted", "thompson")
RELEASED_GREEDY = """
import json, sys
from gnuradio import osa
from gnuradio.osa.analysis.simulate import simulate
trace = osa.read_trace(sys.argv[1])
scenario = osa.load_scenario(None, {"timing.mini_slots": 8}, trace.shape[1])
print(json.dumps(simulate(scenario, "greedy", len(trace), 0, trace).delivered.tolist()))
"""


def lead(rival: Figures) -> str:
    """The planner's, over `rival`."""
    verdict = ", a tie" if rival.tie else ""
    return f"{-rival.difference:+.3f} ± {rival.difference_ci95:.3f}{verdict}"


def against_rivals(
    title: str, rivals: tuple[str, ...] = SIMPLE, **options: Any
) -> dict[str, Figures]:
    policies = ["planner", "greedy", "clairvoyant", *rivals]
    found = osa.compare(policies=policies, jobs=1, **options).policies
    best = max(rivals, key=lambda name: found[name].throughput)
    planner, rival, ceiling = (
        f"{found[name].throughput:.3f} ± {found[name].ci95:.3f}"
        for name in ("planner", best, "clairvoyant")
    )
    cells = title, planner, f"{rival}, `{best}`", lead(found[best]), lead(found["greedy"]), ceiling
    print("|", " | ".join(cells), "|", flush=True)
    return found


def synthetic() -> None:
    against_rivals("default")
    against_rivals("default, known", settings={"scheduler.model": "known"})
    for title, options in fading_cases().items():
        against_rivals(title, **options)


def traces(*paths: str) -> None:
    for path in paths:
        for mini_slots in (4, 8):
            against_rivals(f"{path} | {mini_slots}", trace=path, mini_slots=mini_slots)


def true_time(path: str) -> None:
    """A row of the trace lasts 1 ms."""
    for mini_slot_s in (0.002, 0.01):
        for rule in ("wait", "rechoose"):
            settings = {
                "timing.mini_slot_s": mini_slot_s,
                "air.trace_drift_ppm": 1000,
                "scheduler.on_return": rule,
            }
            title, rivals = (
                f"{1e3 * mini_slot_s:g} ms | {rule}",
                ("random", "oldest", "counted", "stay"),
            )
            found = against_rivals(title, rivals, trace=path, trace_step_s=0.001, settings=settings)
            for name, one in found.items():
                print(
                    f"    {name}: {one.throughput:.3f} ± {one.ci95:.3f}, "
                    f"{one.collision_rate:.1%} ± {one.collision_ci95:.1%} collide, "
                    f"{one.primary_hit:.1%} of busy periods hit"
                )


def rechoose(path: str) -> None:
    """At K = 8, with users that return between mini-slots, and with users that return in them."""
    for early in (False, True):
        compared = osa.compare(
            policies="planner,oldest",
            trace=path,
            mini_slots=8,
            settings={"air.mid_slot_returns": early},
            sweep={"scheduler.on_return": ["wait", "rechoose"]},
            jobs=1,
        )
        for point in compared.points:
            planner, oldest = point.policies.values()
            print(
                f"mid-slot returns {early}, {point.scenario.scheduler.on_return}: "
                f"{planner.throughput:.3f} ± {planner.ci95:.3f}, lead over oldest {lead(oldest)}, "
                f"{planner.collision_rate:.1%} ± {planner.collision_ci95:.1%} collide"
            )


def release(path: str) -> None:
    """The planner at K = 8, against greedy over the learner of release 0.1.0."""
    variables = os.environ | {"PYTHONPATH": str(release_modules())}
    line = [sys.executable, "-c", RELEASED_GREEDY, path]
    theirs = np.array(json.loads(subprocess.check_output(line, env=variables, cwd="/")))
    trace = osa.read_trace(path)
    scenario = osa.load_scenario(None, {"timing.mini_slots": 8}, trace.shape[1])
    ours = simulate(scenario, "planner", len(trace), 0, trace)
    for name, counts in (("the release's greedy", theirs), ("our lead", ours.delivered - theirs)):
        print(f"{name}: {counts.sum() / len(trace):.4f} ± {half_width(counts, ours.slots):.4f}")


PARTS: dict[str, Any] = {
    "synthetic": synthetic,
    "traces": traces,
    "true-time": true_time,
    "rechoose": rechoose,
    "release": release,
}
part, *names = sys.argv[1:] or ["synthetic"]
if part not in PARTS or bool(names) == (part == "synthetic"):
    sys.exit(__doc__)
print("| Band | Planner | Best simple rule | Lead over it | Lead over greedy | Clairvoyant |")
PARTS[part](*map(os.path.abspath, names))
