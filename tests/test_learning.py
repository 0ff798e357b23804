import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from gnuradio.osa import load_scenario, read_trace
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.learning.stay_learner import LearnedForecast
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.knowledge import Knowledge
from gnuradio.osa.model.laws import HeavyTailLaw, MarkovLaw, TableLaw
from gnuradio.osa.sensing.ages import AgeTracker
from gnuradio.osa.sim.results import half_width
from gnuradio.osa.sim.slot_level import SlotLink, run, simulate
from gnuradio.osa.sim.world import World, ground_truth

SIMPLE_RULES = ("random", "youngest", "oldest", "quietest", "counted")


def known(scenario):
    return dataclasses.replace(
        scenario, scheduler=dataclasses.replace(scenario.scheduler, model="known")
    )


def learn(states):
    forecast, ages = LearnedForecast(Knowledge(states.shape[1]), 1), AgeTracker(states.shape[1])
    for slot, state in enumerate(states):
        forecast.observe(ages.update(slot, state))
        forecast.learn()
    return forecast


def band(laws, slots):
    world = ground_truth([Channel(law) for law in laws], 0)
    return np.array([truth.state for truth in itertools.islice(world, slots)])


@pytest.mark.parametrize("mini_slots", [4, 8])
@pytest.mark.parametrize("name", ["library_wifi_8ch", "periodic_wifi_4ch", "testbed_wifi_4ch"])
def test_the_planner_matches_the_best_simple_rule_on_real_traffic(shared_data, name, mini_slots):
    trace = read_trace(shared_data / "occupancy" / f"{name}.csv")
    scenario = load_scenario(None, {"timing.mini_slots": mini_slots}, trace.shape[1])
    planner = simulate(scenario, "planner", len(trace), 0, trace).throughput
    # The simple rules use no model, and run faster when none is learned.
    best = max(
        simulate(known(scenario), rule, len(trace), 0, trace).throughput for rule in SIMPLE_RULES
    )
    assert planner > (best if "library" in name else 0.99 * best)


def test_learned_comes_within_3_percent_of_known_and_beats_the_bandits():
    scenario = load_scenario("default")
    learned = simulate(scenario, "planner", 20_000, 1).throughput
    assert learned >= 0.97 * simulate(known(scenario), "planner", 20_000, 1).throughput
    for rival in ("thompson", "round-robin"):
        assert learned > simulate(known(scenario), rival, 20_000, 1).throughput + 0.02


def test_it_recovers_when_the_channels_swap_behaviour():
    good = Channel(MarkovLaw(0.98, 0.8), Fading(0.97, 0.3))
    faded, busy = (
        Channel(good.occupancy, Fading(0.6, 0.1)),
        Channel(MarkovLaw(0.7, 0.7), good.fading),
    )
    before = (good, good, faded, busy, faded, busy)
    after = before[::-1]
    world = World(Scenario(before), 0)
    swapped = itertools.islice(World(Scenario(after), 1).stretches(1000), 10, None)
    stretches = itertools.chain(itertools.islice(world.stretches(1000), 10), swapped)
    learned = run([SlotLink(world, "planner", 20_000, stretches)], 20_000)[0].delivered
    informed = simulate(known(Scenario(after)), "planner", 10_000, 1).delivered
    assert learned[12:].sum() >= 0.97 * informed[4:].sum()


def test_a_good_channel_that_starts_badly_is_found():
    channels = (Channel(fading=Fading(0.7, 0.7)), Channel(fading=Fading(0.99, 0.3)))
    dead = np.array([True, False])
    world = World(Scenario(channels), 0)
    stretches = (s if s.first else s._replace(good=s.good & dead) for s in world.stretches(300))
    [result] = run([SlotLink(world, "planner", 12_000, stretches)], 12_000)
    assert result.delivered[10:].sum() / 6000 > 0.9


def test_p_and_r_are_recovered_from_gappy_outcomes():
    fadings = [Fading(0.9, 0.2), Fading(0.7, 0.4), Fading(0.97, 0.1)]
    channels = tuple(Channel(MarkovLaw(0.85, 0.7), fading) for fading in fadings)
    link = SlotLink(World(Scenario(channels), 0), "random", 12_000)
    run([link], 12_000)
    p, r, _ = link.loop.feedback.tracker.chain
    assert p == pytest.approx([fading.p for fading in fadings], abs=0.04)
    assert r == pytest.approx([fading.r for fading in fadings], abs=0.05)


def test_stay_curves_are_recovered_despite_unknown_slots():
    laws = [MarkovLaw(0.9, 0.6), HeavyTailLaw(1.5, 2, 3, 6), TableLaw((1, 1, 0.9, 0.3), (0.5,))]
    states = band(laws, 12_000)
    states[np.random.default_rng(0).random(states.shape) < 0.05] = -1
    forecast, ages = learn(states), np.arange(4)
    for (channel, law), busy in itertools.product(enumerate(laws), (False, True)):
        assert forecast.law(channel).stay(busy, ages) == pytest.approx(
            law.stay(busy, ages), abs=0.09
        )


def test_what_the_learner_holds_does_not_grow():
    states = band([MarkovLaw(0.8, 0.8)] * 4, 8000)
    shorter, longer = (len(pickle.dumps(learn(states[:slots]))) for slots in (2000, 8000))
    assert longer < 1.5 * shorter


@pytest.mark.parametrize("cap", [0.02, 0.05])
def test_the_collision_rate_keeps_to_the_cap(cap):
    settings = {"air.mid_slot_returns": True, "scheduler.max_collision": cap}
    scenario = load_scenario("default", settings | {"scheduler.max_collision": 1})
    assert simulate(scenario, "random", 3000, 0).collision_rate > 0.06
    result = simulate(load_scenario("default", settings), "planner", 10_000, 0)
    assert result.collision_rate <= cap + half_width(result.collisions, result.sent)
    assert result.throughput > 0.25


def test_a_saved_model_gives_the_next_run_a_head_start(osa):
    osa.json("loopback", "--slots", 3000, "--save-model", "model.toml")
    saved = load_scenario(osa.directory / "model.toml")
    assert saved.channels[6].fading.p < saved.channels[0].fading.p
    fresh = load_scenario("default")
    cold, warm = (
        sum(simulate(scenario, "planner", 200, seed).throughput for seed in range(1, 21))
        for scenario in (fresh, dataclasses.replace(fresh, prior=saved.channels))
    )
    assert warm > 1.02 * cold
    runs = [
        osa.json("loopback", "--slots", 60, *more) for more in ([], ["--load-model", "model.toml"])
    ]
    assert runs[0]["channels"] != runs[1]["channels"]
    assert "8 channels, but this run has 2" in osa.refusal(
        "loopback", "paper", "--set", "scheduler.model=learned", "--load-model", "model.toml"
    )
