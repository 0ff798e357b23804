"""Fading beliefs from packet outcomes, which may come late, be corrected or be withdrawn."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.channel import Channel
from ..model.fading import propagate
from ..model.knowledge import Knowledge
from ..model.packets import REVISION_SLOTS, Outcome
from .fading_learner import FadingLearner

_SETTLE_EVERY = 16
_LONG_AGO = 2**40


class Beliefs(NamedTuple):
    """Per channel: the chance that this mini-slot is good, and the chain behind it."""

    belief: Floats
    p: Floats
    r: Floats
    # The standard deviation of the learned share of good mini-slots; zero when p and r are known.
    doubt: Floats


class BeliefTracker:
    """Keeps each channel's belief, and `chain`: its p, r and doubt. An outcome reveals the chain's
    state, so a belief rests on the channel's newest outcome alone."""

    def __init__(self, knowledge: Knowledge) -> None:
        channels = knowledge.channels or (Channel(),) * knowledge.count
        self._learner = FadingLearner(knowledge) if knowledge.learn else None
        p, r = np.array(
            [(channel.fading.p, channel.fading.r) for channel in channels], dtype=float
        ).T
        self.chain = self._learner.estimate() if self._learner else (p, r, np.zeros(len(p)))
        self._first = [channel.start_belief for channel in channels]
        self.restart()

    def restart(self) -> None:
        """Forgets the outcomes, and keeps p and r."""
        self._settled = [(0, belief) for belief in self._first]
        self._seen_at = np.zeros(len(self._first), dtype=np.int64)
        if self._learner:
            self._seen_at -= _LONG_AGO
            self._settled = [(-_LONG_AGO, belief) for belief in self._first]
        self._seen = np.array([value for _, value in self._settled], dtype=float)
        self._recent: dict[int, Outcome] = {}

    def record(self, outcome: Outcome) -> None:
        """Apply an outcome at its own mini-slot, replacing any earlier verdict on that slot."""
        self._recent[outcome.slot] = outcome
        if outcome.slot >= self._seen_at[outcome.channel]:
            self._seen_at[outcome.channel] = outcome.slot
            self._seen[outcome.channel] = outcome.good

    def withdraw(self, slot: int) -> None:
        """The packet of this mini-slot turns out to say nothing about fading."""
        outcome = self._recent.pop(slot, None)
        if outcome is None:
            return
        channel = outcome.channel
        others = [(o.slot, float(o.good)) for o in self._recent.values() if o.channel == channel]
        self._seen_at[channel], self._seen[channel] = max(others, default=self._settled[channel])

    def at(self, slot: int) -> Beliefs:
        """The beliefs for this mini-slot."""
        p, r, doubt = self.chain
        return Beliefs(
            propagate(self._seen, p, r, np.maximum(slot - self._seen_at, 0)), p, r, doubt
        )

    def settle(self, slot: int) -> None:
        """Call after each mini-slot. Outcomes too old to be revised are learned from, in order."""
        if slot % _SETTLE_EVERY and len(self._recent) <= 2 * REVISION_SLOTS:
            return
        for old in sorted(old for old in self._recent if old < slot - REVISION_SLOTS):
            _, channel, good = self._recent.pop(old)
            if self._learner:
                before, was_good = self._settled[channel]
                self._learner.add(channel, old - before, bool(was_good), good)
            self._settled[channel] = (old, float(good))
        if self._learner and self._learner.is_due(slot):
            self.chain = self._learner.estimate(slot)
