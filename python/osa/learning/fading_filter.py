"""From the outcomes of our own packets to beliefs about each channel's fading."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..model.arrays import Floats
from ..model.channel import Channel
from ..model.fading import stationary_belief


class Beliefs(NamedTuple):
    """Per channel: the chance that this mini-slot is good, and the chain behind it."""

    belief: Floats
    p: Floats
    r: Floats
    # The standard deviation of the learned share of good mini-slots, as far as that share lasts.
    # Zero when p and r are known.
    doubt: Floats


class FadingFilter(Protocol):
    """Beliefs that depend on the outcomes alone, not on how they are grouped into calls."""

    def add(self, slot: int, channel: int, goods: bytes) -> None:
        """Outcomes, 1 or 0, of consecutive mini-slots from `slot`. They come in order of time."""

    def save(self, channel: int) -> Any:
        """What `restore` needs in order to undo an `add` on this channel."""

    def restore(self, channel: int, saved: Any) -> None:
        """Undoes the latest `add` that has not been undone."""

    def at(self, slot: int) -> Beliefs:
        """The beliefs for this mini-slot."""

    def restart(self) -> None:
        """Mini-slots are counted afresh. The last outcomes are forgotten; p and r are kept."""


class KnownFading:
    """An outcome reveals the chain's state, so a belief rests on the newest outcome alone."""

    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self._first = [channel.start_belief for channel in channels]
        self._p, self._r = np.array([(c.fading.p, c.fading.r) for c in channels], dtype=float).T
        self._share, self._memory = stationary_belief(self._p, self._r), self._p - self._r
        self._doubt = np.zeros(len(channels))
        self.restart()

    def restart(self) -> None:
        self._seen = np.array(self._first, dtype=float)
        self._seen_at = np.zeros(len(self._seen), dtype=np.int64)

    def add(self, slot: int, channel: int, goods: bytes) -> None:
        self._seen[channel], self._seen_at[channel] = goods[-1], slot + len(goods) - 1

    def save(self, channel: int) -> Any:
        return self._seen[channel], self._seen_at[channel]

    def restore(self, channel: int, saved: Any) -> None:
        self._seen[channel], self._seen_at[channel] = saved

    def at(self, slot: int) -> Beliefs:
        kept = self._memory ** np.maximum(slot - self._seen_at, 0)
        belief = self._share + (self._seen - self._share) * kept
        return Beliefs(belief, self._p, self._r, self._doubt)
