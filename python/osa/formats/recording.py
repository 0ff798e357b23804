"""An IQ recording, whatever its format: where its samples lie on disk, and when they were taken."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files import reading
from ..model.arrays import Floats
from ..model.plan import Plan

Samples = NDArray[np.complex64]

# NumPy has no 24-bit integer, so the three bytes of one are read as they are.
INT24 = np.dtype("V3")
MAX_SEGMENTS = 100_000
# Beyond this, powers overflow single precision.
MAX_MAGNITUDE = 1e12
_BLOCK_SAMPLES = 1 << 16


class Segment(NamedTuple):
    """Samples that follow each other without a break, on disk and in time."""

    # In bytes from the start of the file.
    offset: int
    samples: int
    # The time of the first, in samples from the start of the recording.
    start: int = 0


@dataclass(frozen=True)
class Recording:
    """`component` is the type of each I and Q. Time between `segments` was not recorded."""

    path: Path
    component: np.dtype[Any]
    segments: list[Segment]
    sample_rate: float | None = None
    center_hz: float | None = None
    # The number of receivers whose samples alternate in the file, and the one to read.
    streams: int = 1
    stream: int = 0
    # The plan of the gr-osa run that made it, and a time at which one of its mini-slots began.
    plan: Plan | None = None
    slot_start: int = 0
    # That run's own bursts, a row each: start and end in samples, low and high edge in Hz.
    own_bursts: Floats = field(default_factory=lambda: np.empty((0, 4)))
    warnings: list[str] = field(default_factory=list)

    @property
    def samples(self) -> int:
        """The samples that are stored."""
        return sum(segment.samples for segment in self.segments)

    @property
    def span(self) -> int:
        """The samples from the first to the last, those lost in gaps included."""
        return max((segment.start + segment.samples for segment in self.segments), default=0)

    def read(self, segment: Segment, first: int, count: int) -> Samples:
        """So many samples from `first` in `segment`, scaled so that an integer's range is ±1."""
        frame = 2 * self.streams * self.component.itemsize
        with reading(self.path), open(self.path, "rb") as file:
            file.seek(segment.offset + first * frame)
            stored = np.fromfile(file, self.component, 2 * self.streams * count)
        if len(stored) < 2 * self.streams * count:
            raise InputError(f"{self.path}: sample {first}: the file shrank while being read")
        pairs = np.ascontiguousarray(stored.reshape(count, self.streams, 2)[:, self.stream])
        return _scaled(pairs.ravel()).view(np.complex64)

    def blocks(self, limit: int | None = None) -> Iterator[Samples]:
        """The first `limit` stored samples, or all, with gaps closed and unusable samples zero."""
        left = limit or self.samples
        for segment in self.segments:
            total = min(segment.samples, left)
            left -= total
            for first in range(0, total, _BLOCK_SAMPLES):
                block = self.read(segment, first, min(_BLOCK_SAMPLES, total - first))
                if not all_usable(block):
                    block[~usable(block)] = 0
                yield block


def _scaled(stored: NDArray[Any]) -> NDArray[np.float32]:
    if stored.dtype == INT24:
        padded = np.zeros((len(stored), 4), dtype=np.uint8)
        padded[:, 1:] = stored.view(np.uint8).reshape(-1, 3)
        stored = padded.view("<i4").ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(np.float32, copy=False)
    if stored.dtype.kind != "f":
        full_scale = 2 ** (8 * stored.dtype.itemsize - 1)
        if stored.dtype.kind == "u":
            values -= full_scale - 0.5
        values /= full_scale
    return values


def all_usable(samples: Samples) -> bool:
    """Quicker than `usable(samples).all()`."""
    values = samples.view(np.float32)
    return bool(values.min() > -MAX_MAGNITUDE and values.max() < MAX_MAGNITUDE)


def usable(samples: Samples) -> NDArray[np.bool_]:
    """Which samples are numbers of a size that can be sensed."""
    return np.asarray((abs(samples.real) < MAX_MAGNITUDE) & (abs(samples.imag) < MAX_MAGNITUDE))


def whole_samples(size: int, frame: int, warnings: list[str]) -> int:
    """The samples of `frame` bytes in `size` bytes. Adds a warning if bytes are left over."""
    samples, spare = divmod(max(size, 0), frame)
    if spare:
        warnings.append(
            f"truncated: the last {spare} byte(s) make no whole {frame}-byte sample, "
            "and are left out"
        )
    return samples
