"""What a slot-level run counts, and the intervals that follow from it."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from .score import PrimaryHits
from .world import Stretch, World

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


class Counter:
    """Counts a run of `slots` mini-slots, a stretch at a time."""

    def __init__(self, world: World, slots: int) -> None:
        self._world, self._slots = world, slots
        self._hits = PrimaryHits()
        self._counts = np.zeros((len(Result._fields), min(BATCHES, slots)))

    def add(self, stretch: Stretch, used: Ints, met_peer: Flags | None = None) -> None:
        """`used` is the channel sent on in each mini-slot, or -1. The run's last may stop short."""
        rows, batches = np.arange(len(used)), self._counts.shape[1]
        batch = (stretch.first + rows) * batches // self._slots
        sent = used >= 0
        met_peer = np.zeros_like(sent) if met_peer is None else met_peer
        collided = sent & stretch.packet[rows, used]
        delivered = sent & stretch.good[rows, used] & ~(collided | met_peer)
        for counts, chosen in zip(
            self._counts, (rows, sent, delivered, collided, met_peer), strict=False
        ):
            counts += np.bincount(batch[chosen], minlength=batches)
        self._counts[5:, batch[-1]] += self._hits.add_stretch(self._world, stretch, used)

    def result(self) -> Result:
        return Result(*self._counts)


def student_t(degrees: int) -> float:
    """The half width of a 95% interval, in standard errors."""
    if degrees == BATCHES - 1:
        # The usual case, which spares a comparison the import of SciPy.
        return 2.093024054408263
    from scipy import special

    return float(special.stdtrit(degrees, 0.975))


def half_width(counts: Floats, out_of: Floats) -> float:
    """Of the 95% interval for the ratio of the sums, by the method of batch means."""
    if len(counts) < 2 or not out_of.sum():
        return 1.0
    residuals = counts - out_of * counts.sum() / out_of.sum()
    error = residuals.std(ddof=1) / np.sqrt(len(counts)) / out_of.mean()
    return float(student_t(len(counts) - 1) * error)
