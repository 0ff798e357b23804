"""An upper bound on the long-run throughput of any policy, by Lagrangian relaxation.

"One channel per control slot" is relaxed to hold on average, at a price. Interpolating beliefs can
only raise a convex value, so the belief grid keeps the bound. Old ages are grouped.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ..model.arrays import Ints
from ..model.channel import Channel
from ..model.laws import Law, MarkovLaw, TableLaw, age_nodes
from ..policy.arm import Arm

_SMOOTH_AGES = age_nodes(12, 1.3, 20_000)
_TABLE_AGES = age_nodes(48, 1.25, 20_000)
_MANY_KINDS = 64
_BELIEFS = 33
_PRICES = 12
_GOLDEN = (math.sqrt(5) - 1) / 2
_MAX_SWEEPS = 300
# In packets per mini-slot, for all the channels together.
_TOLERANCE = 2e-4


def _ages(law: Law, kinds: int) -> Ints:
    """The age nodes. None is needed beyond the age from which the law stays the same."""
    if isinstance(law, MarkovLaw):
        return _SMOOTH_AGES[:1]
    if not isinstance(law, TableLaw):
        return _SMOOTH_AGES
    ages = _TABLE_AGES if kinds <= _MANY_KINDS else _SMOOTH_AGES
    return ages[: ages.searchsorted(max(len(law.stay_idle), len(law.stay_busy)) - 1) + 1]


class _Relaxed:
    """One channel alone, paying a price for each control slot in which it is used."""

    def __init__(self, channel: Channel, mini_slots: int, ages: Ints) -> None:
        self._arm = Arm(channel, mini_slots, ages, _BELIEFS)
        self._shares = self._arm.long_run(self._arm.start(channel))
        self.duty = self._shares[len(ages) :].sum()
        self._values = self._arm.blank(1)

    def gain(self, price: float, tolerance: float) -> float:
        """Bounds the reward less the price paid, per control slot, however far the sweeps got.
        They start from the values at the price before."""
        prices = np.array([price])
        for _ in range(_MAX_SWEEPS):
            step = self._arm.backup(self._values, prices, 1.0)[0] - self._values
            most = self._shares @ step.max(axis=1)[:, 0]
            if most - self._shares @ step.min(axis=1)[:, 0] < tolerance:
                break
            self._values += 0.9 * step
        return float(most)


def throughput_bound(channels: Sequence[Channel], mini_slots: int) -> float:
    """In packets per mini-slot."""
    copies = Counter(channels)
    relaxed = {c: _Relaxed(c, mini_slots, _ages(c.occupancy, len(copies))) for c in copies}
    any_idle = 1 - math.prod(relaxed[channel].duty ** count for channel, count in copies.items())
    tolerance = _TOLERANCE * mini_slots / len(channels)

    def total(price: float) -> float:
        gains = (count * relaxed[c].gain(price, tolerance) for c, count in copies.items())
        return float(sum(gains) + price * any_idle)

    return _least(total, 0, mini_slots) / mini_slots


def _least(convex: Callable[[float], float], low: float, high: float) -> float:
    """The least value met in a golden-section search."""
    inner = low + _GOLDEN * (high - low)
    least = convex(inner)
    for _ in range(_PRICES):
        # The ends swap, so that `inner` is always the point nearer to `high`.
        other = high + _GOLDEN * (low - high)
        if (value := convex(other)) < least:
            high, inner, least = inner, other, value
        else:
            low, high = high, other
    return least
