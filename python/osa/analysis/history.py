"""A run log boiled down, in bounded memory, to what the report shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.run_log import LogReader
from ..learning.stay_learner import LearnedForecast
from ..model.knowledge import Knowledge
from ..model.packets import GOOD, REVISION_SLOTS, Row
from ..sensing.ages import AgeTracker
from ..sim.score import Tally
from .timeline import Timeline

TIMELINE_SLOTS = 300
LEVELS_DB = np.arange(-200, 60, 0.5)
_BINS, _SHORTEST_BIN = 128, 16
_LEARNED = ("p", "r")


def _corrected(log: LogReader) -> Iterator[tuple[Row, dict[str, Any]]]:
    """Each mini-slot once, in order, with its last verdict."""
    held: dict[int, tuple[Row, dict[str, Any]]] = {}
    newest = -1
    for row, entry in log:
        if row.slot > newest or row.slot in held:
            held[row.slot], newest = (row, entry), max(newest, row.slot)
        if len(held) > 4 * REVISION_SLOTS:
            yield held.pop(next(iter(held)))
    yield from held.values()


class History:
    """Reads the log at `path` into totals, binned series and the end of its timeline."""

    def __init__(self, path: Path) -> None:
        log = LogReader(path)
        self.plan, self.about, channels = log.plan, log.about, log.plan.channels
        self.tally, self.bin_slots = Tally(channels, log.plan.mini_slot_s), _SHORTEST_BIN
        # Per bin of time: packets sent, delivered and collided.
        self.packets = np.zeros((_BINS, 3))
        self.fading = np.full((_BINS, len(_LEARNED), channels), np.nan)
        self.levels = np.zeros((channels, len(LEVELS_DB)))
        self.threshold_db = np.full(channels, np.nan)
        self.timeline = Timeline(TIMELINE_SLOTS, channels)
        # The log holds what was sensed, from which the scheduler's learning is repeated.
        self.forecast, ages = LearnedForecast(Knowledge(channels), 1), AgeTracker(channels)
        for row, entry in _corrected(log):
            self._add(row, entry)
            self.forecast.observe(ages.update(row.slot, row.state))
            self.forecast.learn()
        self.complete = log.complete
        self.tally.totals = log.totals
        if not self.tally.mini_slots:
            raise InputError(f"{path}: the log holds no mini-slots")

    def _add(self, row: Row, entry: dict[str, Any]) -> None:
        self.timeline.add(row, entry.get("schedule_channel"))
        self.tally.add(row)
        while row.slot >= _BINS * self.bin_slots:
            self.bin_slots *= 2
            halved = self.packets[::2] + self.packets[1::2]
            self.packets = np.concatenate([halved, np.zeros_like(halved)])
            self.fading = np.concatenate([self.fading[1::2], self.fading[1::2] * np.nan])
        now = row.slot // self.bin_slots
        self.packets[now] += row.sent, row.result == GOOD, row.sent and row.collided
        if all(key in entry for key in _LEARNED):
            self.fading[now] = [entry[key] for key in _LEARNED]
        if "power_db" in entry:
            level = np.searchsorted(LEVELS_DB[1:], entry["power_db"])
            self.levels[np.arange(len(level)), level] += 1
        self.threshold_db = entry.get("threshold_db", self.threshold_db)

    @property
    def bin_edges(self) -> Any:
        return np.append(np.arange(0, self.tally.mini_slots, self.bin_slots), self.tally.mini_slots)
