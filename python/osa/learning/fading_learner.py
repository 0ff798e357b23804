"""Learns each channel's p and r from outcomes with gaps between them.

An outcome d mini-slots after another is good with probability s + (previous - s) m^d, where s is
the good share and m = p - r the memory. That likelihood is exact whichever slots the scheduler
chose, and a posterior over a grid of (s, m) holds it.
"""

import numpy as np

from ..model.arrays import Floats
from ..model.fading import Fading, stationary_belief
from ..model.knowledge import Knowledge

MEMORY_SLOTS = 12_000
# The mean time until a channel is taken to have changed altogether.
CHANGE_SLOTS = 10_000
# What a saved model is worth.
_PRIOR_PACKETS = 150
_ESTIMATE_SLOTS = 64
# The share of a channel's prior that is what the other channels have shown.
_LIKE_THE_OTHERS = 0.5

_SHARES = np.array([0.01, *np.arange(0.05, 0.91, 0.05), 0.93, 0.96, 0.98, 0.993, 0.9995])
_MEMORIES = np.array(
    [-0.9, -0.6, -0.3, 0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.99]
)
_share, _memory = (grid.ravel() for grid in np.meshgrid(_SHARES, _MEMORIES))
_possible = (_share * (1 - _memory) < 1) & ((1 - _share) * (1 - _memory) < 1)
_SHARE, _MEMORY = _share[_possible], _memory[_possible]
_MOMENTS = np.column_stack([_SHARE, _SHARE**2, _MEMORY])
# Clean links are common, and chains that alternate are rare.
_PRIOR = np.where(_SHARE > 0.999, 8.0, 1.0) * np.where(_MEMORY < 0, 0.1, 1.0)
_PRIOR /= _PRIOR.sum()

_LONGEST_GAP = 256
_gap_memory = _MEMORY ** np.arange(_LONGEST_GAP + 1)[:, None]
_gap_memory[-1] = 0
_good = np.array([_SHARE + (previous - _SHARE) * _gap_memory for previous in (0, 1)])
# Indexed [good, previous good, gap, grid point].
_LOG_LIKELIHOOD = np.log(np.maximum([1 - _good, _good], 1e-9))


def _expected_evidence(fading: Fading) -> Floats:
    """The log-likelihood, on average, of one packet in an unbroken run of them."""
    share = float(stationary_belief(fading.p, fading.r))
    chances = np.array([[1 - fading.r, 1 - fading.p], [fading.r, fading.p]]) * [1 - share, share]
    return np.asarray(np.tensordot(chances, _LOG_LIKELIHOOD[:, :, 1]))


class FadingLearner:
    """Each channel's posterior over the grid."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._evidence = np.zeros((knowledge.count, len(_SHARE)))
        if knowledge.channels:
            self._evidence += [
                _PRIOR_PACKETS * _expected_evidence(c.fading) for c in knowledge.channels
            ]
        self._slot = 0

    def add(self, channel: int, gap: int, was_good: bool, good: bool) -> None:
        """An outcome, `gap` mini-slots after the one before on its channel."""
        self._evidence[channel] += _LOG_LIKELIHOOD[int(good), int(was_good), min(gap, _LONGEST_GAP)]

    def is_due(self, slot: int) -> bool:
        """Whether it is time to estimate again: often at first, then every 64 mini-slots."""
        return abs(slot - self._slot) >= min(_ESTIMATE_SLOTS, slot // 8)

    def estimate(self, slot: int = 0) -> tuple[Floats, Floats, Floats]:
        """p, r and the doubt about the good share. Doubt grows back where no packet is sent."""
        self._evidence -= self._evidence.max(axis=1, keepdims=True)
        elapsed, self._slot = max(slot - self._slot, 0), slot
        likelihood = np.exp(np.maximum(self._evidence * np.exp(-elapsed / MEMORY_SLOTS), -60))
        changed = -np.expm1(-elapsed / CHANGE_SLOTS)
        likelihood = (1 - changed) * likelihood + changed * (likelihood @ _PRIOR)[:, None]
        self._evidence = np.log(likelihood)
        alone = likelihood * _PRIOR
        alone /= alone.sum(axis=1, keepdims=True)
        others = (alone.sum(axis=0) - alone + _PRIOR) / len(alone)
        posterior = likelihood * (_LIKE_THE_OTHERS * others + (1 - _LIKE_THE_OTHERS) * _PRIOR)
        share, square, memory = (posterior @ _MOMENTS).T / posterior.sum(axis=1)
        r = np.minimum(share * (1 - memory), 1)
        return np.clip(r + memory, 0, 1), r, np.sqrt(np.maximum(square - share**2, 0))
