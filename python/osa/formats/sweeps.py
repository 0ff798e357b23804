"""Puts hops together into sweeps."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from .level_table import NO_NUMBER, Bins, LevelSpool
from .log_text import HIGHEST_DB
from .sweep_rows import MAX_SWEEP_BINS, Hop
from .timestamps import seconds_of

MAX_HOPS = 20_000
# The share of a hop, at each edge, that the receiver's filter may lower.
_ROLL_OFF = 0.15
# Hops belong to separate ranges if the space between them is over this share of a hop.
_RANGE_GAP = 0.5


class _Layout:
    """Gives each hop its columns, in the order in which hops are first seen."""

    def __init__(self) -> None:
        self.width = 0
        self._hops: list[Hop] = []
        self._places: dict[tuple[int, str], tuple[int, int]] = {}

    def place(self, hop: Hop) -> tuple[int, int]:
        """The hop's first column, and its number of columns."""
        key = round(hop.low_hz / hop.step_hz), f"{hop.step_hz:.3g}"
        if key not in self._places:
            self._places[key] = self.width, len(hop.levels_db)
            self._hops.append(hop)
            self.width += len(hop.levels_db)
            if self.width > MAX_SWEEP_BINS or len(self._hops) > MAX_HOPS:
                raise InputError(
                    f"a sweep is over the limit of {MAX_SWEEP_BINS} bins or {MAX_HOPS} hops"
                )
        return self._places[key]

    def bins(self) -> Bins:
        frequencies = np.concatenate([hop.frequencies_hz for hop in self._hops])
        sizes = [len(hop.levels_db) for hop in self._hops]
        places = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
        order = np.argsort(frequencies, kind="stable")
        in_passband = np.abs(places[order] - 0.5) <= 0.5 - _ROLL_OFF
        # Cropped hops leave a sliver between them. The range that was asked for includes it.
        spans = np.array(sorted((hop.low_hz, hop.high_hz) for hop in self._hops))
        slivers = spans[1:, 0] - spans[:-1, 1]
        slivers = slivers[slivers <= _RANGE_GAP * np.diff(spans).min()]
        margin = max(float(np.median(slivers)) / 2, 0) if len(slivers) else 0
        ranges = [(low - margin, high + margin) for low, high in _ranges(self._hops)]
        return Bins(frequencies[order], order, in_passband, ranges)


def _ranges(hops: list[Hop]) -> list[tuple[float, float]]:
    ranges: list[tuple[float, float]] = []
    for hop in sorted(hops, key=lambda hop: hop.low_hz):
        if ranges and hop.low_hz - ranges[-1][1] <= _RANGE_GAP * (hop.high_hz - hop.low_hz):
            ranges[-1] = ranges[-1][0], max(ranges[-1][1], hop.high_hz)
        else:
            ranges.append((hop.low_hz, hop.high_hz))
    return ranges


def _opening_hop(cycle: list[Hop]) -> Hop:
    """The hop with which sweeps begin. `cycle` runs from the log's first hop to the first repeat.

    A log may start in mid-sweep. Recorders begin at the bottom of a range, and most of them pause,
    or take the time, between sweeps. So a hop before which most of the cycle's time passes opens
    the sweep. Failing that, the first one at the bottom of a range does.
    """
    advances = np.diff(seconds_of(np.array([hop.stamp for hop in cycle])))
    bottoms = {low for low, _ in _ranges(cycle)}
    if len(advances) and advances.max() > 0.6 * np.abs(advances).sum():
        after_pause = cycle[advances.argmax() + 1]
        if after_pause.low_hz in bottoms or after_pause.low_hz == cycle[0].low_hz:
            return after_pause
    return next(hop for hop in cycle if hop.low_hz in bottoms)


def spool_sweeps(hops: Iterator[Hop], spool: LevelSpool) -> Bins | None:
    """Adds a row to `spool` for each sweep, NaN where a hop is missing. None if there are no hops.

    A sweep ends where its opening hop, or any hop that it holds already, comes again.
    """
    layout = _Layout()
    cycle = []
    for hop in hops:
        cycle.append(hop)
        width = layout.width
        layout.place(hop)
        if layout.width == width:
            break
    if not cycle:
        return None
    opening = layout.place(_opening_hop(cycle))
    sweep: dict[tuple[int, int], Hop] = {}

    def finish_sweep() -> None:
        levels = np.full(layout.width, np.nan)
        measured = np.zeros(layout.width, dtype=bool)
        for (first, count), hop in sweep.items():
            columns = slice(first, first + min(count, len(hop.levels_db)))
            levels[columns] = hop.levels_db[:count]
            measured[columns] = True
        levels = np.minimum(levels, HIGHEST_DB)
        levels[measured & np.isnan(levels)] = NO_NUMBER
        spool.add(levels, next(iter(sweep.values())).stamp)
        sweep.clear()

    given = 0
    for hop in itertools.chain(cycle, hops):
        place = layout.place(hop)
        if sweep and (place == opening or place in sweep):
            finish_sweep()
        sweep[place] = hop
        given += len(hop.levels_db)
        if spool.rows * layout.width > 4 * MAX_SWEEP_BINS + 20 * given:
            raise InputError("the sweeps cover different frequencies: split the log by range")
    finish_sweep()
    return layout.bins()
