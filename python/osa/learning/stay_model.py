"""What has been learned of occupancy at one moment, and the forecasts that follow from it.

The log-odds of a user returning to an idle channel are those that its idle age gives, plus a
weighted sum of features. A logistic regression, shared by the channels, learns the weights.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.laws import TableLaw
from .stay_counts import BINS, age_bin, table_law

# A constant, the two echoes, and the two echoes times the youth of the idle period.
FEATURES = 5
_HALF_YOUTH_AGE = 8.0
_RISK_SIGMAS = 1.5


def youth(ages: Ints) -> Floats:
    """One for a fresh idle period, falling to zero for an old one."""
    return _HALF_YOUTH_AGE / (ages + _HALF_YOUTH_AGE)


class Counted(NamedTuple):
    """By [channel, busy, age bin]: the mini-slots seen, the chance that a period ends, and how
    many endings that rests on."""

    exposure: Floats
    hazards: Floats
    endings: Floats


class StayModel:
    """Never changes. `echoes` are [band's or own, channel, mini-slot after `slot`]."""

    def __init__(self, counted: Counted, slot: int, echoes: Floats, weights: Floats) -> None:
        self.counted = counted
        self._slot, self._echoes = slot, echoes
        _, channels, self._reach = echoes.shape
        self._channels = np.arange(channels)[:, None]
        self._bin_rows = self._channels * BINS
        idle = counted.hazards[:, 0]
        self.log_odds = np.log(idle / (1 - idle))
        self._by_age = self.log_odds + weights[0]
        # The last column stays zero, and serves every mini-slot that is out of reach.
        self._by_slot = np.zeros((2, channels, self._reach + 1))
        self._by_slot[..., :-1] = np.tensordot(weights[1:].reshape(2, 2), echoes, 1)
        self._slot_rows = self._channels * (self._reach + 1)

    def idle_stay(self, slots: Ints, ages: Ints) -> Floats:
        """The chance of staying idle after `slots` at these `ages`, [..., channel, mini-slot]."""
        cells = self._slot_rows + np.minimum(abs(slots - self._slot), self._reach)
        steady, young = self._by_slot
        log_odds = self._by_age.take(self._bin_rows + age_bin(ages)) + steady.take(cells)
        log_odds += young.take(cells) * youth(ages)
        return np.asarray(1 / (1 + np.exp(np.minimum(log_odds, 30))))

    def features(self, slots: Ints, channels: Ints, ages: Ints) -> Floats:
        """[feature, case], for idle channels in these mini-slots."""
        ahead = abs(slots - self._slot)
        echoes = self._echoes[:, channels, np.minimum(ahead, self._reach - 1)]
        echoes *= ahead < self._reach
        return np.vstack([np.ones(len(slots)), echoes, echoes * youth(ages)])

    def risk(self, ages: Ints, stay: Floats) -> Floats:
        """1 - `stay`, raised by as much as it may have been underestimated."""
        endings = self.counted.endings[self._channels, 0, age_bin(ages)]
        return np.asarray(np.minimum((1 - stay) * (1 + _RISK_SIGMAS / np.sqrt(endings)), 1))

    def law(self, channel: int) -> TableLaw:
        """A channel's law, by age alone."""
        return table_law(self.counted.exposure[channel], self.counted.hazards[channel])


class Regression:
    """An online logistic regression, which takes one Newton step for each batch of cases."""

    # How much evidence a weight needs before it moves, and how long evidence is kept.
    _STIFFNESS = 10 * np.eye(FEATURES)
    _MEMORY_SLOTS = 8000

    def __init__(self) -> None:
        self.weights = np.zeros(FEATURES)
        self._curvature = np.zeros((FEATURES, FEATURES))

    def train(self, features: Floats, offsets: Floats, happened: Floats, slots: int) -> None:
        """`features` are [feature, case], and `offsets` the log-odds without them."""
        predicted = 1 / (1 + np.exp(-np.clip(offsets + self.weights @ features, -30, 30)))
        errors = happened - predicted
        # Where a sure prediction was wrong, the usual curvature is near zero and would overshoot.
        spread = np.maximum(predicted * (1 - predicted), errors**2 / 2)
        self._curvature *= 1 - slots / self._MEMORY_SLOTS
        self._curvature += (features * spread) @ features.T
        step = np.linalg.solve(self._curvature + self._STIFFNESS, features @ errors)
        self.weights = self.weights + step
