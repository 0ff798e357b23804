"""The result of `osa.sense`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import __version__
from ...model.arrays import States
from ..tabular import Tabular
from .channel_grid import Grid
from .verdicts import Picture


@dataclass(frozen=True, eq=False)
class Sensed(Tabular):
    """A recording's occupancy. Lists have an entry for each channel, lowest frequency first.

    Levels are in a log's own dB, or for IQ in dBFS per channel. None stands for what is not known.
    """

    recording: Path
    # The other arguments of the call, by name.
    options: dict[str, Any]
    mini_slots: int
    mini_slot_s: float | None
    centers_hz: list[float] | None
    # The busy share of the mini-slots in which the channel is known.
    duty: list[float | None]
    # The share of the mini-slots in which it is not.
    unknown: list[float]
    floors_db: list[float | None]
    thresholds_db: list[float | None]
    # IQ only: samples that were stored, but fill no whole mini-slot.
    unused_samples: int | None
    warnings: list[str]
    # States [mini-slot, channel]: 1 busy, 0 idle, -1 unknown. None if they were not kept.
    trace: States | None = field(repr=False)
    # Nothing is drawn at random.
    seed: None = None
    version: str = __version__
    # For the plot.
    _grid: Grid | None = field(default=None, repr=False)
    _picture: Picture | None = field(default=None, repr=False)

    @property
    def unknown_share(self) -> float:
        """Of all the mini-slots of all the channels."""
        return sum(self.unknown) / len(self.unknown)

    def rows(self) -> list[dict[str, Any]]:
        """A row for each channel."""
        return [
            {
                "channel": channel,
                "center_hz": self.centers_hz[channel] if self.centers_hz else None,
                "duty": self.duty[channel],
                "unknown_share": self.unknown[channel],
                "floor_db": self.floors_db[channel],
                "threshold_db": self.thresholds_db[channel],
            }
            for channel in range(len(self.duty))
        ]

    @property
    def scenario(self) -> Any:
        """The scenario that gave the plan, as it was passed, or None."""
        return self.options["scenario"]

    def _origin(self) -> dict[str, Any]:
        scenario = self.scenario and str(getattr(self.scenario, "name", self.scenario))
        return {"recording": str(self.recording), "scenario": scenario, "seed": self.seed}

    def headline(self) -> str:
        """The survey's length, and what is missing from it, in words."""
        length = f" of {duration(self.mini_slot_s)}" if self.mini_slot_s else ""
        unused = f", {self.unused_samples} samples left over" if self.unused_samples else ""
        noun = "mini-slot" if self.mini_slots == 1 else "mini-slots"
        return f"{self.mini_slots} {noun}{length}, {self.unknown_share:.1%} unknown{unused}"

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The headings and the cells of `rows`, as people read them."""
        cells = [
            [
                f"ch{row['channel']}",
                figure(row["center_hz"] and row["center_hz"] / 1e6, ".4f"),
                figure(row["duty"], ".1%"),
                figure(row["unknown_share"], ".1%"),
                figure(row["floor_db"], ".1f"),
                figure(row["threshold_db"], ".1f"),
            ]
            for row in self.rows()
        ]
        return ["Channel", "MHz", "Busy", "Unknown", "Floor, dB", "Threshold, dB"], cells


def figure(value: float | None, style: str) -> str:
    """A number in the format `style`, or a dash if it is not known."""
    return "-" if value is None else format(value, style)


def duration(seconds: float) -> str:
    """Such as "2.5 ms"."""
    return f"{1e3 * seconds:.4g} ms" if seconds < 1 else f"{seconds:.5g} s"
