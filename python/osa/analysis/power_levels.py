"""From a power log to occupancy.

A log does not say how its levels were averaged, so the noise's spread is measured, not derived.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage, special

from ..errors import InputError
from ..formats.power_log import HIGHEST_DB, LOWEST_DB, Reading
from ..model.arrays import UNKNOWN, Floats, States

_STEP_DB = 0.1
_LEVELS = np.arange(LOWEST_DB, HIGHEST_DB + _STEP_DB, _STEP_DB)
# Many logs are in whole decibels.
_LEAST_SPREAD_DB = 1.0
_BATCH_LEVELS = 4096
_ENOUGH_LEVELS = 32

Log = Callable[[], Iterator[Reading]]


class _Histogram:
    """Levels are counted in batches, since a reading may hold only one."""

    def __init__(self) -> None:
        self._counts, self._size = np.zeros(len(_LEVELS)), 0
        self._batch: list[Floats] = []

    def add(self, levels_db: Floats) -> None:
        self._batch.append(levels_db)
        self._size += len(levels_db)
        if self._size >= _BATCH_LEVELS:
            self.counts()

    def counts(self) -> Floats:
        levels = np.concatenate([np.empty(0), *self._batch])
        steps = np.round((levels[~np.isnan(levels)] - LOWEST_DB) / _STEP_DB).astype(int)
        self._counts += np.bincount(steps, minlength=len(_LEVELS))
        self._batch, self._size = [], 0
        return self._counts


def _threshold_db(counts: Floats, pfa: float) -> float:
    """The floor is the commonest level in the lower half; the spread is that of levels below it."""
    if not counts.any():
        raise InputError("every level is missing")
    median = np.searchsorted(np.cumsum(counts), counts.sum() / 2)
    floor = ndimage.gaussian_filter1d(counts, _LEAST_SPREAD_DB / _STEP_DB)[: median + 1].argmax()
    below = np.cumsum(counts[: floor + 1])
    # A third of a normal distribution's lower half lies more than one deviation down.
    spread = _STEP_DB * (floor - np.searchsorted(below, 0.317 * below[-1])) if below[-1] else 0
    return float(_LEVELS[floor] - special.ndtri(pfa) * max(spread, _LEAST_SPREAD_DB))


class Channels:
    """Equal parts of the range that the first sweep covers, or the columns of a plain log."""

    def __init__(self, first: Reading, count: int | None) -> None:
        self.centres_hz: list[float] | None = None
        self.count = count or len(first.levels_db)
        if first.frequencies_hz is None:
            if self.count != len(first.levels_db):
                raise InputError(f"{len(first.levels_db)} column(s), but --channels is {count}")
            return
        bins = np.unique(first.frequencies_hz)
        if count is None or count > len(bins):
            raise InputError(f"a sweep log needs --channels, at most its {len(bins)} bins")
        half_bin = np.diff(bins).min() / 2 if len(bins) > 1 else 0.5
        self._edges = np.linspace(bins[0] - half_bin, bins[-1] + half_bin, count + 1)
        self.centres_hz = ((self._edges[1:] + self._edges[:-1]) / 2).tolist()

    def levels_db(self, reading: Reading) -> Floats:
        if reading.frequencies_hz is None:
            return reading.levels_db
        known = ~np.isnan(reading.levels_db)
        channel = np.searchsorted(self._edges, reading.frequencies_hz[known]) - 1
        if len(channel) and not 0 <= channel.min() <= channel.max() < self.count:
            raise InputError(
                "a sweep covers more than the first one: remove the partial first sweep"
            )
        power = np.bincount(channel, 10 ** (reading.levels_db[known] / 10), self.count)
        with np.errstate(invalid="ignore"):
            return np.asarray(10 * np.log10(power / np.bincount(channel, minlength=self.count)))


def noise_threshold_db(log: Log, channels: Channels, pfa: float) -> float:
    """Bins show the floor between signals. Channels average them, and may allow a lower one."""
    bins, averaged = _Histogram(), _Histogram()
    for reading in log():
        bins.add(reading.levels_db)
        if reading.frequencies_hz is not None:
            averaged.add(channels.levels_db(reading))
    threshold = _threshold_db(bins.counts(), pfa)
    if averaged.counts().sum() < _ENOUGH_LEVELS:
        return threshold
    return min(threshold, _threshold_db(averaged.counts(), pfa))


def occupancy(log: Log, channels: Channels, threshold_db: float) -> Iterator[States]:
    """Batches of rows, a row per reading."""
    readings = log()
    while batch := [
        channels.levels_db(r) for _, r in zip(range(_BATCH_LEVELS), readings, strict=False)
    ]:
        levels = np.array(batch)
        yield np.where(np.isnan(levels), UNKNOWN, levels > threshold_db + 1e-9).astype(np.int8)
