"""What a slot-level run counts, and the intervals that follow from it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..model.arrays import Floats

BATCHES = 20


class Result(NamedTuple):
    """Counts for equal parts of the run, which are long enough to be nearly independent."""

    slots: Floats
    sent: Floats
    delivered: Floats
    # Packets that met a primary user, and that met a peer's packet.
    collisions: Floats
    peer_collisions: Floats
    # The primary users' busy periods, and those that a packet overlapped.
    periods: Floats
    hits: Floats

    @property
    def throughput(self) -> float:
        return float(self.delivered.sum() / self.slots.sum())

    @property
    def ci95(self) -> float:
        return half_width(self.delivered, self.slots)

    @property
    def collision_rate(self) -> float:
        return float(self.collisions.sum() / max(self.sent.sum(), 1))

    @property
    def peer_collision_rate(self) -> float:
        return float(self.peer_collisions.sum() / max(self.sent.sum(), 1))

    @property
    def primary_hit(self) -> float:
        return float(self.hits.sum() / max(self.periods.sum(), 1))


def half_width(counts: Floats, out_of: Floats) -> float:
    """Of the 95% interval for the ratio of the sums, by the method of batch means."""
    if len(counts) < 2 or not out_of.sum():
        return 1.0
    residuals = counts - out_of * counts.sum() / out_of.sum()
    error = residuals.std(ddof=1) / np.sqrt(len(counts)) / out_of.mean()
    return float(special.stdtrit(len(counts) - 1, 0.975) * error)
