"""Ranked schedules: how they are made from any policy, and what they cost."""

import numpy as np
import pytest
from gnuradio import osa
from gnuradio.osa.model.packets import Verdict
from gnuradio.osa.policy.ranking import rank
from gnuradio.osa.registry import POLICIES
from gnuradio.osa.sim.slot_level import simulate
from harness import Bench, post
from planning_ahead import simulate_ahead

SETUP = osa.Setup(5, 4, 0.9, np.random.default_rng(0), None)
AGES = np.array([3, 9, 0, 9, 5])
VIEW = osa.View(
    0, np.array([0, 1, 3, 4]), AGES, *np.full((4, 5), 0.5), np.ones((5, 4)), -AGES, None
)


class Stubborn(osa.Policy):
    """Gives no scores, and keeps count in place."""

    def __init__(self, setup):
        super().__init__(setup)
        self.chosen = []

    def choose(self, view):
        self.chosen.append(4 if 4 in view.idle else int(view.idle[0]))
        return self.chosen[-1]


def test_a_ranking_is_what_the_policy_would_choose_and_leaves_no_mark():
    assert rank(POLICIES["oldest"](SETUP), VIEW) == [1, 3, 4, 0]
    stubborn, rotating = Stubborn(SETUP), POLICIES["round-robin"](SETUP)
    assert rank(stubborn, VIEW) == [4, 0, 1, 3]
    assert stubborn.chosen == []
    assert rotating.choose(VIEW) == 0
    assert rank(rotating, VIEW) == rank(rotating, VIEW) == [1, 3, 4, 0]


def test_a_policy_that_names_a_busy_channel_is_an_error():
    class Wrong(osa.Policy):
        def choose(self, view):
            return 2

    with pytest.raises(osa.RunError, match="Wrong chose 2"):
        rank(Wrong(SETUP), VIEW)


@pytest.mark.parametrize("on_return", ["wait", "rechoose"])
@pytest.mark.parametrize("policy", ["oldest", "youngest", "round-robin"])
def test_a_rule_of_ages_or_turns_does_just_the_same_ahead(policy, on_return):
    scenario = osa.load_scenario("default", {"scheduler.on_return": on_return})
    # Nothing was sensed before the first mini-slot, so let the band be busy in it.
    trace = (np.random.default_rng(1).random((400, 8)) < 0.3).astype(np.int8)
    trace[:4] = 1
    (ahead,) = simulate_ahead(scenario, policy, 400, 0, trace)
    on_the_spot = simulate(scenario, policy, 400, 0, trace)
    assert ahead.sent.sum() > 200
    assert abs(ahead.sent.sum() - on_the_spot.sent.sum()) <= 8


def test_planning_ahead_costs_the_planner_little_on_fading_channels():
    scenario = osa.load_scenario("usrp-fast", {"scheduler.model": "known"})
    (ahead,) = simulate_ahead(scenario, "greedy", 3000, 0)
    assert ahead.throughput > 0.98 * simulate(scenario, "greedy", 3000, 0).throughput


def test_the_cap_holds_ahead():
    settings = {"air.mid_slot_returns": True, "scheduler.on_return": "rechoose"}
    free, capped = (
        simulate_ahead(osa.load_scenario("default", settings | cap), "random", 1500, 0)[0]
        for cap in ({}, {"scheduler.max_collision": 0.04})
    )
    assert capped.collision_rate < 0.045 < 0.06 < free.collision_rate
    assert capped.sent.sum() > 200


def test_links_that_plan_ahead_part_and_share_the_band():
    results = simulate_ahead(osa.load_scenario("default"), "oldest", 600, 0, links=2)
    assert all(result.peer_collision_rate < 0.1 < 0.4 < result.throughput for result in results)


def test_a_sender_sees_a_link_on_which_every_grant_is_used():
    scheduler, idle = osa.fast_scheduler(osa.Plan(2), "oldest"), [0, 0]
    report = {"lifetime": 8, "state": idle}
    with Bench(grant=(scheduler, "grant"), sent=(scheduler, "sent")) as bench:
        for slot in range(20):
            tickets = {"newest_ticket": min(slot, 16) - 1, "queued": min(slot, 16)} if slot else {}
            post(scheduler, "detection", slot=slot, **report, **tickets)
            bench.sent.next()
        used = {"channel": 1, "schedule_channel": 1, "schedule_slot": 20, "granted": True}
        post(
            scheduler, "detection", slot=20, ticket=0, newest_ticket=15, queued=15, **report, **used
        )
        bench.sent.next()
        post(scheduler, "outcome", slot=20, channel=1, good=True, ack=b"ok")
        post(scheduler, "detection", slot=21, newest_ticket=16, queued=16, **report)
        assert bench.sent.next()["verdicts"] == [Verdict(20, 1, "good", True)]
        grants = [bench.grant.next()]
        while not grants[-1].get("ack"):
            grants.append(bench.grant.next())
    assert [grant["slot"] for grant in grants if grant.get("channel") is not None] == [*range(17)]
    assert grants[-1]["verdicts"] == [Verdict(0, 1, "good", True)]


@pytest.mark.parametrize("policy", POLICIES)
def test_every_built_in_policy_can_plan_ahead(policy):
    settings = {"scheduler.model": "known", "scheduler.on_return": "rechoose"}
    assert simulate_ahead(osa.load_scenario("paper", settings), policy, 40, 0)[0].sent.sum() > 0


def test_a_payload_that_waits_for_a_gap_does_not_age():
    scheduler = osa.fast_scheduler(osa.Plan(2), "oldest")
    with Bench(grant=(scheduler, "grant"), sent=(scheduler, "sent")) as bench:
        for slot in range(50):
            tickets = {"newest_ticket": min(slot - 1, 1), "queued": 1} if slot else {}
            post(scheduler, "detection", slot=slot, lifetime=8, state=[1, 1], **tickets)
            bench.sent.next()
    assert max(grant["slot"] for grant in bench.grant.all()) == 1
