"""Run logs: JSON Lines, written a whole line at a time so that a killed run leaves a valid log."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..errors import InputError, require_choice, require_count, require_probability, require_range
from ..files import numbered_lines, writing
from ..model.packets import PENDING, RESULTS, Row
from ..model.plan import Plan
from .trace import parse_states, states_text

LOG_FORMAT, LOG_VERSION = "osa-run-log", 1
# Lists with a number per channel that a row may hold.
SERIES = ("age", "belief", "p", "r", "power_db", "threshold_db")


_FLAGS = "late granted underflow collided image_hit carrier_hit overrun withheld"
_COUNTS = ("periods", "hits", "payload_bytes")
# The figures of the whole run that an end mark may hold, besides `notes`.
_TOTALS = "collisions collision_rate image_hits carrier_hits primary_periods primary_hit"


class LogWriter:
    """Writes a header, then a line for each row, then an end mark."""

    def __init__(self, path: Path, plan: Plan, about: Mapping[str, str]) -> None:
        self._path = path
        with writing(path):
            self._file = open(path, "w", buffering=1, encoding="utf-8")  # noqa: SIM115
        header = {"format": LOG_FORMAT, "version": LOG_VERSION, "gr-osa": __version__}
        self._write({**header, "plan": dataclasses.asdict(plan), "about": dict(about)})

    def _write(self, entry: Mapping[str, Any]) -> None:
        with writing(self._path):
            self._file.write(json.dumps(entry, separators=(",", ":")) + "\n")

    def row(self, row: Row, extra: Mapping[str, Any]) -> None:
        """A second row for a mini-slot corrects the first."""
        entry = {**vars(row), **extra, "state": states_text(row.state)}
        entry["truth"] = None if row.truth is None else states_text(row.truth)
        self._write({k: v for k, v in entry.items() if v is not None and v is not False})

    def close(self, totals: Mapping[str, Any] | None = None) -> None:
        """`totals` are figures that the rows do not give."""
        self._write({"end": True, **(totals or {})})
        self._file.close()


class LogReader:
    """Iterating gives each row with its raw entry. Then `complete` tells how the run ended."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines = ((n, line) for n, line in numbered_lines(path) if line.strip())
        self.complete = False
        # What the end mark says of the whole run.
        self.totals: dict[str, Any] = {}
        try:
            header = json.loads(next(self._lines, (0, ""))[1])
            if header["format"] != LOG_FORMAT:
                raise KeyError("format")
            if header["version"] != LOG_VERSION:
                raise InputError(f"{path}: log version {header['version']!r} needs a newer gr-osa")
            self.plan = Plan(**header["plan"])
            self.about = {str(key): str(text) for key, text in header["about"].items()}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            if str(error).startswith(f"{path}: "):
                raise
            raise InputError(f"{path}: line 1: not the header of a gr-osa run log") from None

    def __iter__(self) -> Iterator[tuple[Row, dict[str, Any]]]:
        for number, line in self._lines:
            try:
                entry = json.loads(line)
            except (ValueError, RecursionError):
                # Only the last line can have been cut short by a kill or a full disk.
                if next(self._lines, None) is None:
                    return
                raise InputError(f"{self._path}: line {number}: not valid JSON") from None
            try:
                if "end" in entry:
                    self._end(entry)
                else:
                    yield self._row(entry), entry
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                raise InputError(f"{self._path}: line {number}: bad row: {error}") from None

    def _end(self, entry: dict[str, Any]) -> None:
        self.complete = True
        for key in entry.keys() & _TOTALS.split():
            require_range(key, entry[key], 0)
            self.totals[key] = entry[key]
        if "notes" in entry:
            self.totals["notes"] = [str(note) for note in entry["notes"]]

    def _row(self, entry: dict[str, Any]) -> Row:
        channels = self.plan.channels
        require_count("slot", entry["slot"], 0, 2**32)
        row = Row(entry["slot"], parse_states(entry["state"], channels))
        if "truth" in entry:
            row.truth = parse_states(entry["truth"], channels)
        if "channel" in entry:
            require_count("channel", entry["channel"], 0, channels - 1)
            require_choice("result", entry["result"], (*RESULTS, PENDING))
            row.channel, row.result = entry["channel"], entry["result"]
        for flag in _FLAGS.split():
            setattr(row, flag, flag in entry)
        for key in entry.keys() & _COUNTS:
            require_count(key, entry[key], 0, 2**32)
            setattr(row, key, entry[key])
        if "risk" in entry:
            require_probability("risk", entry["risk"])
            row.risk = entry["risk"]
        require_count("schedule_channel", entry.get("schedule_channel", 0), 0, channels - 1)
        for key in entry.keys() & SERIES:
            entry[key] = np.array(entry[key], dtype=float).reshape(channels)
            if not np.isfinite(entry[key]).all():
                raise ValueError(f"{key} is not finite")
        return row
