"""The picture of a survey: levels against the threshold, the waterfall, and the verdicts."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from ...model.arrays import Floats
from ..plots import literal
from .channel_grid import Grid
from .sensed import Sensed
from .verdicts import LEVEL_STEP_DB, LEVELS_DB, Picture

_BUSY, _UNKNOWN, _FLOOR = "#d7191c", "0.75", "#1a9641"
# With more channels than this, their edges would hide the spectrum.
_MOST_GRID_LINES = 64
_TIME_UNITS = ((7200, 3600, "h"), (300, 60, "min"), (2, 1, "s"), (0, 1e-3, "ms"))


def _levels(axes: Any, sensed: Sensed, picture: Picture) -> None:
    """How often each channel had each level, under its floor and threshold."""
    floors, thresholds = (
        np.array(levels, float) for levels in (sensed.floors_db, sensed.thresholds_db)
    )
    cumulative = np.cumsum(picture.level_counts.sum(axis=0))
    seen = LEVELS_DB[
        np.searchsorted(cumulative, [max(1, cumulative[-1] / 1000), cumulative[-1]]).clip(
            0, len(LEVELS_DB) - 1
        )
    ]
    marks = np.concatenate([seen, floors, thresholds])
    low, high = np.nanmin(marks) - 2, np.nanmax(marks) + 2
    # Levels are merged until each is a few pixels tall.
    merged = int(np.ceil((high - low) / LEVEL_STEP_DB / 70))
    starts = np.flatnonzero((low <= LEVELS_DB) & (high >= LEVELS_DB))[::merged]
    counts = np.add.reduceat(picture.level_counts[:, : starts[-1] + merged], starts, axis=1)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    bottom = LEVELS_DB[starts[0]] - LEVEL_STEP_DB / 2
    image = axes.imshow(
        np.ma.masked_equal(shares.T, 0),
        LinearSegmentedColormap.from_list("share", ["#c6dbef", "#08306b"]),
        LogNorm(1e-3, 1),
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(0, len(floors), bottom, bottom + len(starts) * merged * LEVEL_STEP_DB),
    )
    edges = np.arange(len(floors) + 1)
    axes.stairs(thresholds, edges, baseline=None, color=_BUSY, linewidth=1.2, label="threshold")
    if np.isfinite(floors).any():
        axes.stairs(floors, edges, baseline=None, color=_FLOOR, linewidth=1.2, label="noise floor")
    unit = "dB" if sensed.unused_samples is None else "dBFS"
    axes.set(ylabel=f"Channel level ({unit})", ylim=(low, high))
    axes.figure.colorbar(image, ax=axes, pad=0.01, aspect=12, label="Share of the time")


def _outline(axes: Any, busy: np.ndarray, row_height: float) -> None:
    """Draws a line wherever a busy cell [row, channel] meets one that is not."""
    style = {"color": _BUSY, "linewidth": 0.7}
    padded = np.pad(busy, 1)
    rows, channels = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    axes.hlines(rows * row_height, channels, channels + 1, **style)
    rows, channels = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    axes.vlines(channels, rows * row_height, (rows + 1) * row_height, **style)


def _waterfall(axes: Any, sensed: Sensed, picture: Picture, row_height: float) -> None:
    levels = picture.waterfall_db
    known = levels[np.isfinite(levels)]
    low, high = np.percentile(known, [3, 99.9]) if len(known) else (0, 0)
    image = axes.imshow(
        levels,
        colormaps["viridis"].with_extremes(bad=_UNKNOWN),
        vmin=low,
        vmax=max(high, low + 12),
        aspect="auto",
        interpolation="nearest",
        extent=(*picture.extent, len(levels) * row_height, 0),
    )
    # Around brief bursts, or many, the lines would cover the signals. The panel below has them all.
    busy = ndimage.binary_opening(picture.busy > 0, np.ones((1 + len(levels) // 150, 1)))
    if np.count_nonzero(np.diff(busy, axis=0)) < 0.06 * max(busy.size, 2000):
        _outline(axes, busy, row_height)
    label = "Level (dB)" if sensed.unused_samples is None else "dBFS in a channel's width"
    if picture.slots_per_row > 1:
        label += f", peak of {picture.slots_per_row} mini-slots"
    axes.figure.colorbar(image, ax=axes, pad=0.01, aspect=24, label=label)


def _verdicts(axes: Any, picture: Picture, row_height: float) -> None:
    with np.errstate(invalid="ignore"):
        duty = picture.busy / picture.known
    # Even one busy mini-slot in a row's many must show.
    shades = [(0, "white"), (0.004, "#fcc5b8"), (1, _BUSY)]
    image = axes.imshow(
        np.where(duty > 0, np.maximum(duty, 0.01), duty),
        LinearSegmentedColormap.from_list("busy", shades).with_extremes(bad=_UNKNOWN),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(0, duty.shape[1], len(duty) * row_height, 0),
    )
    axes.figure.colorbar(image, ax=axes, pad=0.01, aspect=14, label="Verdict: share busy")


def _frequency_ticks(grid: Grid, extent: tuple[float, float]) -> tuple[Floats, list[str], str]:
    """Round frequencies in each range: their positions in channels, labels, and the unit."""
    scale, unit = (1e6, "MHz") if np.abs(grid.edges_hz[-1]).max() >= 1e6 else (1e3, "kHz")
    positions, labels = [], []
    first = 0
    for edges in grid.edges_hz[:20]:
        count, spacing = len(edges) - 1, edges[1] - edges[0]
        # Beside another range, a label at the very edge would be taken for that one's.
        shown = np.array(extent if len(grid.edges_hz) == 1 else (0.05 * count, 0.95 * count))
        low, high = (edges[0] + shown * spacing) / scale
        ticks = MaxNLocator(max(2, 10 * count // grid.channels), steps=[1, 2, 5, 10]).tick_values(
            low, high
        )
        for tick in ticks[(ticks >= low) & (ticks <= high)]:
            positions.append(first + (tick * scale - edges[0]) / spacing)
            labels.append(f"{tick:.10g}")
        first += count
    return np.array(positions), labels, unit


def _time_axis(sensed: Sensed) -> tuple[float, str]:
    """The length of a mini-slot in the axis's unit, and the axis's label."""
    if not sensed.mini_slot_s:
        return 1, "Mini-slot"
    total_s = sensed.mini_slots * sensed.mini_slot_s
    seconds, name = next((size, name) for least, size, name in _TIME_UNITS if total_s >= least)
    return sensed.mini_slot_s / seconds, f"Time ({name})"


def survey_figure(sensed: Sensed) -> Figure:
    """Three panels over one frequency axis. `sensed` must have been made with a picture."""
    picture, grid, channels = sensed._picture, sensed._grid, len(sensed.duty)
    assert picture
    figure = Figure((11, 10), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=(3, 5, 3))
    levels, waterfall, verdicts = panels
    slot_height, time_label = _time_axis(sensed)
    _levels(levels, sensed, picture)
    _waterfall(waterfall, sensed, picture, slot_height * picture.slots_per_row)
    _verdicts(verdicts, picture, slot_height * picture.slots_per_row)
    extent = min(picture.extent[0], 0), max(picture.extent[1], channels)
    for axes in (waterfall, verdicts):
        axes.set(ylabel=time_label, ylim=(sensed.mini_slots * slot_height, 0), xlim=extent)
        if not sensed.mini_slot_s:
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    range_ends = np.cumsum([len(edges) - 1 for edges in grid.edges_hz] if grid else [])[:-1]
    for axes in panels:
        axes.grid(False)
        lines = {"ymin": 0, "ymax": 1, "transform": axes.get_xaxis_transform()}
        if channels <= _MOST_GRID_LINES:
            colour = "white" if axes is waterfall else "0.6"
            axes.vlines(range(channels + 1), color=colour, linewidth=0.5, alpha=0.6, **lines)
        axes.vlines(range_ends, color="black", linewidth=2, **lines)
    numbers = MaxNLocator(16, integer=True, min_n_ticks=1).tick_values(0, max(channels - 1, 0.1))
    numbers = numbers[(numbers >= 0) & (numbers < channels)]
    names = [f"ch{number:.0f}" for number in numbers]
    levels.secondary_xaxis("top").set_xticks(numbers + 0.5, names)
    if grid:
        positions, labels, unit = _frequency_ticks(grid, extent)
        verdicts.set_xticks(positions, labels)
        is_offset = grid.centers_hz[0] <= 0
        verdicts.set_xlabel(f"{'Offset from the centre' if is_offset else 'Frequency'} ({unit})")
        waterfall.tick_params(labelbottom=True)
    else:
        verdicts.set_xticks(numbers + 0.5, names)
    keys = levels.get_legend_handles_labels()[0] + [
        Patch(facecolor="none", edgecolor=_BUSY, label="busy"),
        Patch(facecolor=_UNKNOWN, label="unknown"),
    ]
    levels.legend(handles=keys, ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1.1))
    figure.suptitle(literal(f"{sensed.recording.name}: {sensed.headline()}"))
    return figure
