"""Whittle's index: the price per control slot at which using a channel is as good as resting."""

import numpy as np

from ..model.arrays import Floats
from ..policy.arm import Arm

_TOLERANCE = 1e-6


def whittle_index(arm: Arm, discount: float, sweeps: int, prices: int = 33) -> tuple[Floats, bool]:
    """By idle age node and belief node, with `sweeps` control slots to go; and indexability.

    The arm is indexable if no state that rests at one price is used at a higher one. Where that
    fails, the index is the length of the range of prices at which the state is used.
    """
    grid = np.linspace(0, 1.001 * arm.reward.max() + _TOLERANCE, prices)
    values = arm.blank(prices)
    for _ in range(sweeps):
        values, advantage = arm.backup(values, grid, discount)
    rested_before = np.minimum.accumulate(advantage, axis=-1) < -_TOLERANCE
    indexable = not np.any(rested_before & (advantage > _TOLERANCE))
    low, high = advantage[..., :-1], advantage[..., 1:]
    used = (np.maximum(low, 0) + np.maximum(high, 0)) / np.maximum(abs(low) + abs(high), 1e-300)
    return grid[1] * used.sum(axis=-1), indexable
