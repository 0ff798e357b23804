"""Policies of a few lines each."""

from collections.abc import Sequence

from ..model.occupancy import Occupancy
from ..model.packets import Outcome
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
        self.last = int(view.idle[view.idle.searchsorted(self.last, "right") % len(view.idle)])
        return self.last


class Stay(RoundRobin):
    """The same channel while its packets arrive, else the next idle one."""

    works = False

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.channel == self.last:
                self.works = outcome.good

    def choose(self, view: View) -> int:
        if self.works and self.last in view.idle.tolist():
            return self.last
        self.works = False
        return super().choose(view)


class Youngest(Policy):
    """The channel that fell idle most recently, as the paper advises."""

    def choose(self, view: View) -> int:
        return view.best(-view.age)


class Oldest(Policy):
    """The channel that has been idle longest."""

    def choose(self, view: View) -> int:
        return view.best(view.age)


class Thompson(Policy):
    """Each channel is a bandit's arm that pays the share of a control slot it delivers."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._plays = [0] * setup.channels
        self._delivered = [0] * setup.channels

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            self._delivered[outcome.channel] += outcome.good

    def _draw(self, channel: int) -> float:
        paid = self._delivered[channel] / self.setup.mini_slots
        return self.setup.rng.beta(1 + paid, 1 + max(self._plays[channel] - paid, 0))

    def choose(self, view: View) -> int:
        channel: int = max(view.idle.tolist(), key=self._draw)
        self._plays[channel] += 1
        return channel
