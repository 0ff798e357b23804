"""A world's stretches, one mini-slot at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Flags, States
from ..model.occupancy import Listening
from .world import Stretch


class Moment(NamedTuple):
    """The primary users and the fading in one mini-slot. Arrays have an entry per channel."""

    state: States
    # What perfect listening would hear of the primary users.
    heard: Listening
    good: Flags
    stretch: Stretch


def moments(stretches: Iterable[Stretch]) -> Iterator[Moment]:
    for stretch in stretches:
        parts = (part.view(np.int8) for part in (stretch.turnaround, stretch.packet, stretch.guard))
        for state, good, *heard in zip(stretch.state, stretch.good, *parts, strict=True):
            yield Moment(state, Listening(*heard), good, stretch)
