"""The exact solver against memoised recursion, and on two large problems."""

import tempfile
from dataclasses import replace
from pathlib import Path

from enumeration import Enumeration
from gnuradio.osa import load_scenario
from gnuradio.osa.analysis.paper import paper_problem
from gnuradio.osa.formats.scenario import save_scenario
from gnuradio.osa.model.channel import Start
from gnuradio.osa.solver.exact import Solver
from measuring import least_seconds, osa

problem = paper_problem()
ours = least_seconds(lambda: Solver(problem).optimal(), 10)
theirs = least_seconds(lambda: Enumeration(problem, "optimal").solve(), 2)
print(
    f"the paper's optimum: {1e3 * ours:.1f} ms, "
    f"{theirs / ours:.0f} x faster than recursion's {theirs:.1f} s"
)

paper = load_scenario("paper", {"scheduler.all_busy": "wait"})
third = replace(paper.channels[0], start=Start(False, 2, 0.55))
with tempfile.TemporaryDirectory() as scratch:
    for channels, horizon in (((*paper.channels, third), 6), (paper.channels, 20)):
        path = Path(scratch, "problem.toml")
        save_scenario(replace(paper, channels=channels), path)
        run = osa("solve", path, "--set", f"scheduler.horizon={horizon}")
        print(
            f"N = {len(channels)}, m = {horizon}, all five values: {run.seconds:.1f} s, "
            f"{run.peak_mb:.0f} MB"
        )
