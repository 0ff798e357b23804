"""Power logs: the sweeps of rtl_power and its relatives, and plain columns of dBm."""

import contextlib
import itertools
import re
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..files import Source, is_comment, located, text_lines
from .level_columns import is_row_of_levels, spool_columns
from .level_table import LevelSpool, PowerLog
from .log_text import Damage
from .sweep_rows import hops_from_rows, hops_from_spectra, is_sweep_row
from .sweeps import spool_sweeps
from .timestamps import find_timeline
from .trace import MAX_CELLS

SUFFIXES = (".csv", ".tsv", ".txt", ".log")
_MAX_TITLE_LINES = 100
_SPECTRUM_HEADING = re.compile(r"(?i)acquisition start|^\W*freq\w*\W+hz\b")


def _only_zeros_and_ones(spool: LevelSpool) -> bool:
    any_level = False
    for levels in spool.batches():
        known = levels[~np.isnan(levels)]
        if ((known != 0) & (known != 1)).any():
            return False
        any_level = any_level or len(known) > 0
    return any_level


def _time_warnings(log: PowerLog, noun: str) -> list[str]:
    timeline, warnings = log.timeline, []
    if len(timeline.missing):
        warnings.append(
            f"{len(timeline.missing)} gap(s) in time became {timeline.missing.sum()} unknown "
            f"mini-slots; the first follows {noun} {timeline.after_gap[0]}"
        )
    if len(timeline.backward):
        warnings.append(
            f"time runs backward {len(timeline.backward)} time(s), first after {noun} "
            f"{timeline.backward[0]}; the order of the file is kept"
        )
    return warnings


def _read(source: Source, one_column: bool, spool: LevelSpool) -> PowerLog:
    warnings: list[str] = []
    lines = text_lines(source, warnings.append)
    head = list(itertools.islice(lines, _MAX_TITLE_LINES))
    if not any(line.strip() for _, line in head) and not next(lines, None):
        raise InputError("the file is empty")
    rows = [index for index, (_, line) in enumerate(head) if is_sweep_row(line)]
    numeric = [index for index, (_, line) in enumerate(head) if is_row_of_levels(line)]
    if not rows and not numeric:
        raise InputError("no sweep rows or columns of dBm found")
    start = (rows or numeric)[0]
    title = [line for _, line in head[:start] if line.strip(' \t,;"')]
    body = itertools.chain(head[start:], lines)
    damage = Damage()
    unit_s: float | None = 1.0
    bins = None
    if rows:
        # Numbers above the first whole row are the end of a row whose start was cut off.
        if numeric and numeric[0] < start:
            damage.add(head[numeric[0]][0], "the row has lost its start")
        bins = spool_sweeps(hops_from_rows(body, damage), spool)
    elif any(map(_SPECTRUM_HEADING.search, title)) and _has_two_cells(head[start][1]):
        comments = [(number, line) for number, line in head[:start] if is_comment(line)]
        bins = spool_sweeps(hops_from_spectra(itertools.chain(comments, body), damage), spool)
    else:
        heading = title[-1] if title else ""
        unit_s, notes = spool_columns(body, heading, one_column, spool, damage)
        warnings += notes
        if _only_zeros_and_ones(spool):
            raise InputError(
                "it holds only 0 and 1, so it is an occupancy trace and not levels in dB: "
                "give it to `osa fit`, under a header like ch0,ch1"
            )
    warnings += damage.warnings()
    if not spool.rows:
        raise InputError("no sweep rows or columns of dBm found")
    timeline = find_timeline(spool.take_times())
    step_s = timeline.step * unit_s if timeline.step and unit_s else None
    log = PowerLog(spool, bins, timeline, step_s, warnings)
    noun = "sweep" if bins else "reading"
    if log.slots - spool.rows > MAX_CELLS:
        raise InputError(
            f"the gap after {noun} {timeline.after_gap[timeline.missing.argmax()]} is over the "
            f"limit of {MAX_CELLS} mini-slots; was the clock set? Split the log there"
        )
    warnings += _time_warnings(log, noun)
    return log


def _has_two_cells(line: str) -> bool:
    return len(re.findall(r"[^\s,;]+", line)) == 2


@contextlib.contextmanager
def read_power_log(source: Source, one_column: bool = False) -> Iterator[PowerLog]:
    """Reads `source` to its end. `one_column` settles that a comma in a level marks decimals."""
    with contextlib.closing(LevelSpool()) as spool:
        try:
            log = _read(source, one_column, spool)
        except InputError as error:
            raise located(error, source.path, 0) from None
        yield log
