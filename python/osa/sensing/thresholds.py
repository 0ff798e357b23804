"""The detector's limits in a form that can be applied elsewhere, ahead of the detector itself."""

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from .noise_statistics import band_wide

# Power in a gap is only the skirt of a signal this many times denser in a channel beside it.
_SKIRT = 30
# A signal this many times the floor may spill over the other channels.
LOUD_RATIO = 1000


def exceeding(ratios: Floats, factor: Floats, gaps: Ints) -> Flags:
    """By channel: whether it, or a gap at its edge, is above `factor` times its floor.

    `ratios` are powers over their floors: the channels', and then those of the `gaps`, which are
    numbered from the lowest channel's lower edge.
    """
    count = len(ratios) - len(gaps)
    over = ratios > factor
    busy = over[:count]
    if flagged := over[count:].nonzero()[0].tolist():
        excess = (ratios - 1).tolist()
        for index in flagged:
            gap = int(gaps[index])
            beside = slice(max(gap - 1, 0), min(gap + 1, count))
            densest = max(*excess[beside], 0 if gap in (0, count) else -math.inf)
            if _SKIRT * excess[count + index] > densest:
                busy[beside] = True
    return busy


class Thresholds(NamedTuple):
    """What the detector knew after mini-slot `slot`. This is the reference for lib/gate.

    `cells` marks the channels and the gaps that are measured. The next four arrays have an entry
    for each of those, and the last two for each channel. Limits are factors on the `floor`.
    """

    slot: int
    cells: Flags
    floor: Floats
    busy_above: Floats
    # A band that lies below this shows the floor to be wrong. Cells count by their `samples`.
    fallen_below: Floats
    samples: Floats
    # For one frame of the last look, and for the packet part.
    look_above: Floats
    heard_above: Floats

    def idle(self, powers: Floats, look: Floats) -> Flags:
        """From the powers in the sensing window, gaps last, and the highest in the last look."""
        count, cells = len(look), powers[self.cells]
        dead = not (cells.min() > 0 and math.isfinite(cells.max()))
        if dead or band_wide(cells / self.floor < self.fallen_below, self.samples):
            return np.zeros(count, dtype=bool)
        busy = exceeding(cells / self.floor, self.busy_above, np.flatnonzero(self.cells[count:]))
        return np.asarray(~busy & (look > 0) & (look / self.floor[:count] <= self.look_above))

    def claimed(self, powers: Floats, own: int | None) -> Flags:
        """Which channels somebody else used in a packet part. We sent on `own`, if on any."""
        floor = self.floor[: len(powers)]
        claimed = powers > floor * self.heard_above
        if own is not None:
            # Our own loud burst is heard all over the band.
            claimed &= not powers[own] > LOUD_RATIO * floor[own]
            claimed[own] = False
        return claimed
