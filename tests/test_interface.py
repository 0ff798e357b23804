"""The commands as Python functions, and their results."""

import csv
import dataclasses
import io
import re
import warnings

import numpy as np
import pytest
from conftest import ROOT
from gnuradio import osa
from gnuradio.osa.analysis import effects
from gnuradio.osa.analysis.compared import Difference
from gnuradio.osa.formats.settings import TABLES
from gnuradio.osa.formats.trace import TraceWriter
from gnuradio.osa.sim.results import BATCHES, student_t
from gnuradio.osa.sim.slot_level import simulate_links
from scipy import stats

TRACE = (np.random.default_rng(0).random((600, 3)) < [0.1, 0.3, 0.5]).astype(int)


class Highest(osa.Policy):
    def choose(self, view):
        return view.idle[-1]


def table(result):
    return list(csv.DictReader(io.StringIO(result.to_csv())))


def test_each_result_has_its_origin_and_goes_to_csv_and_pandas(tmp_path):
    levels = np.random.default_rng(1).normal(-95, 0.5, TRACE.shape) + 30 * TRACE
    np.savetxt(tmp_path / "levels.csv", levels, "%.1f", ",")
    sensed = osa.sense(tmp_path / "levels.csv")
    solved = osa.solve("paper")
    compared = osa.compare(trace=sensed, policies=["oldest", "random"], seed=7)
    looped = osa.loopback("paper", slots=40, seed=7)
    assert solved.values["optimal"] == pytest.approx(2.5668, abs=1e-4)
    assert (compared.mini_slots, looped.mini_slots, looped.scenario.name) == (600, 40, "paper")
    results = {sensed: 3, osa.fit(sensed): 3, solved: 5, compared: 2, looped: 1}
    for result, rows in results.items():
        frame = result.to_pandas()
        assert len(frame) == len(table(result)) == rows
        assert set(frame["version"]) == {result.version} == {osa.__version__}
        assert result.seed == (7 if result in (compared, looped) else None) == frame["seed"][0]
        assert result.to_csv(tmp_path / "out.csv") == (tmp_path / "out.csv").read_text()
        assert hasattr(result, "scenario")
    assert float(table(compared)[0]["throughput"]) == compared.policies["oldest"].throughput


def test_a_submodule_does_not_shadow_its_function():
    import gnuradio.osa.analysis.compare
    import gnuradio.osa.cli.solve  # noqa: F401

    assert all(callable(getattr(osa, name)) for name in ("solve", "compare", "fit", "sense"))


def test_text_stays_text_in_a_spreadsheet():
    [row] = table(osa.compare("paper", policies={"=1+1": "random"}, slots=20))
    assert row["policy"] == "'=1+1"


def test_policies_are_taken_as_classes_even_from_within_a_function():
    class Lowest(osa.Policy):
        def choose(self, view):
            return view.idle[0]

    compared = osa.compare(trace=TRACE, policies={"low": Lowest, "high": Highest}, seeds=2, jobs=2)
    difference = compared.difference("low", "high")
    assert difference.mean > 0.1 and not difference.tie
    looped = osa.loopback(trace=TRACE[:60], policy=Lowest)
    alike = osa.compare(trace=TRACE[:60], policies=[Lowest]).policies
    assert looped.policy.endswith(":Lowest") and "planner" in alike
    assert looped.throughput == pytest.approx(alike[looped.policy].throughput, abs=0.04)


def test_a_loaded_scenario_takes_settings_as_its_file_would():
    options = {
        "policies": "stay",
        "slots": 200,
        "settings": {"channel.0.fading.p": np.float64(0.5)},
    }
    loaded, named = (osa.compare(source, **options) for source in (osa.load_scenario(), "default"))
    assert loaded.scenario == named.scenario and loaded.policies == named.policies
    with pytest.raises(osa.InputError, match=r"^default: .*mini_slots is 0"):
        osa.compare(osa.load_scenario(), mini_slots=0)


def test_a_sweep_runs_every_combination_and_pairs_its_seeds():
    sweep = {"timing.mini_slots": np.array([2, 8]), "scheduler.on_return": ("wait", "rechoose")}
    compared = osa.compare(
        policies="oldest,random", slots=300, sweep=sweep, seeds=range(3, 9), jobs=1
    )
    assert [tuple(point.values.values()) for point in compared.points] == [
        (2, "wait"),
        (2, "rechoose"),
        (8, "wait"),
        (8, "rechoose"),
    ]
    assert len(compared.rows()) == 8 and compared.seeds == [3, 4, 5, 6, 7, 8]
    waits, moves = compared.points[2:]
    assert compared.at({"timing.mini_slots": 8, "scheduler.on_return": "wait"}) is waits
    assert waits.bound and moves.bound is None
    alone = osa.compare(policies="random", slots=300, mini_slots=8, seed=5)
    assert waits.by_seed("random")[2] == alone.policies["random"].throughput
    gains = np.subtract(moves.by_seed("random"), waits.by_seed("random"))
    low, high = stats.t.interval(0.95, 5, gains.mean(), stats.sem(gains))
    assert moves.difference("random", "random", waits) == pytest.approx(
        (gains.mean(), (high - low) / 2)
    )
    with pytest.raises(osa.InputError, match="4 points"):
        compared.difference("oldest", "random")


def test_pairing_narrows_the_interval_and_a_lead_within_it_is_a_tie():
    assert student_t(BATCHES - 1) == pytest.approx(stats.t.ppf(0.975, BATCHES - 1))
    known = {"scheduler.model": "known"}
    figures = osa.compare(
        policies="planner,greedy,random", slots=2000, settings=known, seed=1
    ).policies
    assert figures["planner"].tie and not figures["random"].tie
    assert Difference(-0.01, 0.011).tie and not Difference(-0.01, 0.009).tie
    assert 0 < figures["greedy"].difference_ci95 < figures["greedy"].ci95 / 2


def test_seeds_do_not_narrow_the_interval_of_one_trace():
    one, many = (osa.compare(trace=TRACE, policies="oldest", seeds=n, jobs=1) for n in (1, 5))
    assert many.policies["oldest"].ci95 == pytest.approx(one.policies["oldest"].ci95)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sweep": {"air.snr_db": [-10, 20]}}, "air.snr_db has no effect"),
        (
            {"sweep": {"timing.mini_slots": [2], "detector.pfa": [0.1]}},
            "detector.pfa has no effect",
        ),
        ({"sweep": {"air.primary_snr_db": [0, 9]}}, "air.primary_snr_db has no effect"),
        ({"sweep": {"air.snr": [1]}}, "did you mean 'snr_db'"),
        ({"sweep": {"timing.mini_slots": 4}}, "needs a list"),
        ({"sweep": {"channel.start.age": range(10**12)}}, "at most 1000"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"seeds": 0}, "seeds is 0"),
        ({"slots": 0}, "slots is 0"),
        ({"trace": [[0, 2]]}, "holds only"),
        ({"trace": [[0], [0, 1]]}, "table of numbers"),
        ({"trace_step_s": 0.001}, "needs --trace"),
        ({"trace": TRACE, "fading_trace": TRACE[:, :2]}, "has 2 channels"),
        ({"policies": [3]}, "not 3"),
        ({"scenario": 3}, "a scenario is a name"),
    ],
)
def test_a_wrong_argument_is_refused_by_name(arguments, cause):
    with pytest.raises(osa.InputError, match=cause):
        osa.compare(**arguments)


def test_a_setting_without_effect_gets_a_warning():
    for function, options, key in (
        (osa.compare, {"policies": "random", "slots": 20}, "detector.pfa"),
        (osa.solve, {}, "scheduler.max_collision"),
        (osa.loopback, {"slots": 5}, "radio.retune_s"),
    ):
        with pytest.warns(UserWarning, match=f"{key} has no effect") as caught:
            assert key in function("paper", settings={key: 0.1}, **options).warnings[0]
        assert caught[0].filename == __file__
    rayleigh = {"channel.fading": {"law": "rayleigh", "correlation": 0.9}}
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        sweep = {"air.snr_db": [-10, 20]}
        swept = osa.compare(policies="stay", slots=200, settings=rayleigh, sweep=sweep, jobs=1)
    assert [point.policies["stay"].throughput > 0.5 for point in swept.points] == [False, True]


@pytest.mark.parametrize("trace_step_s", [None, 0.007])
def test_every_key_that_is_said_to_have_no_effect_has_none(trace_step_s):
    scenario = osa.load_scenario(None, {"air.trace_step_s": trace_step_s}, 3)
    run = effects.Run(scenario, ["random"], has_trace=True)

    def counts(changed):
        return np.array(simulate_links(changed, "random", 200, 0, TRACE.astype(np.int8))).tolist()

    usual, unused, swayed = counts(scenario), set(), set()
    for name in TABLES:
        settings = getattr(scenario, name)
        for key, value in vars(settings).items():
            for other in (not value,) if isinstance(value, bool) else (2, 0.003, 9000):
                try:
                    changed = dataclasses.replace(settings, **{key: other})
                    if counts(dataclasses.replace(scenario, **{name: changed})) != usual:
                        swayed.add(f"{name}.{key}")
                except (osa.InputError, TypeError, AttributeError):
                    continue
            if effects.unused_in_compare(f"{name}.{key}", run):
                unused.add(f"{name}.{key}")
    assert not unused & swayed
    assert len(unused) > 30 and ("timing.mini_slot_s" in swayed) == bool(trace_step_s)


def test_links_fading_traces_and_true_time_reach_the_figures():
    shared = osa.compare(policies="stay", slots=200, links=2).policies["stay"]
    assert [link["throughput"] > 0.2 for link in shared.links] == [True, True]
    assert shared.links[0]["peer_collision_rate"] > 0
    hidden = np.tile([0, 0, 1], (400, 1))
    faded = osa.compare(fading_trace=hidden, policies="planner,random")
    assert faded.mini_slots == 400 and faded.bound is None
    assert faded.policies["planner"].throughput > 0.9 > 0.5 > faded.policies["random"].throughput
    timed = osa.compare(trace=TRACE, trace_step_s=0.005, policies="random")
    figures = timed.policies["random"]
    assert timed.mini_slots == 300 and 0 < figures.primary_hit < 1 and figures.collision_rate > 0.1
    assert figures.goodput_bps == pytest.approx(figures.throughput * 84 * 8 / 0.01)


def test_the_manuals_python_runs_as_typed(tmp_path, monkeypatch, capsys):
    pytest.importorskip("gymnasium")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    exec("".join(blocks), {"__name__": "notebook"})
    assert "2.566" in capsys.readouterr().out and (tmp_path / "sweep.png").exists()


def test_a_trace_that_is_played_at_another_time_scale_than_its_own_gets_a_warning(tmp_path):
    with open(path := tmp_path / "trace.csv", "w") as file:
        TraceWriter(file, 3, 0.001).write(TRACE[:50].astype(np.int8))
    with pytest.warns(UserWarning, match="give --trace-step 0.001 for its true time scale"):
        osa.compare(trace=path, policies="random")
    assert osa.compare(trace=path, policies="random", trace_step_s=0.001).warnings == []
