"""Fading beliefs from packet outcomes, which may come late, be corrected or be withdrawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .channel import Channel
from .fading import propagate

# How long an outcome can still be corrected or withdrawn.
REVISION_SLOTS = 64


class Outcome(NamedTuple):
    slot: int
    channel: int
    good: bool


class Beliefs(NamedTuple):
    """Per channel: the chance that this mini-slot is good, and the chain behind it."""

    belief: Floats
    p: Floats
    r: Floats


class BeliefTracker:
    """An outcome reveals the chain's state, so a belief rests on the channel's newest one alone.

    `channels` is the channels' parameters when they are known, else only their number.
    """

    def __init__(self, channels: Sequence[Channel] | int) -> None:
        known = [Channel()] * channels if isinstance(channels, int) else channels
        self._p = np.array([channel.fading.p for channel in known], dtype=float)
        self._r = np.array([channel.fading.r for channel in known], dtype=float)
        self._first = [channel.start_belief for channel in known]
        self.restart()

    def restart(self) -> None:
        self._settled = [(0, belief) for belief in self._first]
        self._seen_at = np.zeros(len(self._first), dtype=np.int64)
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
        """Call once per mini-slot, in order."""
        while self._recent and (oldest := min(self._recent)) < slot - REVISION_SLOTS:
            outcome = self._recent.pop(oldest)
            self._settled[outcome.channel] = (outcome.slot, float(outcome.good))
        steps = np.maximum(slot - self._seen_at, 0)
        return Beliefs(propagate(self._seen, self._p, self._r, steps), self._p, self._r)
