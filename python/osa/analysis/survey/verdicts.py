"""Takes a survey's verdicts as they come: into a trace, into counts, and into a picture."""

from typing import TextIO

import numpy as np

from ...errors import InputError
from ...formats.trace import MAX_CELLS, TraceWriter
from ...model.arrays import BUSY, UNKNOWN, Floats, Ints, States

PICTURE_ROWS = 400
LEVEL_STEP_DB = 0.25
LEVELS_DB = np.arange(-300, 300, LEVEL_STEP_DB)


class Picture:
    """A waterfall of fixed size, however many `slots` it spans.

    Frequency is counted in channels, so that channel i runs from i to i + 1. The waterfall's
    columns fill `extent`. Each of its rows holds the peak of `slots_per_row` mini-slots.
    """

    def __init__(
        self, slots: int, channels: int, columns: int, extent: tuple[float, float]
    ) -> None:
        self.slots_per_row = -(-slots // PICTURE_ROWS)
        self.extent = extent
        rows = -(-slots // self.slots_per_row)
        self.waterfall_db = np.full((rows, columns), np.nan)
        # Mini-slots, by [row, channel].
        self.busy = np.zeros((rows, channels))
        self.known = np.zeros((rows, channels))
        # How often each channel had each of `LEVELS_DB`.
        self.level_counts = np.zeros((channels, len(LEVELS_DB)), dtype=np.int32)

    def _rows(self, slots: Ints) -> tuple[Ints, Ints]:
        """The rows that rising `slots` fall in, and where each row's first one stands."""
        rows, starts = np.unique(slots // self.slots_per_row, return_index=True)
        return rows, starts

    def add_spectra(self, slots: Ints, spectra_db: Floats) -> None:
        """`spectra_db` is indexed [mini-slot, column]."""
        rows, starts = self._rows(slots)
        peaks = np.fmax.reduceat(spectra_db, starts)
        self.waterfall_db[rows] = np.fmax(self.waterfall_db[rows], peaks)

    def add_verdicts(self, slots: Ints, states: States, levels_db: Floats) -> None:
        rows, starts = self._rows(slots)
        self.busy[rows] += np.add.reduceat(states == BUSY, starts, dtype=float)
        self.known[rows] += np.add.reduceat(states != UNKNOWN, starts, dtype=float)
        shown = np.isfinite(levels_db) & (states != UNKNOWN)
        steps = np.round((levels_db[shown] - LEVELS_DB[0]) / LEVEL_STEP_DB).astype(int)
        np.add.at(self.level_counts, (np.nonzero(shown)[1], steps.clip(0, len(LEVELS_DB) - 1)), 1)


class Verdicts:
    """The verdicts on `slots` mini-slots. Those that are never added are unknown.

    They are written to `file` if there is one, kept in `trace` if `keep` is set, and drawn in
    `picture` once that is set. Without `keep`, memory does not grow with `slots`.
    """

    def __init__(
        self, slots: int, channels: int, step_s: float | None, file: TextIO | None, keep: bool
    ) -> None:
        if keep and slots * channels > MAX_CELLS:
            raise InputError(
                f"{slots} mini-slots of {channels} channels are over the limit of {MAX_CELLS} "
                "cells in memory: use longer mini-slots, or only write the trace"
            )
        self.slots = slots
        self.step_s = step_s
        self.trace = np.full((slots, channels), UNKNOWN, dtype=np.int8) if keep else None
        self.picture: Picture | None = None
        self.busy = np.zeros(channels, dtype=np.int64)
        self.known = np.zeros(channels, dtype=np.int64)
        # The mini-slots up to the last one added.
        self.done = 0
        self._writer = TraceWriter(file, channels, step_s) if file else None

    def add(self, slots: Ints, states: States, levels_db: Floats) -> None:
        """`slots` rise from call to call. The others are indexed [mini-slot, channel]."""
        self.busy += (states == BUSY).sum(axis=0)
        self.known += (states != UNKNOWN).sum(axis=0)
        self.done = int(slots[-1]) + 1
        if self.trace is not None:
            self.trace[slots] = states
        if self.picture:
            self.picture.add_verdicts(slots, states, levels_db)
        if self._writer:
            breaks = np.flatnonzero(np.diff(slots) > 1) + 1
            for first, run in zip(slots[[0, *breaks]], np.split(states, breaks), strict=True):
                self._writer.skip(int(first) - self._writer.slots)
                self._writer.write(run)

    def finish(self) -> None:
        if self._writer:
            self._writer.skip(self.slots - self._writer.slots)
