"""Where the channels of a survey lie in frequency."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...formats.settings import Scenario
from ...model.arrays import Floats
from ...model.channel import MAX_CHANNELS

_DEFAULT_SWEEP_CHANNELS = 32
# A wide sweep gets more: in a channel far wider than its signals, they would vanish in the mean.
_WIDEST_DEFAULT_HZ = 10e6


class Wanted(NamedTuple):
    """The channel plan that was asked for. Each part is None where it was left open."""

    channels: int | None = None
    spacing_hz: float | None = None
    center_hz: float | None = None

    def or_from(self, scenario: Scenario) -> "Wanted":
        """With the scenario's plan in the parts that were left open."""
        return Wanted(
            self.channels or len(scenario.channels),
            self.spacing_hz or scenario.band.spacing_hz,
            scenario.band.center_hz if self.center_hz is None else self.center_hz,
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """For each stretch of spectrum, lowest first, the edges of its channels in Hz."""

    edges_hz: list[Floats]

    @property
    def channels(self) -> int:
        return sum(len(edges) - 1 for edges in self.edges_hz)

    @property
    def centers_hz(self) -> Floats:
        return np.concatenate([(edges[1:] + edges[:-1]) / 2 for edges in self.edges_hz])

    def positions(self, frequencies_hz: Floats) -> Floats:
        """In channels: channel i runs from i to i + 1. NaN outside every channel."""
        positions = np.full(len(frequencies_hz), np.nan)
        first = 0
        for edges in self.edges_hz:
            inside = (frequencies_hz >= edges[0]) & (frequencies_hz < edges[-1])
            within = (frequencies_hz[inside] - edges[0]) / (edges[1] - edges[0])
            positions[inside] = first + np.minimum(within, len(edges) - 1 - 1e-9)
            first += len(edges) - 1
        return positions


def planned_edges(wanted: Wanted, low_hz: float, high_hz: float, default_channels: int) -> Floats:
    """The edges of the wanted channels, in a band from `low_hz` to `high_hz`.

    What is left open fills as much of the band as it can, about the plan's centre.
    """
    center = (low_hz + high_hz) / 2 if wanted.center_hz is None else wanted.center_hz
    room = 2 * min(center - low_hz, high_hz - center)
    count = wanted.channels or default_channels
    if wanted.spacing_hz and not wanted.channels:
        count = max(1, int(min(room / wanted.spacing_hz + 1e-6, 1e9)))
    spacing = wanted.spacing_hz or room / count
    if room <= 0 or count * spacing > room * (1 + 1e-9):
        raise InputError(
            f"channels lie outside the band: {count} about {center:.10g} Hz do not fit between "
            f"{low_hz:.10g} and {high_hz:.10g} Hz; check --center, --spacing and --channels"
        )
    if count > MAX_CHANNELS:
        raise InputError(f"{count} channels are over the limit of {MAX_CHANNELS}: give --channels")
    return center + (np.arange(count + 1) - count / 2) * spacing


def _shares(count: int, widths: Floats) -> list[int]:
    """Channels for each range: one at least, and the rest where they would be widest."""
    if count < len(widths):
        raise InputError(f"the log has {len(widths)} separate ranges, so needs as many --channels")
    shares = np.ones(len(widths), dtype=int)
    for _ in range(count - len(widths)):
        shares[np.argmax(widths / (shares + 0.5))] += 1
    return [int(share) for share in shares]


def sweep_grid(wanted: Wanted, ranges_hz: list[tuple[float, float]], bins: int) -> Grid:
    """Channels over the swept ranges. None spans the space between two ranges."""
    usual = max(_DEFAULT_SWEEP_CHANNELS, round(np.diff(ranges_hz).sum() / _WIDEST_DEFAULT_HZ))
    default = max(min(bins, usual, MAX_CHANNELS), len(ranges_hz))
    if wanted.center_hz is not None:
        center = wanted.center_hz
        ranges_hz = [min(ranges_hz, key=lambda span: max(span[0] - center, center - span[1]))]
    if len(ranges_hz) == 1:
        return Grid([planned_edges(wanted, *ranges_hz[0], default)])
    if wanted.spacing_hz and wanted.channels:
        raise InputError(f"the log has {len(ranges_hz)} separate ranges: choose one with --center")
    if wanted.spacing_hz:
        grid = Grid([planned_edges(wanted, *span, default) for span in ranges_hz])
    else:
        shares = _shares(wanted.channels or default, np.diff(ranges_hz).ravel())
        spans = zip(ranges_hz, shares, strict=True)
        grid = Grid([np.linspace(*span, share + 1) for span, share in spans])
    if grid.channels > MAX_CHANNELS:
        raise InputError(f"{grid.channels} channels are over the limit of {MAX_CHANNELS}")
    return grid


def channel_list(channels: np.ndarray, most: int = 8) -> str:
    """Flags by channel as words, such as "ch1, ch4 to ch7 and 3 more"."""
    numbers = np.flatnonzero(channels)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"ch{run[0]}" if len(run) == 1 else f"ch{run[0]} to ch{run[-1]}" for run in runs]
    more = sum(map(len, runs[most:]))
    return ", ".join(words[:most]) + (f" and {more} more" if more else "")
