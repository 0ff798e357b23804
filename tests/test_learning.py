import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from gnuradio.osa import compare, load_scenario, read_trace
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.learning.beliefs import BeliefTracker
from gnuradio.osa.learning.fading_learner import LearnedFading
from gnuradio.osa.learning.feedback import Feedback
from gnuradio.osa.learning.stay_learner import LearnedForecast
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.knowledge import Knowledge
from gnuradio.osa.model.laws import HeavyTailLaw, MarkovLaw, TableLaw
from gnuradio.osa.model.occupancy import Listening
from gnuradio.osa.model.packets import Outcome
from gnuradio.osa.sensing.ages import AgeTracker
from gnuradio.osa.sim.slot_level import simulate, simulate_links
from gnuradio.osa.sim.world import World
from traffic import beacons, slotted_states

SIMPLE_RULES = ("random", "youngest", "oldest", "quietest", "counted", "stay", "thompson")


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
    return slotted_states(map(Channel, laws), slots)


def compared(*policies, **options):
    """The figures of the planner, and of the others against it."""
    planner, *others = compare(policies=["planner", *policies], jobs=1, **options).policies.values()
    return planner, others


def occupancy(stay_idle, fading=None):
    law = MarkovLaw(stay_idle, 0.9)
    return Scenario((Channel(law, fading or Fading()),) * 8)


def packets_through(chances, seed=0):
    return (np.random.default_rng(seed).random(np.shape(chances)) < chances).astype(np.int8)


def test_on_the_library_trace_the_planner_leads_every_simple_rule(shared_data):
    trace = shared_data / "occupancy/library_wifi_8ch.csv"
    planner, rules = compared(*SIMPLE_RULES, trace=trace, mini_slots=8)
    assert planner.throughput >= 0.765
    assert all(rule.difference < -rule.difference_ci95 for rule in rules)


@pytest.mark.parametrize("mini_slots", [4, 8])
@pytest.mark.parametrize("name", ["periodic_wifi_4ch", "testbed_wifi_4ch"])
def test_on_other_real_traffic_it_matches_the_best_of_them(shared_data, name, mini_slots):
    trace = read_trace(shared_data / "occupancy" / f"{name}.csv")[:5000]
    _, rules = compared(*SIMPLE_RULES, trace=trace, mini_slots=mini_slots)
    assert max(rule.difference for rule in rules) <= 0.003


@pytest.mark.parametrize("periods", [[102.4] * 4, [61.7, 92.4, 333.3, 1024]])
def test_long_periods_are_learned_whether_or_not_the_channels_share_them(periods):
    _, rules = compared("counted", "oldest", trace=beacons(periods), mini_slots=8)
    assert max(rule.difference for rule in rules) < -0.05


def test_periods_keep_their_phase_over_skipped_mini_slots():
    states = beacons([100], 3000)
    forecast, ages = LearnedForecast(Knowledge(1), 1), AgeTracker(1)
    returns, quiet = [], []
    for slot, state in enumerate(states[:-1]):
        if slot % 170 < 13:
            continue
        sensed = ages.update(slot, state)
        forecast.observe(sensed)
        forecast.learn()
        if slot > 2000 and not state[0]:
            chance = 1 - forecast.idle_stay(slot, sensed.age).item()
            (returns if states[slot + 1, 0] else quiet).append(chance)
    assert np.mean(returns) > 0.4 > 0.1 > np.mean(quiet)


def test_learned_comes_within_3_percent_of_known_and_beats_the_bandits():
    learned, rivals = compared("thompson", "round-robin", "stay", seed=1)
    told, _ = compared(seed=1, settings={"scheduler.model": "known"})
    assert learned.throughput >= 0.97 * told.throughput
    assert max(rival.difference for rival in rivals) < -0.02


LEVELS = np.array([0.95, 0.9, 0.3, 0.2, 0.2, 0.1, 0.1, 0.1])
ROTATING = np.repeat([np.roll(LEVELS, 3 * turn) for turn in range(8)], 500, axis=0)
REDRAWN = np.random.default_rng(5).random((12, 8)).repeat(300, axis=0)
CHANGING = {
    "rotating": {"scenario": occupancy(0.98), "fading_trace": packets_through(ROTATING)},
    "redrawn": {"scenario": occupancy(0.97), "fading_trace": packets_through(REDRAWN)},
    "short runs": {"scenario": occupancy(0.97, Fading(0.95, 0.05)), "slots": 200, "seeds": 40},
    "rayleigh": {
        "scenario": occupancy(0.97),
        "settings": {"channel.fading": {"law": "rayleigh", "correlation": 0.99}, "air.snr_db": 8},
        "slots": 6000,
    },
}


@pytest.mark.parametrize("case", CHANGING)
def test_where_fading_changes_the_planner_keeps_up_with_the_best_rule(case):
    _, rules = compared("stay", "thompson", **CHANGING[case])
    assert max(rule.difference for rule in rules) <= 0.01


def test_it_recovers_when_the_channels_swap_behaviour():
    good = Channel(MarkovLaw(0.98, 0.8), Fading(0.97, 0.3))
    faded = Channel(good.occupancy, Fading(0.6, 0.1))
    busy = Channel(MarkovLaw(0.7, 0.7), good.fading)
    before = (good, good, faded, busy, faded, busy)
    after = Scenario(before[::-1])
    first = next(World(Scenario(before), 0).stretches(10_000))
    second = next(World(after, 1).stretches(10_000))
    truth = np.vstack([first.state, second.state]), np.vstack([first.good, second.good])
    [learned] = simulate_links(after, "planner", 20_000, 0, *truth)
    informed = simulate(known(after), "planner", 10_000, 1)
    assert learned.delivered[12:].sum() >= 0.97 * informed.delivered[4:].sum()


def test_a_good_channel_that_starts_badly_is_found():
    channels = (Channel(fading=Fading(0.7, 0.7)), Channel(fading=Fading(0.99, 0.3)))
    good = next(World(Scenario(channels), 0).stretches(12_000)).good
    good[:300, 1] = False
    [result] = simulate_links(Scenario(channels), "planner", 12_000, 0, None, good)
    assert result.delivered[10:].sum() / 6000 > 0.9


def test_late_corrected_and_withdrawn_outcomes_give_the_beliefs_of_timely_ones():
    rng = np.random.default_rng(0)
    outcomes = [Outcome(slot, slot // 5 % 3, bool(rng.random() < 0.6)) for slot in range(200)]
    timely, late = BeliefTracker(Knowledge(3)), BeliefTracker(Knowledge(3))
    for outcome in outcomes:
        slot = outcome.slot
        if slot % 7:
            timely.record(outcome)
        late.record(outcome._replace(good=False))
        for earlier in outcomes[max(slot - 9, 0) : slot + 1] if slot % 10 == 9 else ():
            late.record(earlier) if earlier.slot % 7 else late.withdraw(earlier.slot)
        late.settle(slot)
    assert np.allclose(late.at(200), timely.at(200))


def test_p_and_r_are_recovered_from_gappy_outcomes():
    fadings = [Fading(0.9, 0.2), Fading(0.7, 0.4), Fading(0.97, 0.1)]
    good = next(
        World(Scenario(tuple(Channel(fading=f) for f in fadings)), 0).stretches(12_000)
    ).good
    learner, rng = LearnedFading(Knowledge(3)), np.random.default_rng(0)
    for slot in range(0, 12_000, 4):
        channel = rng.integers(3)
        learner.add(slot, channel, good[slot : slot + rng.integers(1, 5), channel].tobytes())
    _, p, r, _ = learner.at(12_000)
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
    held = (vars(learn(states[:slots])) | {"_steps": None} for slots in (2000, 8000))
    shorter, longer = (len(pickle.dumps(attributes)) for attributes in held)
    assert longer < 1.5 * shorter


def test_the_collision_rate_keeps_to_a_cap_that_it_would_otherwise_double():
    options = {"settings": {"air.mid_slot_returns": True}, "slots": 2500, "mini_slots": 1}
    free, capped = (compared(max_collision=cap, **options)[0] for cap in (1, 0.05))
    assert free.collision_rate > 0.1
    assert capped.collision_rate <= 0.05 + capped.collision_ci95 < free.collision_rate
    assert capped.throughput > 0.25


def test_whether_users_keep_to_our_mini_slots_is_heard_and_not_told():
    """A packet that fails just before its channel turns busy faded only if the guard was idle."""
    for guard, informative in (0, True), (1, False), (-1, False):
        feedback, ages = Feedback(Knowledge(1), 1), AgeTracker(1)
        feedback.step(ages.update(0, np.int8([0])))
        feedback.sent(0, 0)
        heard = Listening(*np.int8([[0], [1], [guard]]))
        [verdict] = feedback.step(ages.update(1, np.int8([1])), heard)[1]
        assert verdict.informative == informative


def test_a_saved_model_gives_the_next_run_a_head_start(osa):
    osa.json("loopback", "--slots", 1000, "--save-model", "model.toml")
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
