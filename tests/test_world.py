"""Primary users in continuous time, against a count made tick by tick."""

import itertools

import numpy as np
import pytest
from gnuradio.osa import InputError, load_scenario
from gnuradio.osa.formats.scenario import save_scenario
from gnuradio.osa.sim.score import PrimaryHits
from gnuradio.osa.sim.world import World, trace_slots


def joined(world, name, slots, length=1024):
    stretches = itertools.islice(world.stretches(length), -(-slots // length))
    return np.concatenate([getattr(stretch, name) for stretch in stretches])[:slots]


@pytest.mark.parametrize("returns", [False, True])
def test_slotted_users_collide_exactly_when_they_return_early(returns):
    scenario = load_scenario("default", {"air.mid_slot_returns": returns})
    world = World(scenario, 3)
    for name in ("state", "good"):
        assert (joined(world, name, 2501, 700) == joined(world, name, 2501)).all()
    busy = joined(world, "state", 2501) != 0
    assert (joined(world, "packet", 2500) == busy[:-1] | (returns & busy[1:])).all()


@pytest.mark.parametrize(("row_ticks", "lag_ticks"), [(2, 0), (3, 0), (7, 9), (50, 0)])
def test_a_trace_at_its_own_time_scale(row_ticks, lag_ticks):
    rng, slots = np.random.default_rng(0), 900
    trace = (rng.random((10_000, 3)) < 0.15).astype(np.int8)
    # A mini-slot of 10 ms is 20 ticks: 3 of sensing, 5 of turnaround, 11 of packet, 1 of guard.
    scenario = load_scenario(None, {"air.trace_step_s": row_ticks * 5e-4}, 3)
    assert trace_slots(scenario, trace) == 500 * row_ticks
    world = World(scenario, 0, trace, lag=lag_ticks / 20)
    ticks = np.repeat(trace == 1, row_ticks, axis=0)[lag_ticks:][: 20 * slots]
    parts = np.split(ticks.reshape(slots, 20, 3), [3, 8, 19], axis=1)
    for name, part in zip(("state", "turnaround", "packet", "guard"), parts, strict=True):
        assert (joined(world, name, slots, 77) == part.any(axis=1)).all()

    used, hits = rng.integers(-1, 3, slots), PrimaryHits()
    for stretch in itertools.islice(world.stretches(200), 5):
        hits.add_stretch(world, stretch, used[stretch.first :][:200])
    numbers = np.cumsum(np.diff(ticks, axis=0, prepend=False) & ticks, axis=0) * ticks
    met = [numbers.reshape(slots, 20, 3)[used == channel, 8:19, channel] for channel in range(3)]
    assert hits.periods == numbers.max(axis=0).sum()
    assert hits.hits == sum(np.count_nonzero(np.unique(channel)) for channel in met)


@pytest.mark.parametrize("mini_slot_s", [0.001, 0.04])
def test_a_law_keeps_its_time_scale_and_ignores_our_mini_slots(mini_slot_s):
    law = {"law": "table", "stay_idle": [0.95], "stay_busy": [1, 1, 0]}
    settings = {"channel.occupancy": law, "air.law_step_s": 1e-3, "timing.mini_slot_s": mini_slot_s}
    slots = round(100 / mini_slot_s)
    periods = next(World(load_scenario(None, settings, 1), 0).stretches(slots)).periods
    assert (periods["end"] - periods["start"]) * mini_slot_s == pytest.approx(3e-3)
    assert len(periods) == pytest.approx(100 / 23e-3, rel=0.05)
    assert np.histogram(periods["start"] % 1, 4)[0].min() > 0.22 * len(periods)


def test_a_user_off_the_grid_counts_against_every_channel_that_it_touches(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(
        "[[primary]]\nwidth_hz = 10e3\noffset_hz = -600e3\n"
        "[[primary]]\nwidth_hz = 20e6\noffset_hz = 10.2e6\nstep_s = 1e-3\n"
        'occupancy = { law = "markov", stay_idle = 0.99, stay_busy = 0.9 }\n'
    )
    scenario = load_scenario(path)
    duty = joined(World(scenario, 0), "state", 3000).mean(axis=0)
    assert duty[:5].tolist() == [1, 1, 0, 0, 0]
    assert 0.07 < duty[5] == duty[6] == duty[7] < 0.14
    save_scenario(scenario, path)
    assert load_scenario(path) == scenario


def test_links_share_primary_users_but_not_fading_unless_it_is_a_trace():
    scenario = load_scenario("default")
    first, second = (next(World(scenario, 0, link=link).stretches()) for link in (0, 1))
    assert (first.state == second.state).all()
    assert (first.good != second.good).any()
    quality = np.eye(8, dtype=np.int8)
    assert (joined(World(scenario, 0, None, quality), "good", 16) == np.tile(quality, (2, 1))).all()
    with pytest.raises(InputError, match="fading trace has 3 channels"):
        World(scenario, 0, None, quality[:, :3])
