"""Power logs: rtl_power and hackrf_sweep CSV, and plain columns of dBm."""

import csv
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..files import is_comment, located, numbered_lines
from ..model.arrays import Floats
from ..model.channel import MAX_CHANNELS

SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".dat", ".gz")
MAX_SWEEP_BINS = 1 << 23
LOWEST_DB, HIGHEST_DB = -250.0, 150.0

_MAX_TITLE_LINES = 100
_SWEEP_ROW = re.compile(r'\s*"?\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"?\s*[,;\t]\s*"?\s*\d\d?:\d\d')
_NOT_POWER = re.compile(r"(?i)\s*(slot|time\w*|t|index|n|sample|seconds?)\b")
# Windows builds of rtl_power print an empty bin as -1.#J or -nan(ind).
_NO_READING = re.compile(r"(?i)\s*(|-?1\.#\w*|-?nan\(\w*\))\s*")


class Reading(NamedTuple):
    """One sweep, or one line of columns. Missing levels are NaN."""

    levels_db: Floats
    # None for plain columns.
    frequencies_hz: Floats | None


def _cells(line: str, one_column: bool = False) -> list[str]:
    line = line.strip().replace("\u2212", "-")
    separator = next((mark for mark in ";\t" if mark in line), " " if one_column else ",")
    if separator == "," and "," not in line:
        separator = " "
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if separator == "," and re.fullmatch(r"-\d+,\d+([, ]+-\d+,\d+)*", line):
        raise InputError(
            f"the commas in {line[:20]!r} could mark decimals or columns: "
            "give --channels 1, or separate columns with semicolons"
        )
    return [cell.replace(",", ".") for cell in cells]


def _numbers(cells: list[str]) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        pass
    for cell in cells:
        if not re.fullmatch(
            r"(?i)\s*[-+]?(\d+\.?\d*(e[-+]?\d+)?|nan|inf)\s*", cell
        ) and not _NO_READING.fullmatch(cell):
            raise InputError(f"{cell.strip()[:20]!r} is not a number")
    return [math.nan if _NO_READING.fullmatch(cell) else float(cell) for cell in cells]


def _levels(cells: list[str]) -> Floats:
    levels = [value if math.isfinite(value) else math.nan for value in _numbers(cells)]
    for value in levels:
        if value < LOWEST_DB or value > HIGHEST_DB:
            raise InputError(f"{value:g} is not a level in dB ({LOWEST_DB:g} to {HIGHEST_DB:g})")
    return np.array(levels)


def _sweep_row(line: str) -> tuple[float, Reading]:
    cells = _cells(line)
    if len(cells) < 7 or not _SWEEP_ROW.match(line):
        raise InputError("expected date, time, low Hz, high Hz, step Hz, samples, levels")
    (low, high, step), levels = _numbers(cells[2:5]), _levels(cells[6:])
    if not (
        0 <= low < high < math.inf and 0 < step < math.inf and (high - low) / step < MAX_SWEEP_BINS
    ):
        raise InputError("the low, high and step frequencies make no range")
    # rtl_power repeats the last bin, and rounds its step.
    bins = max(1, round((high - low) / step))
    while len(levels) > bins and np.isnan(levels[-1]):
        levels = levels[:-1]
    fewest = bins - (bins * step != high - low) - bins // 100
    if not fewest <= len(levels) <= bins + 2 + bins // 100:
        raise InputError(
            f"{len(levels)} levels, but the range has {bins} bins; is the row cut short?"
        )
    levels = levels[:bins]
    return low, Reading(levels, low + (np.arange(len(levels)) + 0.5) * (high - low) / bins)


def _sweeps(lines: Iterator[str]) -> Iterator[Reading]:
    """A sweep ends when a range comes again: times change within sweeps, and rows are unordered."""
    rows: dict[float, Reading] = {}
    size = 0
    for low, row in itertools.chain(map(_sweep_row, lines), [(None, None)]):
        if low is None or low in rows:
            yield Reading(*map(np.concatenate, zip(*rows.values(), strict=True)))
            rows, size = {}, 0
        if low is not None and row is not None:
            rows[low], size = row, size + len(row.levels_db)
        if size > MAX_SWEEP_BINS:
            raise InputError(f"a sweep has over {MAX_SWEEP_BINS} bins")


def _columns(lines: Iterator[str], heading: str, one_column: bool) -> Iterator[Reading]:
    width = 0
    for line in lines:
        cells = _cells(line, one_column)
        if not width:
            width, names = len(cells), _cells(heading) if heading else []
            names = names if len(names) == width > 1 else [""] * width
            powers = [column for column, name in enumerate(names) if not _NOT_POWER.match(name)]
            if not 0 < len(powers) <= MAX_CHANNELS:
                raise InputError(f"{len(powers)} columns of levels; 1 to {MAX_CHANNELS} are read")
        if len(cells) != width:
            raise InputError(f"{len(cells)} columns, but the first row has {width}")
        yield Reading(_levels([cells[column] for column in powers]), None)


def read_power_log(path: Path, one_column: bool = False) -> Iterator[Reading]:
    """`one_column` settles that a comma in plain columns is a decimal mark."""
    number = 0

    def content() -> Iterator[str]:
        nonlocal number
        for number, line in numbered_lines(path):  # noqa: B007
            if line.strip(" \t,;") and not is_comment(line):
                yield line

    lines, heading = content(), ""
    try:
        for first in itertools.islice(lines, _MAX_TITLE_LINES):
            if _SWEEP_ROW.match(first):
                yield from _sweeps(itertools.chain([first], lines))
                return
            if re.fullmatch(r'(?i)([-+\u2212\d\s.,;"e]|nan|inf)+', first):
                yield from _columns(itertools.chain([first], lines), heading, one_column)
                return
            heading = first
        raise InputError("no sweep rows or columns of dBm found" if number else "the file is empty")
    except (InputError, csv.Error) as error:
        raise located(error, path, number) from None
