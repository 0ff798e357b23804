"""Stay probabilities by age, from counts that borrow strength across ages and channels."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import Flags, Floats, Ints, States
from ..model.laws import Law, TableLaw, age_nodes
from ..model.reward import idle_through

# The youngest age of each bin.
BIN_AGES = age_nodes(32, 1.12, 4096)
BINS = len(BIN_AGES)
_BIN_OF_AGE = np.searchsorted(BIN_AGES, np.arange(BIN_AGES[-1] + 1), "right") - 1
# From this age on bins are wide, and a period of unknown start is counted as if it were known.
_CENSORING_IGNORED_AT = 32
_LONGEST_TABLE = 1024

# What each level of borrowing is worth, in ended periods.
_BAND_PRIOR, _CHANNEL_PRIOR, _BIN_PRIOR = 1.0, 2.0, 6.0
_distance = np.subtract.outer(np.log(BIN_AGES + 1.5), np.log(BIN_AGES + 1.5))
_NEARBY = np.exp(-np.abs(_distance) / 0.35)


def age_bin(ages: Ints) -> Ints:
    """The index in `BIN_AGES` of each age."""
    return np.asarray(_BIN_OF_AGE.take(ages, mode="clip"))


def countable(state: States, age: Ints, censored: Flags, following: States) -> Flags:
    """Steps between two known mini-slots, from an age that is known well enough."""
    return (state >= 0) & (following >= 0) & (~censored | (age >= _CENSORING_IGNORED_AT))


class StayCounts:
    """Per [channel, busy, age bin]: `exposure`, the mini-slots seen, and `endings`, those after
    which the state changed."""

    def __init__(self, channels: int) -> None:
        self.exposure = np.zeros((channels, 2, BINS))
        self.endings = np.zeros((channels, 2, BINS))
        self._rows = np.arange(channels) * 2 * BINS

    def cells(self, state: States, age: Ints) -> Ints:
        """Flat indices, for arrays whose last axis is the channel."""
        return np.asarray(self._rows + (state > 0) * BINS + age_bin(age))

    def add(self, cells: Ints, ended: Flags) -> None:
        """Counts a mini-slot in each of `cells`, and an ending where `ended`."""
        shape, size = self.exposure.shape, self.exposure.size
        self.exposure += np.bincount(cells, minlength=size).reshape(shape)
        self.endings += np.bincount(cells[ended], minlength=size).reshape(shape)

    def scale(self, factor: Floats | float) -> None:
        """Forgets, by one factor or by one per channel."""
        factor = np.reshape(factor, (-1, 1, 1))
        self.exposure *= factor
        self.endings *= factor

    def assume(self, laws: Sequence[Law], slots: float) -> None:
        """Counts what `slots` mini-slots of these laws would show on average."""
        ages = np.arange(len(_BIN_OF_AGE))
        for channel, law in enumerate(laws):
            stay = np.array([law.stay(busy, ages) for busy in (False, True)])
            reached = idle_through(stay)
            reached *= slots / reached.sum()
            self.exposure[channel] += np.add.reduceat(reached, BIN_AGES, axis=1)
            self.endings[channel] += np.add.reduceat(reached * (1 - stay), BIN_AGES, axis=1)

    def hazards(self) -> tuple[Floats, Floats]:
        """The chance that a period ends in each bin, and how many endings that rests on.

        A channel's bin leans on the channel's nearby bins, those on the band's curve, and that on
        a curve which falls with age: a period that has lasted long is taken to last on.
        """
        exposure, endings = self.exposure, self.endings
        curve = 1 / (BIN_AGES + 4.0) * np.ones((2, 1))
        for seen, ended, prior in (
            (exposure.sum(axis=0), endings.sum(axis=0), _BAND_PRIOR),
            (exposure, endings, _CHANNEL_PRIOR),
        ):
            expected = seen * curve
            overall = (ended.sum(-1, keepdims=True) + prior) / (
                expected.sum(-1, keepdims=True) + prior
            )
            nearby = _smooth(ended) + prior
            curve = np.minimum(curve * nearby / (_smooth(expected) + prior / overall), 1)
            worth = np.minimum(_BIN_PRIOR, nearby)
            curve = (ended + worth) / (seen + worth / curve)
        return np.clip(curve, 1e-7, 1 - 1e-4), endings + worth

    def table(self, channel: int, hazards: Floats) -> TableLaw:
        return table_law(self.exposure[channel], hazards[channel])


def table_law(exposure: Floats, hazards: Floats) -> TableLaw:
    """From one channel's counts. It is listed up to the oldest well-observed age, and all older
    ages share the last entry."""
    tables = []
    for seen, hazard in zip(exposure, hazards, strict=True):
        older, ending = (np.cumsum(x[::-1])[::-1] for x in (seen, seen * hazard))
        observed = (older >= 1) & ((ending >= 5) | (older >= 200)) & (BIN_AGES <= _LONGEST_TABLE)
        last = int(np.flatnonzero(observed).max(initial=0))
        tail = ending[last] / older[last] if older[last] else hazard[last]
        listed = np.append(hazard[_BIN_OF_AGE[: BIN_AGES[last]]], tail)
        tables.append(tuple((1 - listed).round(7).tolist()))
    return TableLaw(*tables)


def _smooth(values: Floats) -> Floats:
    return (values.reshape(-1, BINS) @ _NEARBY).reshape(values.shape)
