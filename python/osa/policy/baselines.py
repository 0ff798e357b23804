"""Policies of a few lines each."""

from .protocol import Policy, View


class Greedy(Policy):
    """The most packets expected in this control slot."""

    def choose(self, view: View) -> int:
        return int(view.idle[view.reward[view.idle].argmax()])


class Random(Policy):
    """Uniform over the idle channels."""

    def choose(self, view: View) -> int:
        return int(view.idle[self.setup.rng.integers(len(view.idle))])
