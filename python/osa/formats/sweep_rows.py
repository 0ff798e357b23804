"""The text of rtl_power, hackrf_sweep, soapy_power and rtl_power_fftw, read as hops.

A hop is the spectrum from one tuning of the receiver. A sweep is one round of all the hops.
"""

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..files import is_comment
from ..model.arrays import Floats
from .log_text import Damage, parse_levels, parse_number, split_cells
from .timestamps import NO_STAMP, Stamp, parse_stamp

MAX_SWEEP_BINS = 1 << 22
Lines = Iterable[tuple[int, str]]

# A date and a time, in one cell or two.
_ROW_START = re.compile(
    r"""(?ix) [\s"]* ( [\w/.,\ -]{6,30}? [\s",;T]+ \d\d?:\d\d (?: :\d\d (?:\.\d+)? )?
    (?: \s?[ap]m | Z | [-+]\d\d:?\d\d )? ) (?: ,\d{1,6}(?=[";\t]) )? "? \ * [,;\t] """
)


class Hop(NamedTuple):
    """Levels in dB of bins `step_hz` apart, centred in the span from `low_hz` to `high_hz`.

    A level is NaN where the recorder wrote no number.
    """

    stamp: Stamp
    low_hz: float
    high_hz: float
    step_hz: float
    levels_db: Floats

    @property
    def frequencies_hz(self) -> Floats:
        offsets = np.arange(len(self.levels_db)) - (len(self.levels_db) - 1) / 2
        return (self.low_hz + self.high_hz) / 2 + offsets * self.step_hz


def is_sweep_row(line: str) -> bool:
    """Whether `line` starts as a row of rtl_power does: a date, a time, and a range in Hz."""
    start = _ROW_START.match(line[:100])
    if not start:
        return False
    try:
        low, high, step = map(float, split_cells(line[start.end() :])[:3])
    except ValueError:
        return False
    return 0 <= low < high and high > 1000 and step > 0


def _row(line: str) -> Hop:
    start = _ROW_START.match(line[:100])
    cells = split_cells(line[start.end() :]) if start else []
    if not start or len(cells) < 5:
        raise InputError("expected date, time, low Hz, high Hz, step Hz, samples, levels")
    low, high, step = map(parse_number, cells[:3])
    if not (0 <= low < high < 1e13 and 0 < step < 1e13 and (high - low) / step < MAX_SWEEP_BINS):
        raise InputError("the low, high and step frequencies make no range")
    bins = max(1, round((high - low) / step))
    while len(cells) > 4 + bins and not cells[-1].strip():
        cells.pop()
    levels = parse_levels(cells[4:])
    # rtl_power rounds its step, keeps up to two bins more when it crops, and repeats the last.
    rounding = bins // 100
    fewest = bins - rounding - (0 if bins * step == high - low else 1)
    if not fewest <= len(levels) <= bins + rounding + 3:
        raise InputError(
            f"{len(levels)} levels, but the range has {bins} bins; the row may be cut short"
        )
    if len(levels) > bins:
        levels = levels[:-1]
    if len(levels) == bins + 2:
        levels = levels[1:-1]
    return Hop(parse_stamp(start[1]), low, high, step, levels)


def hops_from_rows(lines: Lines, damage: Damage) -> Iterator[Hop]:
    """CSV with a hop to a row: date, time, low Hz, high Hz, step Hz, samples, levels."""
    for number, line in lines:
        if not line.strip(' \t,;"') or is_comment(line):
            continue
        try:
            hop = _row(line)
        except InputError as error:
            damage.add(number, error)
        else:
            damage.good += 1
            yield hop


class _Spectrum:
    """Collects the `frequency level` lines of one hop."""

    def __init__(self) -> None:
        self.frequencies: list[float] = []
        self.levels: list[float] = []

    def hop(self, stamp: Stamp) -> Hop:
        """Bins whose lines were lost are NaN."""
        frequencies = np.array(self.frequencies)
        span = frequencies[-1] - frequencies[0]
        steps = np.round(np.diff(frequencies) / np.median(np.diff(frequencies)))
        if not steps.sum() < min(MAX_SWEEP_BINS, 4 * len(frequencies)):
            raise InputError(f"the frequencies from {frequencies[0]:g} Hz are not evenly spaced")
        bins = np.append(0, np.cumsum(steps)).astype(int)
        levels = np.full(bins[-1] + 1, np.nan)
        levels[bins] = self.levels
        step = span / bins[-1]
        return Hop(stamp, frequencies[0] - step / 2, frequencies[-1] + step / 2, step, levels)


def _frequency_and_level(line: str, linear: bool) -> tuple[float, float]:
    cells = split_cells(line)
    if len(cells) != 2 or not 0 <= parse_number(cells[0]) < 1e13:
        raise InputError("expected a frequency in Hz and a level")
    if linear:
        power = parse_number(cells[1])
        cells[1] = str(10 * math.log10(power)) if power > 0 else "nan"
    return float(cells[0]), float(parse_levels(cells[1:])[0])


def hops_from_spectra(lines: Lines, damage: Damage) -> Iterator[Hop]:
    """Lines of `frequency level`, with a comment before each hop that gives its time and unit."""
    spectrum = _Spectrum()
    stamp = NO_STAMP
    linear = False
    for number, line in itertools.chain(lines, [(0, "#")]):
        point = None
        if not line.strip(" \t,;"):
            continue
        if not is_comment(line):
            try:
                point = _frequency_and_level(line, linear)
            except InputError as error:
                damage.add(number, error)
                continue
            damage.good += 1
        if spectrum.frequencies and (not point or point[0] <= spectrum.frequencies[-1]):
            if len(spectrum.frequencies) > 1:
                yield spectrum.hop(stamp)
            else:
                damage.add(number, "a hop has only one bin")
            spectrum = _Spectrum()
        if point:
            spectrum.frequencies.append(point[0])
            spectrum.levels.append(point[1])
            if len(spectrum.levels) > MAX_SWEEP_BINS:
                raise InputError(f"a hop is over the limit of {MAX_SWEEP_BINS} bins")
        elif "acquisition start" in line.lower():
            stamp = NO_STAMP
            with contextlib.suppress(InputError):
                stamp = parse_stamp(line.partition(":")[2])
        elif "spectral density" in line.lower():
            linear = "db" not in line.lower()
