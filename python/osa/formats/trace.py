"""Occupancy traces: CSV with a row per mini-slot; 1 busy, 0 idle, empty unknown."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from ..errors import InputError
from ..files import is_comment, located, numbered_lines
from ..model.arrays import BUSY, IDLE, UNKNOWN, States
from ..model.channel import MAX_CHANNELS

TRACE_VERSION = 1
MAX_CELLS = 1 << 28
_MAX_TITLE_LINES = 100

_CHANNEL = re.compile(r"ch(?:annel)?[ _]?(\d{1,6})")
_WHOLE = re.compile(r"\+?(\d{1,15})(?:[.,](?:0{1,2}|0{4,}))?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,' \u00a0\u202f]\d{3})+")
_STATE = re.compile(r"\+?([01])(?:[.,]0+)?")
_CODES = {"0": IDLE, "1": BUSY, "": UNKNOWN & 0xFF}
_TO_TEXT = bytes.maketrans(bytes(_CODES.values()), b"01?")
_FROM_TEXT = bytes.maketrans(b"01?", bytes(_CODES.values()))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


class _Header:
    def __init__(self, names: list[str], separator: str) -> None:
        self.separator = separator
        self.width = len(names)
        self.unnamed = [column for column, name in enumerate(names) if not name]
        self.slot = names.index("slot") if "slot" in names else None
        columns: dict[int, int] = {}
        for column, name in enumerate(names):
            if match := _CHANNEL.fullmatch(name):
                if columns.setdefault(int(match[1]), column) != column:
                    raise InputError(f"column {name!r} appears twice")
            elif name and column != self.slot:
                raise InputError(f"column {name!r} is neither one 'slot' nor ch0, ch1, ...")
        if len(columns) > MAX_CHANNELS:
            raise InputError(f"{len(columns)} channels, over the limit of {MAX_CHANNELS}")
        if missing := set(range(len(columns))) - set(columns):
            raise InputError(f"column ch{min(missing)} is missing: channels count from ch0")
        self.channels = [columns[channel] for channel in range(len(columns))]
        self.needed = max(*self.channels, self.slot or 0) + 1

    @classmethod
    def find(cls, line: str) -> "_Header | None":
        for separator in ",;\t| ":
            names = [cell.strip().lower() for cell in _cells(line, separator)]
            channels = sum(bool(_CHANNEL.fullmatch(name)) for name in names)
            if channels and channels + names.count("slot") + names.count("") > len(names) / 2:
                return cls(names, separator)
        return None

    def states(self, cells: list[str]) -> bytes:
        if len(cells) < self.needed:
            raise InputError(f"{len(cells)} cells, but the header has {self.needed}")
        # An unnamed first column is the index that data frames write.
        spare = [cells[column] for column in self.unnamed if 0 < column < len(cells)]
        if any(cell.strip() for cell in spare + cells[self.width :]):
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


def _parse(lines: Iterator[tuple[int, str]], path: Path) -> States:
    header, number = None, 0
    stored = bytearray()
    expected: int | None = None
    # Without a slot column, a row of empty cells may be an unknown mini-slot or mere spacing.
    empty_row = 0
    try:
        for number, line in itertools.islice(lines, _MAX_TITLE_LINES):  # noqa: B007
            version = re.match(r"#\s*osa trace version (\d+)", line, re.IGNORECASE)
            if version and int(version[1]) > TRACE_VERSION:
                raise InputError(f"trace version {version[1]} needs a newer gr-osa")
            if not line.startswith("#") and (header := _Header.find(line)):
                break
        if header is None:
            number = min(number, 1)
            raise InputError("no header like slot,ch0,ch1" if number else "the file is empty")
        for number, line in lines:
            if is_comment(line) or (not line.strip() and header.width > 1 and "\t" not in line):
                continue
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
            row, skipped = header.states(cells), 0
            if header.slot is not None:
                slot = _slot(cells[header.slot], expected)
                skipped = 0 if expected is None else slot - expected
                if skipped < 0:
                    raise InputError(f"slot {slot} is repeated or out of order")
                expected = slot + 1
            if len(stored) + (skipped + 1) * len(row) > MAX_CELLS:
                raise InputError(f"mini-slots times channels pass the limit of {MAX_CELLS}")
            stored += bytes([_CODES[""]]) * (skipped * len(row)) + row
        if not stored:
            raise InputError("no rows after the header")
    except (InputError, csv.Error) as error:
        raise located(error, path, number) from None
    return np.frombuffer(stored, dtype=np.int8).reshape(-1, len(header.channels))


def read_trace(path: str | Path) -> States:
    """A row per mini-slot and a column per channel. Slot numbers left out become unknown rows."""
    return _parse(numbered_lines(Path(path)), Path(path))


class TraceWriter:
    """Writes rows as they come, and counts them for each channel's duty."""

    def __init__(self, file: TextIO, channels: int) -> None:
        self._file = file
        self.slots = 0
        self._busy = np.zeros(channels, dtype=np.int64)
        self._known = np.zeros(channels, dtype=np.int64)
        file.write(",".join(["slot", *(f"ch{i}" for i in range(channels))]) + "\n")

    def write(self, rows: States) -> None:
        cells = np.array(["0", "1", ""])[rows].tolist()
        self._file.writelines(f"{i},{','.join(row)}\n" for i, row in enumerate(cells, self.slots))
        self.slots += len(rows)
        self._busy += (rows == BUSY).sum(axis=0)
        self._known += (rows != UNKNOWN).sum(axis=0)

    @property
    def unknown_share(self) -> float:
        return 1 - float(self._known.mean()) / max(self.slots, 1)

    @property
    def duty(self) -> list[float]:
        """The busy share of the known mini-slots."""
        return [float(share) for share in self._busy / np.maximum(self._known, 1)]


def states_text(state: States) -> str:
    """One character per channel, for logs and messages: 0 idle, 1 busy, ? unknown."""
    return state.tobytes().translate(_TO_TEXT).decode()


def parse_states(text: str, channels: int) -> States:
    if len(text) != channels or text.strip("01?"):
        raise InputError(f"a state must be {channels} characters, each 0, 1 or ?")
    return np.frombuffer(text.encode().translate(_FROM_TEXT), dtype=np.int8)
