"""Policies that are shown ground truth. They mark what is possible, and run only at slot level."""

import numpy as np

from ..formats.settings import Scenario
from ..model.arrays import IDLE
from ..model.fading import stationary_belief
from ..policy.protocol import Policy, Setup, View
from .world import Stretch


class Oracle(Policy):
    """A policy that the simulation tells the true scenario and some ground truth."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup)
        self._scenario = scenario

    def show(self, stretch: Stretch) -> None:
        """Called before each stretch, which holds whole control slots."""

    def report(self, slot: int, stretch: Stretch) -> None:
        """Called with the last packet before each choice, at least."""


class Genie(Oracle):
    """Greedy, but told every channel's fading along with each packet's outcome."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup, scenario)
        p, r = np.array([(c.fading.p, c.fading.r) for c in scenario.channels], dtype=float).T
        self._share, self._memory = stationary_belief(p, r)[:, None], (p - r)[:, None]
        self._ahead = np.arange(setup.mini_slots)
        self._reported = 0, np.array([channel.start_belief for channel in scenario.channels])

    def report(self, slot: int, stretch: Stretch) -> None:
        self._reported = slot, stretch.good[slot - stretch.first]

    def choose(self, view: View) -> int:
        slot, good = self._reported
        kept = self._memory ** (self._ahead + (view.slot - slot))
        beliefs = self._share + (good[:, None] - self._share) * kept
        return view.best((view.sending * beliefs).sum(axis=1))


class Clairvoyant(Oracle):
    """Sees the whole control slot ahead. No policy can deliver more from the same choices."""

    def show(self, stretch: Stretch) -> None:
        shape = -1, self.setup.mini_slots, self.setup.channels
        idle = (stretch.state == IDLE).reshape(shape)
        # The packets from each mini-slot to the end of its control slot, found backward.
        packets = (idle & (stretch.good & ~stretch.packet).reshape(shape)).astype(int)
        rechooses = self._scenario.scheduler.on_return == "rechoose"
        after_return = np.zeros((len(idle), 1), dtype=int)
        for slot in reversed(range(1, self.setup.mini_slots)):
            if rechooses:
                any_idle = idle[:, slot].any(axis=1, keepdims=True)
                best = np.max(packets[:, slot] * idle[:, slot], axis=1, keepdims=True)
                after_return = np.where(any_idle, best, after_return)
            packets[:, slot - 1] += np.where(idle[:, slot], packets[:, slot], after_return)
        self._first, self._packets = stretch.first, packets.reshape(stretch.state.shape)

    def choose(self, view: View) -> int:
        return view.best(self._packets[view.slot - self._first])


ORACLES: dict[str, type[Oracle]] = {"genie": Genie, "clairvoyant": Clairvoyant}
