"""Policies of a few lines each."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import BUSY, IDLE, UNKNOWN
from ..model.occupancy import Occupancy
from ..model.packets import Outcome
from ..model.reward import idle_through
from .protocol import Policy, Setup, View


class Greedy(Policy):
    """The most good packets expected in this control slot."""

    def choose(self, view: View) -> int:
        return view.best(view.reward)


class Random(Policy):
    """Uniform over the idle channels."""

    def choose(self, view: View) -> int:
        return int(view.idle[self.setup.rng.integers(len(view.idle))])


class RoundRobin(Policy):
    """The next idle channel after the one used last."""

    last = -1

    def choose(self, view: View) -> int:
        self.last = int(view.idle[np.searchsorted(view.idle, self.last, "right") % len(view.idle)])
        return self.last


class Youngest(Policy):
    """The channel that fell idle most recently, as the paper advises."""

    def choose(self, view: View) -> int:
        return view.best(-view.age)


class Oldest(Policy):
    """The channel that has been idle longest."""

    def choose(self, view: View) -> int:
        return view.best(view.age)


class Quietest(Policy):
    """The lowest duty so far."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._busy, self._known = np.zeros((2, setup.channels))

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        self._busy += occupancy.state == BUSY
        self._known += occupancy.state != UNKNOWN

    def choose(self, view: View) -> int:
        return view.best(-self._busy / np.maximum(self._known, 1))


class Counted(Policy):
    """The longest expected run, by each channel's stay rates counted per age."""

    _AGES = 64

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._stayed, self._seen = np.zeros((2, setup.channels, self._AGES))
        self._channels = np.arange(setup.channels)
        self._last: Occupancy | None = None

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        if last := self._last:
            cells = self._channels, np.minimum(last.age, self._AGES - 1)
            self._seen[cells] += (last.state == IDLE) & (occupancy.state != UNKNOWN)
            self._stayed[cells] += (last.state == IDLE) & (occupancy.state == IDLE)
        self._last = occupancy

    def choose(self, view: View) -> int:
        ages = np.minimum(view.age[:, None] + np.arange(self.setup.mini_slots), self._AGES - 1)
        cells = self._channels[:, None], ages
        return view.best(idle_through((self._stayed[cells] + 1) / (self._seen[cells] + 2)).sum(1))


class Thompson(Policy):
    """Each channel is a bandit's arm that pays the share of a control slot it delivers."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._plays, self._paid = np.zeros((2, setup.channels))

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            self._paid[outcome.channel] += outcome.good / self.setup.mini_slots

    def choose(self, view: View) -> int:
        unpaid = np.maximum(self._plays - self._paid, 0)
        channel = view.best(self.setup.rng.beta(1 + self._paid, 1 + unpaid))
        self._plays[channel] += 1
        return channel
