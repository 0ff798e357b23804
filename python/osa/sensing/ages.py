"""From per-slot detections to ages."""

import numpy as np

from ..model.arrays import BUSY, IDLE, UNKNOWN, Flags, States, any_set
from ..model.occupancy import Occupancy


class AgeTracker:
    """Counts ages. Skipped and unknown mini-slots end a period: they are never idle time."""

    def __init__(self, channels: int) -> None:
        nothing = np.zeros(channels, dtype=bool)
        unknown = np.full(channels, UNKNOWN, dtype=np.int8)
        self._blank = Occupancy(-1, unknown, np.zeros(channels, dtype=np.int64), nothing, nothing)
        self._last = self._before_last = self._blank

    def update(self, slot: int, state: States, marginal: Flags | None = None) -> Occupancy:
        """`marginal` marks busy verdicts that noise alone could have caused."""
        last = self._last if slot == self._last.slot + 1 else self._blank
        same = state == last.state
        censored = last.censored
        # Usually all is known, and no period is censored.
        if UNKNOWN in last.state.tolist() or any_set(censored):
            same &= state != UNKNOWN
            censored = np.where(same, last.censored, last.state == UNKNOWN)
        age = (last.age + 1) * same
        if last.doubtful is not self._blank.doubtful:
            forgiven = last.doubtful & (state == IDLE)
            age = np.where(forgiven, self._before_last.age + 2, age)
            censored = np.where(forgiven, self._before_last.censored, censored)
        doubtful = self._blank.doubtful
        if marginal is not None and any_set(marginal):
            doubtful = marginal & (state == BUSY) & (last.state == IDLE)
        self._before_last, self._last = last, Occupancy(slot, state, age, censored, doubtful)
        return self._last
