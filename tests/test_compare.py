import numpy as np
import pytest
from gnuradio.osa import InputError, RunError, load_scenario
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.formats.tables.band import Timing
from gnuradio.osa.formats.tables.scheduling import Scheduling
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import MarkovLaw
from gnuradio.osa.policy.protocol import Policy
from gnuradio.osa.sim.slot_level import simulate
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


def optimal_throughput(channels, mini_slots):
    shorter, longer = (
        Solver(Problem(channels, mini_slots, m, 1, False)).optimal()[0] for m in (50, 51)
    )
    return (longer - shorter) / mini_slots


def test_the_optimal_table_and_the_planner_reach_the_solvers_value_and_beat_greedy():
    scenario = Scenario(UNLIKE, timing=Timing(mini_slots=1), scheduler=Scheduling(model="known"))
    results = {
        name: simulate(scenario, name, 15_000, 3) for name in ("optimal", "planner", "greedy")
    }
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


def test_no_policy_is_swayed_by_a_traces_future():
    rng, scenario = np.random.default_rng(0), load_scenario(trace_channels=4)
    one = (rng.random((2000, 4)) < 0.3).astype(np.int8)
    other = np.concatenate([one[:1000], 1 - one[1000:]])
    first, second = (simulate(scenario, "planner", 2000, 0, t).delivered for t in (one, other))
    assert first[:10].tolist() == second[:10].tolist()
    assert first[10:].tolist() != second[10:].tolist()


def test_compare_runs_the_baselines_and_a_users_policy(osa):
    (osa.directory / "mine.py").write_text(MINE)
    result = osa.json("compare", "--slots", 1500, "--policy", "mine:Lowest", "--plot", "c.svg")
    policies = {name: figures["throughput"] for name, figures in result["policies"].items()}
    usual = "planner greedy random round-robin youngest oldest quietest thompson genie"
    assert {*usual.split(), "mine:Lowest"} <= set(policies)
    assert max(policies, key=policies.get) == "clairvoyant"
    assert policies["random"] < policies["planner"] < result["bound"]
    assert all(0 < figures["ci95"] < 0.1 for figures in result["policies"].values())
    assert "mine:Lowest" in (osa.directory / "c.svg").read_text()
    assert osa.json("loopback", "--slots", 50, "--policy", "mine:Lowest")["delivered"] > 0
    assert "cannot be loaded" in osa.refusal("compare", "--policy", "mine:Missing")


def test_a_sweep_gives_the_same_on_a_dask_cluster(osa):
    distributed = pytest.importorskip("distributed")
    sweep = ["compare", "paper", "--slots", 600, "--policy", "planner,random"]
    sweep += ["--sweep", "channel.fading.p=0.5,0.95"]
    local = osa.json(*sweep)
    first, second = (p["policies"]["planner"]["throughput"] for p in local["sweep"]["points"])
    assert first < second
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert osa.json(*sweep, "--dask", cluster.scheduler_address) == local
