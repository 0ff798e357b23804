"""A power log once it is read: its levels in a temporary file, and what is known about them."""

import array
import struct
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..files import writing
from ..model.arrays import Flags, Floats, Ints
from .timestamps import Stamp, Timeline, seconds_of

# Stands for a bin that was measured, but whose level is no number. It may have overflowed.
NO_NUMBER = np.inf
_BATCH_LEVELS = 1 << 17
_SHAPE = struct.Struct("<II")


class LevelSpool:
    """Rows of levels kept on disk, so that a pipe can be gone through twice in flat memory.

    Later rows may be wider than earlier ones, which are then padded with NaN.
    """

    def __init__(self) -> None:
        self._folder = Path(tempfile.gettempdir())
        with writing(self._folder):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._pending: list[Floats] = []
        self._stamps = array.array("d")
        self.rows = 0
        self.width = 0

    def add(self, levels_db: Floats, stamp: Stamp | None) -> None:
        if len(levels_db) != self.width or len(self._pending) * (self.width + 16) > _BATCH_LEVELS:
            self._flush()
        self.width = len(levels_db)
        self._pending.append(levels_db)
        self.rows += 1
        if stamp:
            self._stamps.extend(stamp)

    def _flush(self) -> None:
        if self._pending:
            with writing(self._folder):
                self._file.write(_SHAPE.pack(len(self._pending), self.width))
                self._file.write(np.array(self._pending).tobytes())
                self._file.flush()
            self._pending = []

    def take_times(self) -> Floats:
        """Each row's time in seconds. Empty if rows came without stamps."""
        stamps, self._stamps = self._stamps, array.array("d")
        return seconds_of(np.frombuffer(stamps).reshape(-1, 3))

    def batches(self) -> Iterator[Floats]:
        """All the rows in order, as arrays [row, column]."""
        self._flush()
        self._file.seek(0)
        while shape := self._file.read(_SHAPE.size):
            rows, width = _SHAPE.unpack(shape)
            levels = np.full((rows, self.width), np.nan)
            levels[:, :width] = np.frombuffer(self._file.read(8 * rows * width)).reshape(rows, -1)
            yield levels

    def close(self) -> None:
        self._file.close()


@dataclass(frozen=True)
class Bins:
    """The frequency bins of a sweep, lowest first."""

    frequencies_hz: Floats
    # Each bin's column in the spool.
    columns: Ints
    # False at the edges of a hop, where the receiver's filter lowers the noise.
    in_passband: Flags
    # The stretches that were swept, as (low, high) in Hz.
    ranges_hz: list[tuple[float, float]]


@dataclass(frozen=True)
class PowerLog:
    """A reading is one sweep, or one line of columns. `bins` is None for columns."""

    spool: LevelSpool
    bins: Bins | None
    timeline: Timeline
    step_s: float | None
    warnings: list[str] = field(default_factory=list)

    @property
    def slots(self) -> int:
        """The mini-slots that the log spans, gaps included."""
        return self.spool.rows + int(self.timeline.missing.sum())

    def batches(self) -> Iterator[tuple[Ints, Floats]]:
        """Mini-slot numbers, and levels in dB [reading, bin]: NaN if not measured, or NO_NUMBER."""
        first = 0
        for levels in self.spool.batches():
            ordered = levels[:, self.bins.columns] if self.bins else levels
            yield self.timeline.slots(first, len(levels)), ordered
            first += len(levels)
