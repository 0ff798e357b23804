"""Policies that are shown ground truth. They mark what is possible, and run only at slot level."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import IDLE
from ..model.channel import Channel
from ..model.fading import propagate
from ..model.reward import expected_packets
from ..policy.protocol import Policy, Setup, View
from .moments import Moment


class Oracle(Policy):
    """A policy that the simulation tells the channels' true parameters and some ground truth."""

    def __init__(self, setup: Setup, channels: Sequence[Channel]) -> None:
        super().__init__(setup)
        self._p, self._r = np.array([(c.fading.p, c.fading.r) for c in channels], dtype=float).T
        self._reported = 0, np.array([channel.start_belief for channel in channels])
        # From this mini-slot to the end of its control slot.
        self.coming: Sequence[Moment] = ()

    def report(self, slot: int, moment: Moment) -> None:
        """Called with every packet."""
        self._reported = slot, moment.good.astype(float)


class Genie(Oracle):
    """Greedy, but told every channel's fading along with each packet's outcome."""

    def choose(self, view: View) -> int:
        slot, good = self._reported
        belief = propagate(good, self._p, self._r, view.slot - slot)
        return view.best(expected_packets(view.sending, belief, self._p, self._r))


class Clairvoyant(Oracle):
    """Sees the whole control slot ahead. No policy can deliver more."""

    def choose(self, view: View) -> int:
        idle = np.logical_and.accumulate([moment.state == IDLE for moment in self.coming])
        clean = [moment.good & (moment.heard.heard_during == IDLE) for moment in self.coming]
        return view.best((idle & clean).sum(axis=0))


ORACLES: dict[str, type[Oracle]] = {"genie": Genie, "clairvoyant": Clairvoyant}
