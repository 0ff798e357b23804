import itertools

import numpy as np
import pytest
from gnuradio.osa import InputError
from gnuradio.osa.analysis.fit import survey
from gnuradio.osa.formats.trace import TraceWriter
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.laws import AgeLaw, HeavyTailLaw, MarkovLaw, TableLaw
from gnuradio.osa.sim.world import ground_truth

LAWS = {
    "age": AgeLaw(1, 1, 2),
    "markov": MarkovLaw(0.9, 0.7),
    "heavy-tailed": HeavyTailLaw(2, 4, 2.5, 6),
    "table": TableLaw((1, 1, 1, 0.9, 0.2), (0.2, 0.9, 0.1)),
}


@pytest.fixture(scope="module")
def trace():
    world = ground_truth([Channel(law) for law in LAWS.values()], 0)
    return np.array([truth.state for truth in itertools.islice(world, 60_000)])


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
