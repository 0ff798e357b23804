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
from ..policy.loop import Loop
from ..policy.protocol import PolicyFactory
from ..policy.scheduler import Scheduler
from ..registry import find_policy, rules_of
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


class SlotLoop(Loop):
    """The loop for `scenario`, with an air that answers every packet at once."""

    def __init__(self, scenario: Scenario, policy: str | PolicyFactory, seed: int) -> None:
        knowledge = scenario.knowledge
        if isinstance(policy, str) and policy in ORACLES:
            policy = functools.partial(ORACLES[policy], channels=scenario.channels)
        super().__init__(
            knowledge.count,
            Feedback(knowledge, timeout_slots=1, slotted=not scenario.air.mid_slot_returns),
            Scheduler(knowledge, rules_of(scenario, seed), find_policy(policy)),
        )
        self._mini_slots = scenario.timing.mini_slots

    def run(self, world: Iterable[Truth], slots: int) -> Result:
        policy = self.scheduler.policy
        batches = min(BATCHES, slots)
        counts = np.zeros((batches, len(Result._fields)))
        truths = itertools.islice(world, slots)
        for first in range(0, slots, self._mini_slots):
            coming = list(itertools.islice(truths, self._mini_slots))
            if isinstance(policy, Oracle):
                policy.coming = coming
            for slot, truth in enumerate(coming, first):
                counts[slot * batches // slots] += (1, *self._play(slot, truth))
        return Result(*counts.T)

    def _play(self, slot: int, truth: Truth) -> tuple[bool, bool, bool]:
        """Whether a packet was sent, was delivered, and collided."""
        self.observe(slot, truth.state)
        channel = self.consult_policy().channel
        self.upkeep()
        if channel is None:
            return False, False, False
        collided = bool(truth.onset[channel] < 1)
        good = bool(truth.good[channel]) and not collided
        self.report(slot, channel, good)
        if isinstance(self.scheduler.policy, Oracle):
            self.scheduler.policy.report(slot, truth)
        return True, good, collided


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
