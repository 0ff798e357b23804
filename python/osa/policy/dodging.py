"""Parts links that started in step, before either knows of the other.

Two such links choose alike, and lose every packet to each other. So a link whose packets keep
failing sometimes leaves a random half of the channels out of its policy's choice.
"""

import numpy as np

from ..model.arrays import Ints

# So many failed packets in a row, and at least two control slots, may be a peer's doing.
_SUSPECT_FAILURES = 6
_DODGE_EVERY_SLOTS = 250
_MOST_DODGES = 8


class Dodging:
    """`rng` must differ between links. Its user keeps `failures`, the failed packets in a row."""

    def __init__(self, mini_slots: int, rng: np.random.Generator) -> None:
        self._suspect_failures = max(_SUSPECT_FAILURES, 2 * mini_slots)
        self._rng = rng
        self.failures = 0
        self._allowance = float(_MOST_DODGES)
        self._slot = 0

    def narrow(self, slot: int, channels: Ints) -> Ints:
        """Those of `channels` that the policy may choose from. There may be none."""
        if self.failures < self._suspect_failures:
            return channels
        earned = max(slot - self._slot, 0) / _DODGE_EVERY_SLOTS
        self._allowance, self._slot = min(self._allowance + earned, _MOST_DODGES), slot
        if self._allowance < 1:
            return channels
        kept = channels[self._rng.random(len(channels)) < 0.5]
        if len(kept) < len(channels):
            self._allowance -= 1
        return kept
