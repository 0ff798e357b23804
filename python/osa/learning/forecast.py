"""The chance that an idle channel stays so, over the coming control slot."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.laws import Law
from ..model.occupancy import Occupancy

_PAGE = 1024


class Forecast(Protocol):
    """What the scheduler knows of occupancy, given or learned."""

    def observe(self, occupancy: Occupancy) -> None:
        """Takes in each mini-slot, in order."""

    def learn(self) -> None:
        """The slow part of observing, to be called between mini-slots."""

    def idle_stay(self, slot: int, ages: Ints) -> Floats:
        """A row per channel, were it idle at this age in `slot`: the stay probability in each
        mini-slot from then on."""

    def risk(self, ages: Ints, stay: Floats) -> Floats:
        """1 - `stay`, raised by as much as it may have been underestimated."""

    def law(self, channel: int) -> Law:
        """A channel's law, by age alone."""


class KnownForecast:
    """Tabulates each law for young ages, and for the page of older ages last needed."""

    def __init__(self, laws: Sequence[Law], mini_slots: int) -> None:
        self._laws, self._ahead = laws, np.arange(mini_slots)
        self._span = np.arange(_PAGE + mini_slots)
        young = np.array([law.stay(False, self._span) for law in laws])
        self._pages = np.stack([young, young], axis=1)
        self._far_page = np.zeros(len(laws), dtype=np.int64)
        self._rows = np.arange(len(laws)) * 2 * len(self._span)

    def observe(self, occupancy: Occupancy) -> None:
        """The laws are given."""

    def learn(self) -> None:
        """The laws are given."""

    def idle_stay(self, slot: int, ages: Ints) -> Floats:
        if ages.max() >= _PAGE:
            page, ages = np.divmod(ages, _PAGE)
            for channel in np.flatnonzero((page > 0) & (page != self._far_page)):
                self._far_page[channel] = page[channel]
                far = page[channel] * _PAGE + self._span
                self._pages[channel, 1] = self._laws[channel].stay(False, far)
            ages = ages + (page > 0) * len(self._span)
        return np.asarray(self._pages.take((self._rows + ages)[:, None] + self._ahead))

    def risk(self, ages: Ints, stay: Floats) -> Floats:
        return 1 - stay

    def law(self, channel: int) -> Law:
        return self._laws[channel]
