"""The fading chains that a channel may have, and how likely each makes a packet's outcome.

An outcome d mini-slots after another is good with probability s + (previous - s) m^d, where s is
the good share and m = p - r the memory. That is exact whichever mini-slots the scheduler chose.
A posterior is an array over a grid of (s, m).
"""

import functools

import numpy as np

from ..model.arrays import Floats
from ..model.fading import Fading, stationary_belief

_SHARES = np.array([0.01, *np.arange(0.06, 0.91, 0.07), 0.94, 0.97, 0.99, 0.9995])
_MEMORIES = np.array([-0.9, -0.5, 0, 0.25, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.985])
_share, _memory = (grid.ravel() for grid in np.meshgrid(_SHARES, _MEMORIES))
_possible = (_share * (1 - _memory) < 1) & ((1 - _share) * (1 - _memory) < 1)
_SHARE, _MEMORY = _share[_possible], _memory[_possible]
# Its columns give a posterior's sum, and its means of r, m, s and s squared.
MOMENTS = np.column_stack([_SHARE**0, _SHARE * (1 - _MEMORY), _MEMORY, _SHARE, _SHARE**2])
# Clean links are common, and chains that alternate are rare.
PRIOR = np.where(_SHARE > 0.999, 6.0, 1.0) * np.where(_MEMORY < 0, 0.1, 1)
PRIOR /= PRIOR.sum()

LONGEST_GAP = 256
_gap_memory = _MEMORY ** np.arange(LONGEST_GAP + 1)[:, None]
_gap_memory[-1] = 0
_good = np.array([_SHARE + (previous - _SHARE) * _gap_memory for previous in (0, 1)])
# Indexed [good, previous good, gap, grid point].
_LIKELIHOOD = np.maximum([1 - _good, _good], 1e-9)
# What a saved model is worth.
_PRIOR_PACKETS = 150


@functools.lru_cache(maxsize=1024)
def likelihood(previous: int, gap: int, goods: bytes) -> Floats:
    """Of an unbroken run of outcomes that begins `gap` mini-slots after the outcome `previous`."""
    if len(goods) == 1:
        return np.asarray(_LIKELIHOOD[goods[0], previous, gap])
    return likelihood(previous, gap, goods[:1]) * likelihood(goods[0], 1, goods[1:])


def posterior_near(fading: Fading) -> Floats:
    """What an unbroken run of packets on this chain would show, on average."""
    share = float(stationary_belief(fading.p, fading.r))
    chances = np.array([[1 - fading.r, 1 - fading.p], [fading.r, fading.p]]) * [1 - share, share]
    evidence = _PRIOR_PACKETS * np.tensordot(chances, np.log(_LIKELIHOOD[:, :, 1]))
    posterior = PRIOR * np.exp(evidence - evidence.max())
    return np.asarray(posterior / posterior.sum())
