"""Occupancy traces: CSV with a row per mini-slot; 1 busy, 0 idle, empty unknown."""

import csv
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from ..errors import InputError
from ..files import is_comment, located, numbered_lines, reading
from ..model.arrays import BUSY, IDLE, UNKNOWN, States
from ..model.channel import MAX_CHANNELS

TRACE_VERSION = 1
MAX_CELLS = 1 << 28
_MAX_TITLE_LINES = 100
# A longer gap is written as a jump in the slot numbers, not as empty rows.
_MAX_EMPTY_CELLS = 1 << 20

_CHANNEL = re.compile(r"ch(?:annel)?[ _]?(\d{1,6})")
_INDEX = re.compile(r"index|idx|row|id|no?\.?|nr|unnamed: 0")
_REMARKS = re.compile(r"(remark|note|comment|label|description|annotation)s?")
_TIME = re.compile(r"(date|time)\w*( ?[(\[]\w+[)\]])?|t|seconds")
_STEP = re.compile(r'(?i)"?#\s*osa trace step\s+(\S+)\s+s\b')
_WHOLE = re.compile(r"\+?(\d{1,15})(?:[.,](?:0{1,2}|0{4,}))?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,' \u00a0\u202f]\d{3})+")
_STATE = re.compile(r"\+?([01])(?:[.,]0+)?")
_CODES = {"0": IDLE, "1": BUSY, "": UNKNOWN & 0xFF}
_TO_TEXT = bytes.maketrans(bytes(_CODES.values()), b"01?")
_FROM_TEXT = bytes.maketrans(b"01?", bytes(_CODES.values()))


class TimedTrace(NamedTuple):
    """A trace's states, [row, channel], and the seconds that a row lasts if the file says."""

    states: States
    step_s: float | None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _is_known_column(name: str) -> bool:
    kinds = (_CHANNEL, _INDEX, _REMARKS, _TIME)
    return name in ("", "slot") or any(kind.fullmatch(name) for kind in kinds)


class _Header:
    """Which column holds what. An index column stands in for a missing slot column."""

    def __init__(self, names: list[str], separator: str) -> None:
        self.separator = separator
        self.width = len(names)
        self.unnamed = [column for column, name in enumerate(names) if not name]
        self.has_remarks = any(_REMARKS.fullmatch(name) for name in names)
        self.ends_in_remarks = bool(_REMARKS.fullmatch(names[-1]))
        indices = [column for column, name in enumerate(names) if _INDEX.fullmatch(name)]
        self.slot = indices[0] if indices else None
        if "slot" in names:
            self.slot = names.index("slot")
        columns: dict[int, int] = {}
        for column, name in enumerate(names):
            if match := _CHANNEL.fullmatch(name):
                if columns.setdefault(int(match[1]), column) != column:
                    raise InputError(f"column {name!r} appears twice")
            elif name == "slot" and column != self.slot:
                raise InputError("column 'slot' appears twice")
            elif not _is_known_column(name):
                raise InputError(
                    f"column {name[:40]!r} is none of slot, index, remarks, ch0, ch1, ..."
                )
            elif _TIME.fullmatch(name) and self.slot is None:
                raise InputError(f"column {name!r} could hide gaps: add a slot column beside it")
        if len(columns) > MAX_CHANNELS:
            raise InputError(f"{len(columns)} channels, over the limit of {MAX_CHANNELS}")
        if missing := set(range(len(columns))) - set(columns):
            raise InputError(f"column ch{min(missing)} is missing: channels count from ch0")
        self.channels = [columns[channel] for channel in range(len(columns))]
        self.needed = max(*self.channels, self.slot or 0) + 1

    @classmethod
    def find(cls, line: str) -> "_Header | None":
        """The header that `line` is, or None if it is part of a title."""
        for separator in ",;\t| ":
            names = [cell.strip().lower() for cell in _cells(line, separator)]
            has_channel = any(map(_CHANNEL.fullmatch, names))
            if has_channel and sum(map(_is_known_column, names)) > len(names) / 2:
                return cls(names, separator)
        return None

    def states(self, cells: list[str]) -> bytes:
        """A row's state codes, a byte per channel."""
        if len(cells) < self.needed:
            raise InputError(f"{len(cells)} cells, but the header has {self.needed}")
        # An unnamed first column is the index that data frames write.
        spare = [cells[column] for column in self.unnamed if 0 < column < len(cells)]
        beyond = cells[self.width :]
        # Remarks typed by hand may hold the separator, but they do not start with a bare digit.
        if beyond and self.ends_in_remarks and not cells[self.width - 1].strip().isdecimal():
            beyond = []
        if any(cell.strip() for cell in spare + beyond):
            raise InputError("more cells than the header names; is a comma also the decimal mark?")
        try:
            return bytes([_CODES[cells[column]] for column in self.channels])
        except KeyError:
            return bytes(_state(cells[column], i) for i, column in enumerate(self.channels))


def _state(cell: str, channel: int) -> int:
    cell = cell.strip().lower()
    if match := _STATE.fullmatch(cell):
        return _CODES[match[1]]
    words = {"": "", "true": "1", "false": "0"}
    if cell not in words:
        raise InputError(f"ch{channel} is {cell[:20]!r}, but must be 1, 0 or empty")
    return _CODES[words[cell]]


def _slot(cell: str, expected: int | None) -> int:
    """A slot number as spreadsheets write it. `expected` is one more than the row above's."""
    cell = cell.strip()
    if match := _WHOLE.fullmatch(cell):
        return int(match[1])
    # "1,000" could be one or a thousand; only the row above can tell.
    if _GROUPED.fullmatch(cell) and int(re.sub(r"\D", "", cell)) == expected:
        return expected
    if re.fullmatch(r"\d{1,15}[.,]000", cell) and expected in (int(cell[:-4]), None):
        return int(cell[:-4])
    # R writes 100000 as 1e+05. A spreadsheet may have rounded, so it must be the next slot.
    if re.fullmatch(r"(?i)\d(\.\d+)?e\+?\d\d?", cell) and float(cell) == (expected or 0):
        return expected or 0
    raise InputError(f"slot is {cell[:20]!r}, but must be a plain whole number")


def _step(comment: str) -> float | None:
    """The seconds in a comment such as `# osa trace step 0.001 s`."""
    if not (match := _STEP.match(comment)):
        return None
    try:
        step_s = float(match[1].replace(",", "."))
    except ValueError:
        step_s = math.nan
    if not 0 < step_s < math.inf:
        raise InputError(f"the trace step is {match[1][:20]!r}, but must be a positive number")
    return step_s


def _whole_row(line: str, lines: Iterator[tuple[int, str]], separator: str) -> str:
    """Joins the further lines of a quoted remark to `line`."""
    opens = any(cell.lstrip().startswith('"') for cell in line.split(separator))
    if not opens or line.count('"') % 2 == 0:
        return line
    for _, more in itertools.islice(lines, _MAX_TITLE_LINES):
        line += " " + more
        if more.count('"') % 2:
            return line
    raise InputError("a quotation mark is never closed")


def _require_within_limit(path: Path, channels: int) -> None:
    """Counts a large file's lines, which is far quicker than parsing up to the limit."""
    with reading(path):
        if not path.is_file() or path.stat().st_size < MAX_CELLS:
            return
        rows = -_MAX_TITLE_LINES
        with open(path, "rb") as file:
            while block := file.read(1 << 20):
                rows += np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
                if rows * channels > MAX_CELLS:
                    raise InputError(f"lines times channels pass the limit of {MAX_CELLS}")


def _parse(lines: Iterator[tuple[int, str]], path: Path) -> TimedTrace:
    header = None
    step_s = None
    number = 0
    stored = bytearray()
    expected: int | None = None
    # Without a slot column, a row of empty cells may be an unknown mini-slot or mere spacing.
    empty_row = 0
    try:
        for number, line in itertools.islice(lines, _MAX_TITLE_LINES):  # noqa: B007
            version = re.match(r"#\s*osa trace version (\d{1,9})", line, re.IGNORECASE)
            if version and int(version[1]) > TRACE_VERSION:
                raise InputError(f"trace version {version[1]} needs a newer gr-osa")
            step_s = _step(line) or step_s
            if not line.startswith("#") and (header := _Header.find(line)):
                break
        if header is None:
            number = min(number, 1)
            raise InputError("no header like slot,ch0,ch1" if number else "the file is empty")
        _require_within_limit(path, len(header.channels))
        for number, line in lines:
            if is_comment(line) or line.startswith('"# '):
                step_s = _step(line) or step_s
                continue
            if not line.strip() and header.width > 1 and "\t" not in line:
                continue
            if header.has_remarks and '"' in line:
                line = _whole_row(line, lines, header.separator)
            cells = _cells(line, header.separator)
            if not line.strip(' \t"' + header.separator):
                if header.slot is None and stored:
                    empty_row = empty_row or number
                continue
            if empty_row:
                number = empty_row
                raise InputError(
                    "an empty row could be an unknown mini-slot or spacing: "
                    "add a slot column, or remove the row"
                )
            row = header.states(cells)
            skipped = 0
            if header.slot is not None:
                slot = _slot(cells[header.slot], expected)
                skipped = 0 if expected is None else slot - expected
                if skipped < 0:
                    raise InputError(f"slot {slot} is repeated or out of order")
                expected = slot + 1
            if len(stored) + (skipped + 1) * len(row) > MAX_CELLS:
                raise InputError(f"mini-slots times channels pass the limit of {MAX_CELLS}")
            if skipped:
                stored += bytes([_CODES[""]]) * (skipped * len(row))
            stored += row
        if not stored:
            raise InputError("no rows after the header")
    except (InputError, csv.Error) as error:
        raise located(error, path, number) from None
    states = np.frombuffer(stored, dtype=np.int8).reshape(-1, len(header.channels))
    return TimedTrace(states, step_s)


def read_timed_trace(path: str | Path) -> TimedTrace:
    """The states as `read_trace` gives them, and the length of a row that `osa sense` records."""
    return _parse(numbered_lines(Path(path)), Path(path))


def read_trace(path: str | Path) -> States:
    """A row per mini-slot and a column per channel. Slot numbers left out become unknown rows."""
    return read_timed_trace(path).states


class TraceWriter:
    """Writes rows as they come. `step_s`, the length of a row, goes in a comment."""

    def __init__(self, file: TextIO, channels: int, step_s: float | None = None) -> None:
        self._file = file
        self._channels = channels
        self.slots = 0
        file.write(",".join(["slot", *(f"ch{i}" for i in range(channels))]) + "\n")
        if step_s:
            # Below the header, which other programs expect on the first line.
            file.write(f"# osa trace step {step_s:.10g} s\n")

    def write(self, rows: States) -> None:
        """Appends `rows`, indexed [mini-slot, channel]."""
        cells = np.array(["0", "1", ""])[rows].tolist()
        self._file.writelines(f"{i},{','.join(row)}\n" for i, row in enumerate(cells, self.slots))
        self.slots += len(rows)

    def skip(self, slots: int) -> None:
        """Appends so many unknown mini-slots."""
        if slots * self._channels > _MAX_EMPTY_CELLS:
            self.skip(1)
            self.slots += slots - 2
            slots = 1
        self.write(np.full((slots, self._channels), UNKNOWN, dtype=np.int8))


def states_text(state: States) -> str:
    """One character per channel, for logs and messages: 0 idle, 1 busy, ? unknown."""
    return state.tobytes().translate(_TO_TEXT).decode()


def parse_states(text: str, channels: int) -> States:
    """The reverse of `states_text`."""
    if len(text) != channels or text.strip("01?"):
        raise InputError(f"a state must be {channels} characters, each 0, 1 or ?")
    return np.frombuffer(text.encode().translate(_FROM_TEXT), dtype=np.int8)
