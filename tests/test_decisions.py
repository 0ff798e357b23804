"""The tracker, the estimator and the scheduler, each alone."""

import pmt
import pytest
from gnuradio import osa
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.learning.feedback import Feedback
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.knowledge import Knowledge
from gnuradio.osa.model.laws import MarkovLaw
from gnuradio.osa.model.packets import Outcome
from gnuradio.osa.sensing.ages import AgeTracker
from harness import Bench, post, wait_for
from numpy import array, int8

PLAN = osa.Plan(channels=2)
CHANNELS = (Channel(fading=Fading(0.9, 0.1)),) * 2


class Estimation:
    def __init__(self):
        self.feedback, self.ages = Feedback(Knowledge(2, CHANNELS, False), 3, False), AgeTracker(2)
        self.slot = -1
        self.step()

    def step(self, state=(0, 0)):
        self.slot += 1
        beliefs, verdicts = self.feedback.step(self.ages.update(self.slot, array(state, int8)))
        return beliefs.belief.tolist(), [(v.slot, v.result, v.informative) for v in verdicts]


def test_a_timeout_is_bad_until_a_late_outcome_is_applied_at_its_own_slot():
    run = Estimation()
    run.feedback.sent(0, 1)
    assert [run.step()[1] for _ in range(2)] == [[], []]
    assert run.step() == (pytest.approx([0.5, 0.5 - 0.5 * 0.8**3]), [(0, "timeout", True)])
    run.feedback.sent(3, 0)
    run.feedback.received(Outcome(0, 1, True))
    assert run.step() == (pytest.approx([0.5, 0.5 + 0.5 * 0.8**4]), [(0, "good", True)])


def test_unsent_packets_and_those_that_met_a_returning_user_leave_beliefs_alone():
    run = Estimation()
    run.feedback.sent(0, 0)
    run.feedback.received(Outcome(0, 0, False))
    assert run.step((1, 0)) == (pytest.approx([0.5, 0.5]), [(0, "bad", False)])
    run.feedback.sent(1, 1)
    assert [run.step() for _ in range(3)][-1][0][1] < 0.3
    run.feedback.unsent(1)
    assert run.step() == (pytest.approx([0.5, 0.5]), [(1, "unsent", False)])


def test_an_outcome_for_another_channel_or_no_packet_is_ignored():
    run = Estimation()
    run.feedback.sent(0, 0)
    run.feedback.received(Outcome(0, 1, True))
    run.feedback.received(Outcome(1, 1, True))
    assert [run.step() for _ in range(2)] == [(pytest.approx([0.5, 0.5]), [])] * 2


def test_a_lone_false_alarm_silences_the_transmitter_but_keeps_the_idle_age():
    plan = osa.Plan(channels=1, mini_slots=1)
    tracker, scheduler = osa.occupancy_tracker(plan), osa.scheduler(plan)
    bench = Bench(grants=(scheduler, "grant"))
    bench.graph.msg_connect(tracker, "occupancy", scheduler, "state")
    sensed = [(0, 0)] * 5 + [(1, 1), (0, 0), (1, 0), (0, 0)]
    with bench:
        for slot, (state, marginal) in enumerate(sensed):
            post(tracker, "detection", slot=slot, state=[state], marginal=[marginal])
        grants = [bench.grants.next() for _ in sensed]
    assert [grant.get("channel") for grant in grants[4:]] == [0, None, 0, None, 0]
    assert [grant["age"][0] for grant in grants[4:]] == [4, 0, 6, 0, 0]


def test_the_scheduler_tunes_grants_and_suspends_until_the_next_control_slot():
    scheduler = osa.scheduler(PLAN, "greedy", Scenario(CHANNELS), learn=False)
    states = {
        0: (1, 0),
        1: (0, 0),
        2: (0, 1),
        3: (0, 0),
        4: (0, 1),
        6: (0, 0),
        8: (1, -1),
        9: (0, 0),
    }
    with Bench(grants=(scheduler, "grant"), tunes=(scheduler, "tune")) as bench:
        for slot, state in states.items():
            post(scheduler, "state", slot=slot, state=state, age=[0, 0])
        granted = [bench.grants.next().get("channel") for _ in states]
        tunes = [bench.tunes.next()["freq"] for _ in range(2)]
    assert granted == [1, 1, None, None, 0, None, None, None]
    assert tunes == [915.1e6, 914.9e6]


def test_malformed_messages_are_counted_and_the_block_carries_on():
    estimator = osa.fading_estimator(PLAN)
    with Bench(states=(estimator, "state")) as bench:
        wrong_type = pmt.dict_add(pmt.make_dict(), pmt.intern("slot"), pmt.intern("one"))
        for port in ("occupancy", "sent", "outcome"):
            for raw in (pmt.from_long(1), pmt.PMT_NIL, pmt.cons(pmt.PMT_T, pmt.PMT_T), wrong_type):
                post(estimator, port, raw)
        post(estimator, "occupancy", slot=0, state=[0, 0, 0], age=[0, 0, 0])
        post(estimator, "occupancy", slot=7, state=[0, 0], age=[0, 0])
        assert bench.states.next()["slot"] == 7
        wait_for(lambda: estimator.rejected == 13)
    assert estimator.error is None


def test_settings_can_change_while_running():
    plan = osa.Plan(channels=1, mini_slots=1)
    scheduler = osa.scheduler(
        plan, "greedy", Scenario((Channel(MarkovLaw(0.9, 0.5)),)), learn=False
    )
    with Bench(grants=(scheduler, "grant")) as bench:
        for slot, (cap, channel) in enumerate([(0.1, 0), (0.09, None), (1, 0)]):
            scheduler.set_max_collision(cap)
            post(scheduler, "state", slot=slot, state=[0], age=[slot])
            assert bench.grants.next().get("channel") == channel
        with pytest.raises(osa.InputError, match="unknown policy"):
            scheduler.set_policy("best")
