import json

import numpy as np
import pytest
from conftest import ROOT
from enumeration import Enumeration, random_channel
from gnuradio.osa import InputError
from gnuradio.osa.analysis.paper import paper_problem
from gnuradio.osa.model.channel import Channel, Start
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import AgeLaw
from gnuradio.osa.solver.exact import Problem, Solver, greedy_ranking
from gnuradio.osa.solver.finite_planner import planner_ranking
from gnuradio.osa.solver.genie import genie_value


def values(problem):
    solver = Solver(problem)
    return {
        "optimal": solver.optimal()[0],
        "greedy": solver.value(greedy_ranking),
        "random": solver.value(None),
        "genie": genie_value(problem),
    }


def planner_share(problem):
    solver = Solver(problem)
    return solver.value(planner_ranking(problem)) / solver.optimal()[0]


def test_the_reference_values_and_the_planner_on_them():
    cases = [json.loads(line) for line in (ROOT / "tests/exact_values.jsonl").open()]
    assert len(cases) == 12
    for case in cases:
        channels = [
            Channel(
                AgeLaw(c["u"], c["c_idle"], c["c_busy"]),
                Fading(c["p"], c["r"]),
                Start(c["busy"], c["age"], c["belief"]),
            )
            for c in case["channels"]
        ]
        stop = case["all_busy"] == "stop"
        problem = Problem(channels, case["mini_slots"], case["horizon"], case["discount"], stop)
        assert values(problem) == pytest.approx(case["values"], abs=1e-8), case["name"]
        assert planner_share(problem) >= 0.99, case["name"]


@pytest.mark.parametrize("seed", range(16))
def test_agreement_with_plain_enumeration(seed):
    rng = np.random.default_rng(seed)
    count, mini_slots, horizon = [(1, 3, 4), (2, 1, 4), (2, 3, 3), (3, 2, 2), (3, 1, 3)][seed % 5]
    channels = [random_channel(rng) for _ in range(count)]
    problem = Problem(channels, mini_slots, horizon, rng.uniform(0.5, 1), bool(seed % 2))
    for rule, value in values(problem).items():
        assert value == pytest.approx(Enumeration(problem, rule).solve(), abs=1e-10), rule
    expected = Enumeration(problem, "optimal").first_q_values()
    for channel, ours, theirs in zip(channels, Solver(problem).optimal()[1], expected, strict=True):
        assert ours == (None if channel.start.busy else pytest.approx(theirs, abs=1e-10))


@pytest.mark.parametrize("seed", range(12))
def test_the_planner_is_within_one_percent_on_unlike_channels(seed):
    rng = np.random.default_rng([1, seed])
    count, mini_slots, horizon = [(2, 2, 8), (3, 1, 7), (2, 4, 5), (3, 2, 4)][seed % 4]
    channels = [random_channel(rng) for _ in range(count)]
    assert 0.99 <= planner_share(Problem(channels, mini_slots, horizon, 0.9, False)) <= 1 + 1e-12


def test_the_planner_explores_where_greedy_does_not():
    law = AgeLaw(1, 0.1, 2)
    unknown = Channel(law, Fading(0.99, 0.01), Start(belief=0.48))
    problem = Problem([unknown, Channel(law, Fading(0.6, 0.6)), unknown], 1, 8, 0.9, False)
    solved = values(problem)
    assert solved["greedy"] < 0.96 * solved["optimal"]
    assert planner_share(problem) >= 0.99


@pytest.mark.parametrize("size", [(8, 2, 6), (1024, 2, 6), (2, 256, 10_000), (4, 4, 10)])
def test_a_large_problem_is_refused_with_its_size_and_the_alternative(size):
    count, mini_slots, horizon = size
    with pytest.raises(InputError, match=r"e\d+ states.*osa compare"):
        Solver(Problem(paper_problem().channels[:1] * count, mini_slots, horizon, 0.9, False))


def test_solve_gives_values_and_the_first_action(osa):
    result = osa.json("solve", "paper", "--table")
    solved = result["values"]
    assert solved["optimal"] == pytest.approx(2.5668, abs=1e-4)
    assert solved["genie"] > solved["optimal"] >= solved["planner"] > solved["random"]
    assert result["q_values"][result["first_action"]] == solved["optimal"]
    assert result["truncation_error"] < 1e-3
    assert "too large" in osa.refusal("solve", "default")


def test_paper_explains_exactly_six_cells_and_plots(osa):
    tables = osa.json("paper", "--plot", "idle.png")["tables"]
    reasons = [r for rows in tables.values() for row in rows for r in row["differs"].values()]
    assert len(reasons) == 6
    assert "unexplained" not in reasons
    assert sum("fraction" in reason for reason in reasons) == 2
    assert (osa.directory / "idle.png").read_bytes().startswith(b"\x89PNG")
