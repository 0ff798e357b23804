"""The cells, numbers and damaged lines of a power log, whichever program wrote it."""

import csv
import math
import re

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats

LOWEST_DB, HIGHEST_DB = -250.0, 150.0

# A log with more damaged lines than this share is taken to be something else.
_MOST_DAMAGE = 0.1
_PATIENCE_LINES = 1000
# Windows builds of rtl_power print a bin that is no number as -1.#J or -nan(ind).
_NO_READING = re.compile(r"(?i)|-?1\.#\w*|-?nan\(\w*\)|n/?a|null")
_LEVEL_WITH_UNIT = re.compile(r"(?i)([-+]?\d{1,3}(?:\.\d{1,20})?) ?dB(?:m|FS)?")


def split_cells(line: str, one_column: bool = False) -> list[str]:
    """A line's cells, with decimal points. `one_column` settles that a comma marks decimals."""
    line = line.strip(" ").replace("\u2212", "-")
    if ";" in line or "\t" in line.strip():
        separator = ";" if ";" in line else "\t"
    else:
        separator = "," if "," in line and not one_column else " "
    if separator == "," and re.fullmatch(r"-\d+,\d+([, ]+-\d+,\d+)*", line[:200]):
        raise InputError(
            f"the commas in {line[:20]!r} could mark decimals or columns: "
            "give --channels 1, or separate columns with semicolons"
        )
    if separator == "," and '"' not in line:
        return line.split(",")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(str(error)) from None
    return [cell.replace(",", ".") for cell in cells]


def parse_number(cell: str) -> float:
    """NaN where the cell is empty, or says that there is no number."""
    try:
        return float(cell)
    except ValueError:
        if _NO_READING.fullmatch(cell.strip()):
            return math.nan
        if with_unit := _LEVEL_WITH_UNIT.fullmatch(cell.strip()):
            return float(with_unit[1])
        raise InputError(f"{cell.strip()[:20]!r} is not a number") from None


def parse_levels(cells: list[str]) -> Floats:
    """Levels in dB: NaN where there is no number, and infinities as they are."""
    try:
        levels = list(map(float, cells))
    except ValueError:
        levels = list(map(parse_number, cells))
    # A leading NaN hides the extremes, and so fails this test too.
    if not LOWEST_DB <= min(levels) <= max(levels) <= HIGHEST_DB:
        for level in filter(math.isfinite, levels):
            if not LOWEST_DB <= level <= HIGHEST_DB:
                raise InputError(
                    f"{level:g} is not a level in dB ({LOWEST_DB:g} to {HIGHEST_DB:g})"
                )
    return np.array(levels)


class Damage:
    """Counts a log's good and bad lines. A few bad ones get a warning, and many an error."""

    def __init__(self) -> None:
        self.good = 0
        self._bad = 0
        self._first = ""

    def add(self, line: int, cause: object) -> None:
        self._bad += 1
        self._first = self._first or f"line {line}: {cause}"
        if self._bad > _PATIENCE_LINES + self.good:
            raise InputError(self._first)

    def warnings(self) -> list[str]:
        """Call at the end of the log."""
        if not self._bad:
            return []
        if self.good < 2 or self._bad > max(1, _MOST_DAMAGE * (self.good + self._bad)):
            raise InputError(self._first)
        others = f", as is that of {self._bad - 1} more damaged lines" if self._bad > 1 else ""
        return [f"{self._first}; what it held is unknown{others}"]
