"""The loop at slot level: the blocks' own trackers and policies, with perfect sensing and no IQ."""

import functools
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..formats.settings import Scenario
from ..learning.feedback import Feedback
from ..model.arrays import Floats, States
from ..model.packets import Outcome, informative_outcomes
from ..policy.gate import Gate
from ..policy.protocol import PolicyFactory
from ..policy.scheduler import Scheduler
from ..sensing.ages import AgeTracker
from .oracles import ORACLES, Oracle
from .world import Truth, ground_truth

BATCHES = 20


class Result(NamedTuple):
    """Counts for equal stretches of the run, which are long enough to be nearly independent."""

    slots: Floats
    sent: Floats
    delivered: Floats
    collisions: Floats

    @property
    def throughput(self) -> float:
        return float(self.delivered.sum() / self.slots.sum())

    @property
    def ci95(self) -> float:
        return half_width(self.delivered, self.slots)

    @property
    def collision_rate(self) -> float:
        return float(self.collisions.sum() / max(self.sent.sum(), 1))


def half_width(counts: Floats, out_of: Floats) -> float:
    """Of the 95% interval for the ratio of the sums, by the method of batch means."""
    if len(counts) < 2 or not out_of.sum():
        return 1.0
    residuals = counts - out_of * counts.sum() / out_of.sum()
    error = residuals.std(ddof=1) / np.sqrt(len(counts)) / out_of.mean()
    return float(special.stdtrit(len(counts) - 1, 0.975) * error)


class SlotLoop:
    def __init__(self, scenario: Scenario, policy: str | PolicyFactory, seed: int) -> None:
        knowledge, settings = scenario.knowledge, scenario.scheduler
        if isinstance(policy, str) and policy in ORACLES:
            policy = functools.partial(ORACLES[policy], channels=scenario.channels)
        self._mini_slots, self._channels = scenario.timing.mini_slots, knowledge.count
        self.feedback = Feedback(knowledge, 1, not scenario.air.mid_slot_returns)
        self.scheduler = Scheduler(
            knowledge, self._mini_slots, policy, settings.discount, settings.max_collision, seed
        )

    def run(self, world: Iterable[Truth], slots: int) -> Result:
        ages, gate = AgeTracker(self._channels), Gate(self._channels)
        policy, feedback = self.scheduler.policy, self.feedback
        batches = min(BATCHES, slots)
        counts = [[0] * len(Result._fields) for _ in range(batches)]
        truths = itertools.islice(world, slots)
        for first in range(0, slots, self._mini_slots):
            coming = list(itertools.islice(truths, self._mini_slots))
            if isinstance(policy, Oracle):
                policy.coming = coming
            for slot, truth in enumerate(coming, first):
                occupancy = ages.update(slot, truth.state)
                beliefs, verdicts = feedback.step(occupancy)
                schedule = self.scheduler.step(occupancy, beliefs, informative_outcomes(verdicts))
                feedback.tracker.settle(slot)
                self.scheduler.prepare()
                gate.sense(slot, truth.state)
                batch = counts[slot * batches // slots]
                batch[0] += 1
                if schedule is None or not gate.allows(schedule):
                    continue
                collided = bool(truth.onset[schedule.channel] < 1)
                good = bool(truth.good[schedule.channel]) and not collided
                feedback.sent(slot, schedule.channel)
                feedback.received(Outcome(slot, schedule.channel, good))
                if isinstance(policy, Oracle):
                    policy.report(slot, truth)
                batch[1:] = batch[1] + 1, batch[2] + good, batch[3] + collided
        return Result(*np.array(counts, dtype=float).T)


def simulate(
    scenario: Scenario,
    policy: str | PolicyFactory,
    slots: int,
    seed: int,
    trace: States | None = None,
) -> Result:
    """The draws depend on the seed alone, so every policy, and the IQ loopback, meets the same."""
    world = ground_truth(scenario.channels, seed, trace, scenario.air.mid_slot_returns)
    return SlotLoop(scenario, policy, seed).run(world, slots)
