"""What a channel's recent past says about an idle period, beyond its age.

An online logistic regression, shared by the channels, adds to the log-odds of the period ending.
Its features are fixed when the period begins: the recent duty and the last periods' lengths, each
crossed with the age, and how far the age is from repeating the last idle period or the last cycle.
"""

import numpy as np

from ..model.arrays import Flags, Floats, Ints

_CLASSES = 8
_AGE_CLASS = np.log2(np.arange(2**_CLASSES) + 1).astype(int).clip(max=_CLASSES - 1)
_LENGTH_CLASS = _AGE_CLASS.tolist()
_DUTY_MEMORIES = (16, 128)
_CROSSED, _TIMED = 4, 2
_LAG_REACH = 6
_FEATURE_SIZE = _CLASSES * _CLASSES
# Sets how many events a weight needs before it moves, and how fast it can go on moving.
_STIFFNESS, _MEMORY_SLOTS = 12.0, 8000


class _History:
    """One channel's last periods."""

    def __init__(self) -> None:
        self.duties = [0.5] * len(_DUTY_MEMORIES)
        self.idle = self.earlier_idle = self.cycle = self.earlier_cycle = self.busy = 0

    def end_period(self, busy: bool, length: int) -> None:
        self.duties = [
            busy + (duty - busy) * (1 - 1 / memory) ** length
            for duty, memory in zip(self.duties, _DUTY_MEMORIES, strict=True)
        ]
        if busy:
            self.busy = length
        else:
            self.earlier_idle, self.idle = self.idle, length
            self.earlier_cycle, self.cycle = self.cycle, self.busy + length

    def features(self) -> list[int]:
        """Each feature's first weight, then the age at which each timed feature's range starts."""
        fast, slow = self.duties
        return [
            int(fast * 7.999) * _CLASSES,
            int(slow * 7.999) * _CLASSES + _FEATURE_SIZE,
            _LENGTH_CLASS[min(max(self.busy - 1, 0), 255)] * _CLASSES + 2 * _FEATURE_SIZE,
            _LENGTH_CLASS[min(max(self.idle - 1, 0), 255)] * _CLASSES + 3 * _FEATURE_SIZE,
            _regularity(self.idle, self.earlier_idle) + 4 * _FEATURE_SIZE,
            _regularity(self.cycle, self.earlier_cycle) + 5 * _FEATURE_SIZE,
            self.idle - 1 - _LAG_REACH,
            self.cycle - self.busy - 1 - _LAG_REACH,
        ]


def _regularity(length: int, earlier: int) -> int:
    long = length > 2 * _LAG_REACH
    return (2 * _LAG_REACH + 1) * (
        2 * long + (length > 3 and abs(length - earlier) <= 1 + length // 16)
    )


class Context:
    def __init__(self, channels: int) -> None:
        self._histories = [_History() for _ in range(channels)]
        # Replaced, never changed in place, so a learner can keep the version it saw.
        self.features = np.array([history.features() for history in self._histories])
        self._weights = np.zeros((_CROSSED + _TIMED) * _FEATURE_SIZE)
        self._curvature = np.zeros_like(self._weights)

    def end_periods(self, channels: list[int], busy: list[int], ages: list[int]) -> None:
        self.features = self.features.copy()
        for channel in channels:
            history = self._histories[channel]
            history.end_period(busy[channel] == 1, ages[channel] + 1)
            if busy[channel] == 1:
                self.features[channel] = history.features()

    @staticmethod
    def active(features: Ints, ages: Ints) -> Ints:
        """The weights in play, along a new first axis. `features` has its own axis first."""
        crossed = features[:_CROSSED] + _AGE_CLASS.take(ages, mode="clip")
        lag = np.minimum(np.maximum(ages - features[-_TIMED:], 0), 2 * _LAG_REACH)
        return np.concatenate([crossed, features[_CROSSED:-_TIMED] + lag])

    def adjust(self, odds: Floats, active: Ints) -> Floats:
        """The chance of ending, from the odds that age alone gives."""
        odds = odds * np.exp(self._weights.take(active).sum(axis=0))
        return np.asarray(odds / (1 + odds))

    def train(self, active: Ints, predicted: Floats, ended: Flags, slots: int) -> None:
        """One Newton step per weight."""
        index, size, features = active.ravel(), len(self._weights), len(active)
        gradient = np.bincount(index, np.tile(ended - predicted, features), size)
        fresh = np.bincount(index, np.tile(predicted * (1 - predicted), features), size)
        self._curvature += fresh - self._curvature * (slots / _MEMORY_SLOTS)
        # The features move together, so within a batch each may claim only its share of the error.
        step = gradient / (_STIFFNESS + self._curvature + features * fresh)
        self._weights += np.minimum(np.maximum(step, -0.5), 0.5)
