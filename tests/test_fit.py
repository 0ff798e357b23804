import numpy as np
import pytest
from gnuradio.osa import InputError, load_scenario
from gnuradio.osa.analysis.fit import survey
from gnuradio.osa.analysis.fitted import fit
from gnuradio.osa.formats.trace import TraceWriter
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.laws import AgeLaw, HeavyTailLaw, MarkovLaw, TableLaw
from traffic import slotted_states

LAWS = {
    "age": AgeLaw(1, 1, 2),
    "markov": MarkovLaw(0.9, 0.7),
    "heavy-tailed": HeavyTailLaw(2, 4, 2.5, 6),
    "table": TableLaw((1, 1, 1, 0.9, 0.2), (0.2, 0.9, 0.1)),
}


@pytest.fixture(scope="module")
def trace():
    return slotted_states(map(Channel, LAWS.values()), 60_000)


def test_each_law_is_recognised_and_its_parameters_recovered(trace):
    channels = survey(trace)
    assert [channel.best for channel in channels] == list(LAWS)
    for channel, law in zip(channels[:3], LAWS.values(), strict=False):
        assert vars(channel.laws[channel.best]) == pytest.approx(vars(law), rel=0.15)
    stay = channels[3].laws["table"].stay(False, np.arange(5))
    assert stay == pytest.approx(LAWS["table"].stay_idle, abs=0.02)
    assert channels[1].duty == pytest.approx(0.25, abs=0.01)
    assert channels[1].periods[0].mean() == pytest.approx(10, rel=0.05)


def test_the_fitted_scenario_runs_as_it_is(osa, trace):
    constant = np.column_stack([np.zeros(4000), np.ones(4000)]).astype(np.int8)
    with open(osa.directory / "band.csv", "w") as file:
        TraceWriter(file, 6).write(np.hstack([trace[:4000], constant]))
    channels = osa.json("fit", "band.csv", "--out", "band.toml", "--plot", "band.png")["channels"]
    assert [channel["duty"] for channel in channels[4:]] == [0, 1]
    run = osa.json("loopback", "band.toml", "--slots", 200)
    assert run["throughput"] > 0.9
    assert run["channels"][5]["sent"] == 0
    assert (osa.directory / "band.png").stat().st_size > 10_000


def test_too_little_is_refused():
    with pytest.raises(InputError, match="ch0 is known in 5"):
        survey(np.zeros((5, 2), dtype=np.int8))


def test_the_fitted_scenario_leaves_fading_to_be_learned(tmp_path, trace):
    fitted = fit(trace[:2000, :2], out=tmp_path / "band.toml")
    scenario = load_scenario(tmp_path / "band.toml")
    assert scenario.knowledge.learn
    assert scenario.channels == fitted.scenario.channels
    assert [row["law"] for row in fitted.rows()] == ["age", "markov"]


def test_periods_are_counted_across_chunks_and_never_across_unknown_rows():
    lengths = [3, 70_000, 5, 140_000, 4, 6, 2, 9]
    column = np.repeat([1, 0, 1, -1, 0, 1, 0, 1], lengths).astype(np.int8)
    (channel,) = survey(column[:, None])
    assert [periods.tolist() for periods in channel.periods] == [[70_000, 2], [6]]
    assert (channel.gaps.ended.tolist(), channel.gaps.cut.tolist()) == ([70_000, 4, 2], [])


@pytest.fixture(scope="module")
def packets():
    """Rows of 0.1 ms: packets of 1 to 5 ms, with gaps of 27 ms on average."""
    rng = np.random.default_rng(0)
    runs = np.column_stack([rng.geometric(1 / 270, 3000), rng.integers(10, 51, 3000)])
    return np.repeat(np.arange(6000) % 2, runs.ravel())[:, None]


def collisions_when_played(busy, rows):
    slots = busy[: len(busy) // rows * rows].reshape(-1, rows)
    sent = ~slots[:, : rows * 15 // 100].any(axis=1)
    return slots[sent, rows * 40 // 100 : rows * 95 // 100].any(axis=1).mean()


def test_the_recommended_mini_slot_keeps_to_the_cap_when_it_is_played(packets):
    fitted = fit(packets, trace_step_s=1e-4)
    assert fitted.recommended_mini_slot_s == 0.002
    assert collisions_when_played(packets, 20) < 0.1 < collisions_when_played(packets, 50)
    for risk in fitted.risks:
        if 0.002 <= risk.mini_slot_s <= 0.01:
            played = collisions_when_played(packets, round(risk.mini_slot_s / 1e-4))
            assert risk.collision_share == pytest.approx(played, rel=0.1)
    assert "too short for a mini-slot of 10 ms" in fitted.warnings[0]
    assert fit(packets, trace_step_s=1e-4, mini_slot_s=0.001).warnings == []
    assert fit(packets, trace_step_s=1e-4, max_collision=0.02).recommended_mini_slot_s == 0.0005


def test_without_the_length_of_a_row_nothing_is_recommended(trace):
    assert "--trace-step" in fit(trace[:200, :1]).advice()
    with pytest.raises(InputError, match="--trace-step"):
        fit(trace[:200, :1], mini_slot_s=0.01)
