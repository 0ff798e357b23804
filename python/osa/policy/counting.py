"""Baselines that rank the channels by counts of their occupancy."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import BUSY, IDLE, UNKNOWN, Floats, Ints, States
from ..model.occupancy import Occupancy
from ..model.packets import Outcome
from ..model.reward import idle_through
from .protocol import Policy, Setup, View

_MOST_UNCOUNTED_SLOTS = 256


class Counting(Policy):
    """A policy whose scores follow from the occupancy so far, and never from its own choices.

    Such scores can be worked out for many mini-slots at once. A simulation may therefore call
    `score_ahead` in place of `observe`.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._uncounted: list[Occupancy] = []
        self._first = 0
        self._every = 1
        self._scores = np.zeros((1, setup.channels))

    def count(self, state: States, age: Ints, rows: Ints) -> Floats:
        """Takes in the next mini-slots, [row, channel]. Returns the scores as of each of `rows`,
        which must rest on no later row."""
        raise NotImplementedError

    def score_ahead(self, first: int, state: States, age: Ints, every: int) -> None:
        """The mini-slots from `first`, with a choice in every so many of them."""
        self._first, self._every = first, every
        self._scores = self.count(state, age, np.arange(0, len(state), every))

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        self._uncounted.append(occupancy)
        if len(self._uncounted) >= _MOST_UNCOUNTED_SLOTS:
            self._catch_up()

    def _catch_up(self) -> None:
        _, state, age, _, _ = zip(*self._uncounted, strict=True)
        self._scores = self.count(np.array(state), np.array(age), np.array([len(state) - 1]))
        self._uncounted = []

    def choose(self, view: View) -> int:
        if self._uncounted:
            self._catch_up()
        row = min((view.slot - self._first) // self._every, len(self._scores) - 1)
        return view.best(self._scores[row])


class Quietest(Counting):
    """The lowest duty so far."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._busy, self._known = np.zeros((2, setup.channels))

    def count(self, state: States, age: Ints, rows: Ints) -> Floats:
        busy = self._busy + np.cumsum(state == BUSY, axis=0)
        known = self._known + np.cumsum(state != UNKNOWN, axis=0)
        self._busy, self._known = busy[-1], known[-1]
        return np.asarray(-busy[rows] / np.maximum(known[rows], 1))


class Counted(Counting):
    """The longest expected run, by each channel's stay rates counted per age."""

    _AGES = 64

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # Indexed [stayed or seen, channel and age].
        self._counts = np.zeros((2, setup.channels * self._AGES), dtype=np.int64)
        self._firsts = np.arange(setup.channels) * self._AGES
        self._last_state = np.full(setup.channels, UNKNOWN, dtype=np.int8)
        self._last_age = np.zeros(setup.channels, dtype=np.int64)

    def _cells(self, ages: Ints) -> Ints:
        return np.minimum(ages, self._AGES - 1) + self._firsts

    def count(self, state: States, age: Ints, rows: Ints) -> Floats:
        was_idle = np.vstack([self._last_state, state[:-1]]) == IDLE
        cells = self._cells(np.vstack([self._last_age, age[:-1]]))
        self._last_state, self._last_age = state[-1], age[-1]
        # Indexed [mini-slot ahead, row, channel].
        asked = self._cells(age[rows] + np.arange(self.setup.mini_slots)[:, None, None])
        # A step is keyed by its cell and then its row, so those so far in a cell lie together.
        keys = cells * len(state) + np.arange(len(state))[:, None]
        found, totals = [], []
        for counts, steps in zip(self._counts, (state == IDLE, state != UNKNOWN), strict=True):
            chosen = was_idle & steps
            new = np.bincount(cells[chosen], minlength=len(counts))
            up_to = np.sort(keys[chosen]).searchsorted(asked * len(state) + rows[:, None], "right")
            found.append((counts + new - new.cumsum())[asked] + up_to)
            totals.append(counts + new)
        self._counts = np.array(totals)
        stayed, seen = found
        return np.asarray(idle_through(np.moveaxis((stayed + 1) / (seen + 2), 0, -1)).sum(axis=-1))
