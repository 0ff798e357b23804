"""The times in a power log, and the mini-slot numbers that follow from them."""

import datetime
import functools
import math
import re
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats, Ints

# Seconds, by each order that a date may have: year first, day first, month first. NaN if invalid.
Stamp = tuple[float, float, float]
NO_STAMP: Stamp = (math.nan, math.nan, math.nan)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?i)(?<![\d:])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d{1,9}(?=\D|$))?))?\s*([ap]m)?"
    r"(?:([-+])(\d\d):?(\d\d))?"
)
_DAY_S = 86_400


def _days(year: int, month: int, day: int) -> float:
    try:
        date = datetime.date(year + 2000 if year < 100 else year, month, day)
    except (ValueError, OverflowError):
        return math.nan
    return (date - datetime.date(2000, 1, 1)).days


@functools.lru_cache(maxsize=64)
def _date(text: str) -> Stamp:
    """Days, by each order. Without a date it is day 0."""
    numbers = [int(digits) for digits in re.findall(r"\d{1,8}", text)]
    named = [month for month, name in enumerate(_MONTHS, 1) if name in text.lower()]
    if not numbers:
        return 0, 0, 0
    if len(numbers) == 1:
        numbers = [numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100]
    elif len(numbers) == 2 and named:
        numbers.insert(1, named[0])
    if len(numbers) != 3:
        return NO_STAMP
    first, second, third = numbers
    month_first = math.nan if named else _days(third, first, second)
    return _days(first, second, third), _days(third, second, first), month_first


@functools.lru_cache(maxsize=64)
def parse_stamp(text: str) -> Stamp:
    """Reads a time of day, after a date in figures or with a month's name if there is one."""
    if time := _TIME.search(text[:80]):
        hours = int(time[1])
        if time[4]:
            hours = hours % 12 + (12 if time[4].lower() == "pm" else 0)
        seconds = 3600 * hours + 60 * int(time[2]) + float((time[3] or "0").replace(",", "."))
        if time[5]:
            seconds -= int(f"{time[5]}1") * (3600 * int(time[6]) + 60 * int(time[7]))
        first, second, third = (days * _DAY_S + seconds for days in _date(text[: time.start()]))
        if not all(map(math.isnan, (first, second, third))):
            return first, second, third
    raise InputError(f"{text.strip()[:40]!r} is not a date and time")


def seconds_of(stamps: Floats) -> Floats:
    """From rows of `Stamp`s, the order of date that is valid most often, and jumps least."""

    def badness(seconds: Floats) -> tuple[int, float]:
        known = seconds[np.isfinite(seconds)]
        return -len(known), float(np.abs(np.diff(known)).sum())

    return np.asarray(min(stamps.T, key=badness))


class Timeline(NamedTuple):
    """Where a log's readings fall: reading `i` is mini-slot `i`, plus the gaps up to it."""

    # The usual time from one reading to the next, if the times show it.
    step: float | None
    # The readings that follow a gap, and the mini-slots missing before each.
    after_gap: Ints
    missing: Ints
    # The readings whose time is earlier than the one before.
    backward: Ints

    def slots(self, first: int, count: int) -> Ints:
        """The mini-slot numbers of so many readings from `first`."""
        readings = np.arange(first, first + count)
        skipped = np.append(0, np.cumsum(self.missing))
        return np.asarray(readings + skipped[np.searchsorted(self.after_gap, readings, "right")])


def find_timeline(times: Floats) -> Timeline:
    """Finds the gaps among the readings' `times`, which are NaN where unknown.

    A recorder's clock may be coarser than its readings, so that several share a time. The usual
    tick is the median of the advances that are not zero. An advance is a gap if it is half as long
    again as that, beyond the jitter that the other advances show.
    """
    timed = np.flatnonzero(np.isfinite(times))
    advances = np.diff(times[timed]).round(7)
    # A time of day without a date starts again at midnight.
    advances[(advances < -0.9 * _DAY_S) & (advances > -_DAY_S)] += _DAY_S
    readings = np.diff(timed)
    backward = timed[1:][advances < 0]
    ticks = (advances / readings)[advances > 0]
    if not len(ticks):
        return Timeline(None, timed[:0], timed[:0], backward)
    low, tick, high = np.percentile(ticks, [10, 50, 85], method="lower")
    jitter = min(2 * (high - low), 2 * tick)
    late = advances - tick * readings
    gap = late > 0.5 * tick + jitter
    usual = ~gap & (advances >= 0)
    step = float(advances[usual].sum() / readings[usual].sum())
    missing = np.clip(np.round(late[gap] / step), 1, 2.0**40).astype(np.int64)
    return Timeline(step, timed[1:][gap], missing, backward)
