"""An upper bound on the long-run throughput of any policy, by Lagrangian relaxation.

"One channel per control slot" is relaxed to hold on average, at a price. Interpolating beliefs can
only raise a convex value, so the belief grid keeps the bound; ages from 48 on are grouped.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.channel import Channel
from ..model.laws import age_nodes
from ..policy.arm import Arm

_AGES = age_nodes(48, 1.25, 20_000)
_MANY_KINDS = 64
_COARSE_AGES = age_nodes(12, 1.5, 20_000)
_BELIEFS = 41
_PRICES = 7
_MAX_SWEEPS = 300


def _gain(arm: Arm, shares: Floats, prices: Floats) -> Floats:
    """Bounds the reward less the price paid, per control slot, however far the sweeps have got."""
    values = arm.blank(len(prices))
    for _ in range(_MAX_SWEEPS):
        step = arm.backup(values, prices, 1.0)[0] - values
        most = shares @ step.max(axis=1)
        if np.all(most - shares @ step.min(axis=1) < 1e-5):
            break
        values += 0.9 * step
    return np.asarray(most)


def throughput_bound(channels: Sequence[Channel], mini_slots: int) -> float:
    """In packets per mini-slot."""
    copies = Counter(channels)
    ages = _AGES if len(copies) <= _MANY_KINDS else _COARSE_AGES
    prices = np.linspace(0, mini_slots, _PRICES)
    bound = np.inf
    for _ in range(3):
        total = np.zeros(_PRICES)
        all_busy = 1.0
        for channel, count in copies.items():
            arm = Arm(channel, mini_slots, ages, _BELIEFS)
            shares = arm.long_run(arm.start(channel))
            total += count * _gain(arm, shares, prices)
            all_busy *= shares[len(ages) :].sum() ** count
        total += prices * (1 - all_busy)
        # The total is convex in the price, so the least lies beside the least so far.
        best = int(total.argmin())
        bound = min(bound, total.min())
        prices = np.linspace(prices[max(best - 1, 0)], prices[min(best + 1, _PRICES - 1)], _PRICES)
    return float(bound / mini_slots)
