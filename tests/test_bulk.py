"""The quick path of a comparison: it chooses as the stepped loop does, and sees no future."""

import copy
import dataclasses

import numpy as np
import pytest
from gnuradio.osa import Policy, load_scenario
from gnuradio.osa.registry import POLICIES
from gnuradio.osa.sim import bulk, results, shared_band, world
from gnuradio.osa.sim.oracles import ORACLES
from gnuradio.osa.sim.slot_level import SlotLink, run, simulate
from gnuradio.osa.sim.world import World

EVERY_POLICY = [*POLICIES, *ORACLES]


@pytest.fixture
def channels_used(monkeypatch):
    """Gives, for a function that simulates, each of its links' channel in every mini-slot."""
    used, add = {}, results.Counter.add

    def recording(counter, stretch, channels, *more):
        used.setdefault(counter, []).extend(channels.tolist())
        add(counter, stretch, channels, *more)

    def record(simulation, *arguments):
        used.clear()
        assert simulation(*arguments)
        return list(used.values())

    monkeypatch.setattr(results.Counter, "add", recording)
    monkeypatch.setattr(world, "STRETCH_SLOTS", 200)
    return record


def stepped(band, policies, slots):
    return [run([SlotLink(band, policy, slots)], slots)[0] for policy in policies]


def gappy_trace(slots, channels):
    rng = np.random.default_rng(0)
    trace = (rng.random((slots, channels)) < 0.15).astype(np.int8)
    trace[::23] = 1
    trace[rng.random(trace.shape) < 0.03] = -1
    return trace


MODEL_BASED = ["planner", "stay", "counted", "genie"]
CASES = {
    "default": ({}, False, [*MODEL_BASED, "quietest", "random", "clairvoyant"]),
    "rechoose": (
        {"scheduler.on_return": "rechoose", "timing.mini_slots": 7, "air.mid_slot_returns": True},
        False,
        [*MODEL_BASED, "clairvoyant"],
    ),
    "known": ({"scheduler.model": "known", "timing.mini_slots": 3}, False, ["planner"]),
    "dodging": ({"channel.fading": {"p": 0.3, "r": 0.02}}, False, ["planner", "oldest"]),
    "unknown rows": ({"channel.fading": {"p": 0.9, "r": 0.2}}, True, MODEL_BASED),
    "true time": ({"air.trace_step_s": 0.013}, True, ["planner", "thompson"]),
}


@pytest.mark.parametrize("case", CASES)
def test_it_makes_the_stepped_loops_choices(channels_used, case):
    settings, has_trace, policies = CASES[case]
    trace = gappy_trace(450, 4) if has_trace else None
    band = World(load_scenario(None, settings, 4 if has_trace else None), 3, trace)
    quick = channels_used(bulk.run_in_bulk, band, policies, 450)
    assert quick == channels_used(stepped, band, policies, 450)
    assert [len(set(used)) > 2 for used in quick] == [True] * len(policies)


def test_a_users_policy_is_told_the_same_on_both_paths(monkeypatch):
    monkeypatch.setattr(world, "STRETCH_SLOTS", 100)
    logs = []

    class Nosy(Policy):
        """Reads its first forecast late in the run, and each view only after the next."""

        def __init__(self, setup):
            super().__init__(setup)
            self.log, self.view = [], None
            logs.append(self.log)

        def observe(self, occupancy, outcomes):
            self.log.append((np.hstack(occupancy).tolist(), list(outcomes)))

        def prepare(self):
            self.log.append(self.view and self.view.law(2).stay_idle)

        def choose(self, view):
            if self.view:
                self.log.append(np.hstack([self.view.belief, self.view.reward]).round(9).tolist())
            if view.slot > 220:
                self.view = copy.copy(view) if view.slot % 8 else view
                assert dataclasses.replace(view, slot=0).sending.shape == (8, 4)
            self.setup.rng.shuffle(view.idle)
            return view.idle[0]

    band = World(load_scenario(), 1)
    assert bulk.run_in_bulk(band, [Nosy], 330) and stepped(band, [Nosy], 330)
    assert logs[0] == logs[1]


def test_no_policy_pays_for_what_it_never_reads(monkeypatch):
    def refuse(*_):
        raise NotImplementedError

    monkeypatch.setattr(shared_band, "LearnedForecast", refuse)
    band = World(load_scenario(), 0)
    monkeypatch.setattr(bulk, "fading_filter", refuse)
    assert bulk.run_in_bulk(band, ["random", "stay", "counted", "thompson"], 1500)
    with pytest.raises(NotImplementedError):
        bulk.run_in_bulk(band, ["greedy"], 100)


def test_what_only_the_stepped_loop_can_do_is_left_to_it():
    capped = load_scenario(None, {"scheduler.max_collision": 0.1})
    assert bulk.run_in_bulk(World(capped, 0), ["random"], 100) is None
    # On the only idle channel, a link pauses now and then so that others may be heard.
    alone = load_scenario(trace_channels=1)
    assert 0.9 < simulate(alone, "random", 300, 0).throughput < 1


def swayed(channels_used, change):
    """The policies whose choices up to some mini-slot differ once `change` alters the truth."""
    rng, found = np.random.default_rng(1), set()
    fading = {"channel.fading": {"p": 0.9, "r": 0.2}}
    learned = load_scenario(None, fading, 4)
    law = {"channel.occupancy": {"law": "markov", "stay_idle": 0.8, "stay_busy": 0.3}}
    known = load_scenario("paper", law | fading | {"timing.mini_slots": 4})
    others = [policy for policy in EVERY_POLICY if policy != "optimal"]
    for scenario, policies in (learned, others), (known, ["optimal", "planner"]):
        shape = 400, len(scenario.channels)
        trace, good = ((rng.random(shape) < share).astype(np.int8) for share in (0.2, 0.7))
        trace[::17] = 1
        trace[::4] = 0
        before = channels_used(bulk.run_in_bulk, World(scenario, 0, trace, good), policies, 400)
        for group, now, *truth in change(policies, before, trace, good):
            after = channels_used(bulk.run_in_bulk, World(scenario, 0, *truth), group, now + 1)
            for policy, used in zip(group, after, strict=True):
                if used != before[policies.index(policy)][: now + 1]:
                    found.add(policy)
    return found


def test_only_clairvoyant_is_swayed_by_the_future(channels_used):
    def another_future(policies, _, trace, good):
        for now in (0, 40, 196, 200, 264):
            rows = np.arange(len(trace))[:, None]
            other = np.where(rows > now, np.roll(trace, 1, axis=1), trace)
            other[now + 1] = 1 - trace[now + 1]
            yield policies, now, other, np.where(rows >= now, 1 - good, good)

    assert swayed(channels_used, another_future) == {"clairvoyant"}


def test_only_the_oracles_are_swayed_by_fading_that_no_packet_met(channels_used):
    def other_hidden_fading(policies, used, trace, good):
        for policy, channels in zip(policies, used, strict=True):
            met = np.array(channels)[:, None] == np.arange(good.shape[1])
            yield [policy], 199, trace, np.where(met, good, 1 - good)

    assert swayed(channels_used, other_hidden_fading) == set(ORACLES)
