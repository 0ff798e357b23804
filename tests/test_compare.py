import functools

import numpy as np
import pytest
from gnuradio.osa import InputError, RunError, Setup, View, load_scenario, loopback
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.formats.tables.band import Timing
from gnuradio.osa.formats.tables.scheduling import Scheduling
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import MarkovLaw
from gnuradio.osa.policy.protocol import Policy
from gnuradio.osa.registry import POLICIES
from gnuradio.osa.sim.slot_level import simulate, simulate_policies
from gnuradio.osa.solver.bound import throughput_bound
from gnuradio.osa.solver.exact import Problem, Solver

QUIET = MarkovLaw(0.95, 0.5)
UNLIKE = (Channel(QUIET, Fading(0.95, 0.05)), Channel(QUIET, Fading(0.62, 0.58)))
MINE = """
from gnuradio import osa

class Lowest(osa.Policy):
    def choose(self, view):
        return view.idle[0]
"""


@functools.cache
def optimal_throughput(channels, mini_slots):
    horizon = 50 // mini_slots
    shorter, longer = (
        Solver(Problem(channels, mini_slots, m, 1, False)).optimal()[0]
        for m in (horizon, horizon + 1)
    )
    return (longer - shorter) / mini_slots


def ranking_of(name, channels, mini_slots):
    """Asks a policy that ranks the channels about every state that the solver has."""
    policy = POLICIES[name](Setup(len(channels), mini_slots, 0.9, None, channels))
    p, r = np.array([(channel.fading.p, channel.fading.r) for channel in channels]).T

    class Scoring(View):
        def best(self, scores):
            return scores

    def ranking(channel, stage, remaining):
        # A row for each of the channel's states, and a column for each channel.
        age, belief, reward = (
            np.tile(x[:, None], len(channels)) for x in (stage.age, stage.belief, stage.reward)
        )
        view = Scoring(0, None, age, belief, p, r, 0 * p, None, reward, None)
        return policy.choose(view)[:, channel]

    return ranking


def test_the_optimal_table_and_the_planner_reach_the_solvers_value_and_beat_greedy():
    scenario = Scenario(UNLIKE, timing=Timing(mini_slots=1), scheduler=Scheduling(model="known"))
    names = "optimal", "planner", "greedy"
    runs = simulate_policies(scenario, names, 15_000, 3)
    results = {name: result for name, [result] in zip(names, runs, strict=True)}
    for name in ("optimal", "planner"):
        result = results[name]
        assert result.throughput == pytest.approx(
            optimal_throughput(UNLIKE, 1), abs=1.5 * result.ci95
        )
        assert result.throughput > results["greedy"].throughput + 0.01


@pytest.mark.parametrize("mini_slots", [1, 3])
def test_the_bound_lies_above_the_optimum_and_near_it(mini_slots):
    best = optimal_throughput(UNLIKE, mini_slots)
    assert best <= throughput_bound(UNLIKE, mini_slots) <= 1.08 * best


def test_optimal_is_refused_where_it_cannot_be_had():
    with pytest.raises(InputError, match='model = "known"'):
        simulate(load_scenario("default"), "optimal", 10, 0)
    with pytest.raises(InputError, match='use "planner"'):
        simulate(load_scenario("default", {"scheduler.model": "known"}), "optimal", 10, 0)


def test_optimal_runs_in_the_flowgraph_and_states_its_truncation_error(osa):
    result = osa.json("loopback", "paper", "--policy", "optimal", "--slots", 100)
    assert result["delivered"] > 0
    assert 0 < result["truncation_error"] < 1e-3


def test_a_policy_that_picks_a_busy_channel_is_stopped():
    class Reckless(Policy):
        def choose(self, view):
            return 4

    with pytest.raises(RunError, match="Reckless chose 4"):
        simulate(load_scenario("default"), Reckless, 500, 0)


def test_compare_runs_the_baselines_and_a_users_policy(osa):
    (osa.directory / "mine.py").write_text(MINE)
    result = osa.json("compare", "--slots", 1500, "--policy", "mine:Lowest", "--plot", "c.svg")
    policies = {name: figures["throughput"] for name, figures in result["policies"].items()}
    usual = "planner greedy random round-robin stay youngest oldest quietest thompson genie"
    assert {*usual.split(), "mine:Lowest"} <= set(policies)
    assert max(policies, key=policies.get) == "clairvoyant"
    assert policies["random"] < policies["planner"] < result["bound"]
    assert all(0 < figures["ci95"] < 0.1 for figures in result["policies"].values())
    assert "mine:Lowest" in (osa.directory / "c.svg").read_text()
    assert osa.json("loopback", "--slots", 50, "--policy", "mine:Lowest")["delivered"] > 0
    assert "cannot be loaded" in osa.refusal("compare", "--policy", "mine:Missing")


def test_the_command_sweeps_several_keys_and_says_what_has_no_effect(osa):
    sweep = ["compare", "--slots", 300, "--policy", "stay,random", "--seeds", 2, "--jobs", 2]
    sweep += ["--sweep", "channel.fading={p=0.5,r=0.1},{p=0.95,r=0.5}"]
    sweep += ["--sweep", "scheduler.on_return=wait,rechoose", "--plot", "s.svg", "--csv", "s.csv"]
    result = osa.json(*sweep, "--set", "detector.pfa=0.1")
    assert result["warnings"][0].startswith("detector.pfa has no effect")
    points = result["sweep"]["points"]
    assert [point["value"][1] for point in points] == ["wait", "rechoose"] * 2
    assert points[0]["policies"]["stay"]["throughput"] < points[2]["policies"]["stay"]["throughput"]
    assert len((osa.directory / "s.csv").read_text().splitlines()) == 9
    assert "scheduler.on_return = rechoose" in (osa.directory / "s.svg").read_text()
    assert "air.snr_db has no effect" in osa.refusal("compare", "--sweep", "air.snr_db=-10,20")


@pytest.mark.parametrize("mini_slots", [2, 8])
def test_rechoosing_loses_no_mini_slot_but_those_with_no_idle_channel(mini_slots):
    trace = (np.random.default_rng(0).random((800, 3)) < 0.3).astype(np.int8)
    settings = {"timing.mini_slots": mini_slots, "scheduler.on_return": "rechoose"}
    scenario = load_scenario(None, settings, 3)
    for policy in ("planner", "random", "stay"):
        result = simulate(scenario, policy, 800, 0, trace)
        assert result.throughput == (trace == 0).any(axis=1).mean()
        assert result.collision_rate == 0


def test_rechoosing_works_on_samples_too():
    trace = (np.random.default_rng(0).random((120, 3)) < 0.2).astype(np.int8)
    waits, moves = (
        loopback(trace=trace, mini_slots=8, settings={"scheduler.on_return": rule})
        for rule in ("wait", "rechoose")
    )
    assert waits.throughput < 0.7 < 0.95 < moves.throughput
    assert moves.collision_rate == 0


@pytest.mark.parametrize("rule", ["wait", "rechoose"])
def test_no_policy_delivers_more_than_clairvoyant_in_any_part_of_a_run(rule):
    scenario = load_scenario(None, {"scheduler.on_return": rule, "timing.mini_slots": 5})
    *others, [best] = simulate_policies(scenario, ["genie", "stay", "clairvoyant"], 1000, 0)
    assert all((best.delivered >= other.delivered).all() for [other] in others)


LASTING = Channel(MarkovLaw(0.9951, 0.8935), Fading(0.9734, 0.0121))
BRIEF = Channel(MarkovLaw(0.9965, 0.9382), Fading(0.7624, 0.1536))


@pytest.mark.parametrize(("channels", "mini_slots"), [((LASTING, BRIEF), 8), (UNLIKE, 3)])
def test_the_shipped_planner_is_within_one_percent_of_optimal_where_greedy_is_not(
    channels, mini_slots
):
    rankings = [ranking_of(name, channels, mini_slots) for name in ("planner", "greedy")]
    solvers = (Solver(Problem(channels, mini_slots, m, 1, False)) for m in (24, 25))
    shorter, longer = ([one.optimal()[0], *map(one.value, rankings)] for one in solvers)
    optimal, planner, greedy = np.subtract(longer, shorter)
    assert greedy < 0.97 * optimal < 0.99 * optimal <= planner
