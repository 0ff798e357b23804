"""Plain tables of dBm: a line per reading, a column per channel, and perhaps a time or counter."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..files import is_comment
from ..model.channel import MAX_CHANNELS
from .level_table import LevelSpool
from .log_text import HIGHEST_DB, Damage, parse_levels, parse_number, split_cells
from .timestamps import NO_STAMP, Stamp, parse_stamp

_LOOK_AHEAD_LINES = 200
_TIME_NAME = re.compile(r"(?i)(date|time\w*|t|t_\w+|seconds?|elapsed\w*|epoch)\b")
_COUNTER_NAME = re.compile(r"(?i)(slot|index|idx|n|no|id|row|seq\w*|count\w*|sample|frame)\b")
_OTHER_NAME = re.compile(r"(?i)(remark|note|comment|label|freq\w*|lat\w*|lon\w*|temp\w*)s?\b")
_UNITS_S = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


def _as_number(cell: str) -> float | None:
    try:
        return parse_number(cell)
    except InputError:
        return None


def _is_stamp(text: str) -> bool:
    try:
        parse_stamp(text)
    except InputError:
        return False
    return True


def is_row_of_levels(line: str) -> bool:
    """Whether `line` is numbers, perhaps after a date and time or before a remark."""
    cells = [cell for cell in re.split(r'[\s,;"]+', line[:2000].replace("\u2212", "-")) if cell]
    numbers = [_as_number(cell) for cell in cells]
    negatives = sum(number is not None and number < 0 for number in numbers)
    if not cells or not (re.match(r"[-+.\d]|(?i:nan|inf)", cells[0]) or _is_stamp(line)):
        # A row whose first cell is a label, or is damaged, is still no title.
        return negatives >= max(2, len(cells) - 2)
    return None not in numbers or negatives > 0


def _counts_up(values: list[float | None]) -> bool:
    """Whether a column rises as a counter or a clock does, and no level ever would."""
    numbers = np.array([value for value in values if value is not None and math.isfinite(value)])
    if len(numbers) < 2 or numbers.min() < 0:
        return False
    advances = np.diff(numbers)
    if numbers.min() > HIGHEST_DB or (len(advances) >= 2 and (advances == 1).all()):
        return bool((advances >= 0).mean() >= 0.9 and advances.any())
    return bool(
        len(advances) >= 7 and (advances >= 0).mean() >= 0.9 and (advances > 0).mean() > 0.8
    )


class _Columns(NamedTuple):
    """What each column of a table holds."""

    width: int
    levels: list[int]
    # The cells that make up a date and time, or else the one that holds a number that counts up.
    stamp: list[int]
    counter: int | None
    # The seconds in one unit of the counter, if its heading says.
    unit_s: float | None
    warnings: list[str]

    def time(self, cells: list[str]) -> Stamp | None:
        if self.stamp:
            return parse_stamp(" ".join(cells[column] for column in self.stamp))
        if self.counter is None:
            return None
        count = parse_number(cells[self.counter])
        return (count, count, count) if abs(count) < 1e20 else NO_STAMP


def _unit_s(name: str) -> float | None:
    units = [_UNITS_S[word] for word in re.split(r"[\W_]+", name.lower()) if word in _UNITS_S]
    return units[0] if units and _TIME_NAME.match(name) else None


def _label(names: list[str], column: int) -> str:
    return f"column {names[column]!r}" if names[column] else f"column {column + 1}"


def _in_channel_order(levels: list[int], names: list[str]) -> list[int]:
    """The columns `levels`, by their numbers if all have headings such as ch2."""
    headings = [re.fullmatch(r"(?i)ch(?:annel)?[ _]?(\d{1,6})", names[column]) for column in levels]
    numbers = [int(heading[1]) for heading in headings if heading]
    if len(numbers) < len(levels):
        return levels
    return [column for _, column in sorted(zip(numbers, levels, strict=True))]


def _classify(rows: list[list[str]], names: list[str]) -> _Columns:
    """Tells the columns apart by their headings and by the first `rows`, all of one width."""
    width = len(rows[0])
    levels, texts, counters, warnings = [], [], [], []
    for column, name in enumerate(names):
        values = [_as_number(row[column]) for row in rows]
        label = _label(names, column)
        words = sum(value is None for value in values)
        numbers = sum(value is not None and not math.isnan(value) for value in values)
        if width == 1:
            levels.append(column)
        elif words > numbers:
            texts.append(column)
        elif _TIME_NAME.match(name) or _COUNTER_NAME.match(name):
            counters.append(column)
        elif _counts_up(values):
            counters.append(column)
            warnings.append(f"{label} counts up, so it is taken for a counter and not a channel")
        elif _OTHER_NAME.match(name):
            warnings.append(f"{label} is not taken for a channel")
        elif numbers or name or column < width - 1:
            levels.append(column)
    if not 0 < len(levels) <= MAX_CHANNELS:
        raise InputError(f"{len(levels)} columns of levels; 1 to {MAX_CHANNELS} are read")
    stamp = [column for column in texts if re.search(r"\d[-/.:]", rows[0][column])][:2]
    if not _is_stamp(" ".join(rows[0][column] for column in stamp)):
        stamp = []
    for column in texts:
        if column not in stamp and not _OTHER_NAME.match(names[column]):
            warnings.append(f"{_label(names, column)} holds text, and is not read")
    counter = min(counters, key=lambda column: not _unit_s(names[column]), default=None)
    unit_s = None if counter is None else _unit_s(names[counter])
    levels = _in_channel_order(levels, names)
    return _Columns(width, levels, stamp, counter, 1.0 if stamp else unit_s, warnings)


def _is_numeric_heading(rows: list[list[str]]) -> bool:
    """Channel numbers or frequencies over the columns: they rise, above negative levels."""
    if len(rows) < 2:
        return False
    first, second = (np.array([_as_number(cell) for cell in row], float) for row in rows[:2])
    names = first[~np.isnan(first)]
    rising = len(names) > 1 and names[0] >= 0 and (np.diff(names) > 0).all()
    return bool(rising and (second < 0).any())


def spool_columns(
    lines: Iterator[tuple[int, str]],
    heading: str,
    one_column: bool,
    spool: LevelSpool,
    damage: Damage,
) -> tuple[float | None, list[str]]:
    """Adds a row to `spool` for each line, all NaN if it is damaged.

    `heading` is the line above the first. Returns the seconds in a unit of the rows' times, if
    that is known, and warnings.
    """
    content = (
        (number, line)
        for number, line in lines
        if line.strip(' \t,;"') and not is_comment(line) and line != heading
    )
    ahead = list(itertools.islice(content, _LOOK_AHEAD_LINES))
    # One channel may still have a time beside it, and then commas part the columns.
    one_column = one_column and all(
        re.fullmatch(r'\s*"?[-\u2212]\d+(,\d+)?"?\s*|[^,]*', line) for _, line in ahead
    )
    rows = []
    for number, line in ahead:
        try:
            rows.append(split_cells(line, one_column))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if not rows:
        raise InputError("no sweep rows or columns of dBm found")
    names = [name.strip() for name in split_cells(heading.lstrip("# "))] if heading else []
    if _is_numeric_heading(rows):
        names = rows.pop(0)
        ahead.pop(0)
    widths = [len(row) for row in rows]
    width = max(widths, key=widths.count)
    names = names if len(names) == width else [""] * width
    columns = _classify([row for row in rows if len(row) == width], names)
    timed = bool(columns.stamp) or columns.counter is not None
    for number, line in itertools.chain(ahead, content):
        try:
            cells = split_cells(line, one_column)
            if len(cells) <= max(columns.levels) or any(map(str.strip, cells[width:])):
                raise InputError(f"{len(cells)} columns, but the other rows have {width}")
            cells += [""] * (width - len(cells))
            levels = parse_levels([cells[column] for column in columns.levels])
            stamp = columns.time(cells)
            damage.good += 1
        except InputError as error:
            damage.add(number, error)
            levels = np.full(len(columns.levels), np.nan)
            stamp = NO_STAMP if timed else None
        spool.add(levels, stamp)
    return columns.unit_s, columns.warnings
