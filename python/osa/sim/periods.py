"""Primary users' busy periods in continuous time, from rows of states or from a law.

Time is in mini-slots from the start of the run, and need not be whole.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import IDLE, Floats, States
from ..model.channel import Start
from ..model.laws import Law, TableLaw, age_nodes

# A busy period is known by its user and its start. Its edges in frequency are relative to the
# band's centre. An infinite end means that it outlasts the time that was asked about.
PERIOD_FIELDS = ("user", "low_hz", "high_hz", "start", "end")
PERIOD = np.dtype([(name, float) for name in PERIOD_FIELDS])
Periods = NDArray[np.void]
# A source yields periods, with the time up to which they are complete. It repeats an unfinished
# period in its next chunk.
Source = Iterator[tuple[Periods, float]]

_CYCLES = 256
_EXACT_AGES, _AGE_RATIO, _OLDEST = 1024, 1.02, 10**12
_LEAST_STAY = 1e-300


def _periods(user: Floats | int, start: Floats, end: Floats) -> Periods:
    periods = np.zeros(len(start), PERIOD)
    periods["user"], periods["start"], periods["end"] = user, start, end
    return periods


def from_rows(chunks: Iterable[tuple[States, Floats | None]], step: float) -> Source:
    """The periods of chunks of states [row, user], in which a row lasts `step` mini-slots.

    Unknown counts as busy. A chunk may come with an array of its shape that tells, for a period
    starting in a row, how many rows earlier it really starts.
    """
    first = 0
    began: Floats | None = None
    for rows, early in chunks:
        count, users = rows.shape
        if began is None:
            began = np.full(users, np.nan)
        # Each user's states, after its last of the chunk before, and between two idle columns.
        busy = np.zeros((users, count + 3), dtype=np.int8)
        busy[:, 1] = ~np.isnan(began)
        busy[:, 2:-1] = rows.T != IDLE
        changes = np.diff(busy)
        user, rise = np.nonzero(changes > 0)
        fall = np.nonzero(changes < 0)[1]
        row = rise - 1
        lead = 0 if early is None else early[row, user]
        start = np.where(row < 0, began[user], (first + row - lead) * step)
        unfinished = fall == count + 1
        end = np.where(unfinished, np.inf, (first + fall - 1) * step)
        began = np.full(users, np.nan)
        began[user[unfinished]] = start[unfinished]
        first += count
        # The next chunk may hold a period that starts early, in this one's last row.
        yield _periods(user.astype(float), start, end), (first - 1) * step


class _Lengths:
    """Draws how many steps a law's busy or idle periods last, by inverting their survival."""

    def __init__(self, law: Law, busy: bool) -> None:
        listed = max(len(law.stay_idle), len(law.stay_busy)) if isinstance(law, TableLaw) else 0
        self._ages = age_nodes(max(_EXACT_AGES, listed + 1), _AGE_RATIO, _OLDEST)
        hazard = -np.log(np.maximum(law.stay(busy, self._ages[:-1]), _LEAST_STAY))
        self._total_hazard = np.append(0, np.cumsum(hazard * np.diff(self._ages)))

    def draw(self, rng: np.random.Generator, count: int, age: int = 0) -> Floats:
        """The steps left to `count` periods of this age; infinite for one that never ends."""
        reached = np.interp(age, self._ages, self._total_hazard) + rng.exponential(size=count)
        last_age: Floats = np.floor(
            np.interp(reached, self._total_hazard, self._ages, right=np.inf)
        )
        return last_age + (1.0 - age)


def from_law(law: Law, start: Start, step: float, user: int, rng: np.random.Generator) -> Source:
    """The periods of one user whose law takes a step every `step` mini-slots.

    Each busy period is a whole number of steps long, and is delayed by a random part of a step.
    So no step, not even one that divides the mini-slot, keeps the user in time with us.
    """
    idle, busy = _Lengths(law, False), _Lengths(law, True)
    now = 0.0
    while True:
        gaps, lengths = idle.draw(rng, _CYCLES), busy.draw(rng, _CYCLES)
        delays = rng.random(_CYCLES)
        if not now and start.busy:
            gaps[0] = delays[0] = 0
            lengths[0] = busy.draw(rng, 1, start.age)[0]
        elif not now:
            gaps[0] = idle.draw(rng, 1, start.age)[0]
        edges = now + np.cumsum(np.column_stack([gaps, lengths])).reshape(-1, 2)
        now = edges[-1, 1]
        times = (edges + delays[:, None])[np.isfinite(edges[:, 0])] * step
        yield _periods(user, times[:, 0], times[:, 1]), now * step


def always_on(user: int) -> Source:
    yield _periods(user, np.zeros(1), np.full(1, np.inf)), math.inf


class Playback:
    """Reads a source in order of time."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._held = np.zeros(0, PERIOD)
        self._complete_until = 0.0

    def between(self, start: float, end: float) -> Periods:
        """The periods that overlap this time. `start` must not fall from call to call."""
        chunks = [self._held[self._held["end"] > start]]
        while self._complete_until < end:
            chunks[-1] = chunks[-1][np.isfinite(chunks[-1]["end"])]
            chunk, self._complete_until = next(self._source)
            chunks.append(chunk[chunk["end"] > start])
        self._held = np.concatenate(chunks) if len(chunks) > 1 else chunks[0]
        return self._held[self._held["start"] < end]
