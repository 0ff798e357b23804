"""How a sensing window is cut into FFT frames and bins, and how noisy the resulting powers are."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..errors import InputError
from ..model.arrays import Floats
from ..model.occupancy import Listening
from ..model.plan import Plan

MAX_FFT_SIZE = 1 << 17
_TAPER_SHARE = 3 / 16
_WANTED_BINS = 64
_FEWEST_BINS = 2
_FEWEST_LISTENING_BINS = 48


class Cell(NamedTuple):
    """A channel, or the gap at a channel's edge."""

    first_bin: int
    bins: int
    # Makes the sum over bins and frames the power in one channel's width.
    scale: float
    # The number of independent complex samples that the sum is worth. Zero for an empty gap.
    samples: float
    # In cycles per sample.
    frequency: float


class Layout(NamedTuple):
    """How `channel_power` measures: the FFT window, each frame's first sample in the mini-slot, and
    the bins of the N channels and the N + 1 gaps at their edges."""

    window: Floats
    frame_starts: list[int]
    channels: list[Cell]
    gaps: list[Cell]


def _fft_size(plan: Plan, length: int) -> int:
    """1,024 points, more for narrow channels, and about as many as tile a short window."""
    per_bin = plan.sample_rate / plan.spacing_hz
    longest = min(1 << max(length.bit_length() - 1, 0), MAX_FFT_SIZE)
    if longest * plan.sensed_fraction < _FEWEST_BINS * per_bin or longest < 8:
        needed = max(8, 1 << math.ceil(math.log2(_FEWEST_BINS * per_bin / plan.sensed_fraction)))
        raise InputError(
            f"a sensing window of {length} samples cannot tell these channels apart: "
            f"it needs {needed}, and at most {MAX_FFT_SIZE} count"
        )
    wanted = min(max(1024, 1 << math.ceil(math.log2(_WANTED_BINS * per_bin))), MAX_FFT_SIZE)
    if length >= 6 * wanted:
        return wanted
    # Few frames must tile the window closely, as uneven overlap counts some samples twice.
    size = min(wanted, max(length / 2.5, _WANTED_BINS / 2 * per_bin))
    frames = max(1, round((length / size - _TAPER_SHARE) / (1 - _TAPER_SHARE)))
    tiling = math.ceil(length / (frames - (frames - 1) * _TAPER_SHARE))
    return min(int(fft.next_fast_len(tiling + 1, real=True)), length)


def _window(size: int, taper: int) -> Floats:
    """Flat, with tapers whose squares add to one where frames overlap: no pulse falls between."""
    rise = np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(taper) + 0.5) / taper) ** 2)
    return np.concatenate([rise, np.ones(size - 2 * taper), rise[::-1]])


def _bin_coupling(window: Floats, starts: list[int]) -> Floats:
    """By distance in bins: the squared correlation of white noise, summed over pairs of frames."""
    size = len(window)
    coupling = len(starts) * np.abs(np.fft.fft(window**2)) ** 2
    for apart in range(1, min(len(starts), 4)):
        shifts = np.subtract(starts[apart:], starts[:-apart])
        for shift, pairs in zip(*np.unique(shifts[shifts < size], return_counts=True), strict=True):
            overlap = window[shift:] * window[: size - shift]
            coupling += 2 * pairs * np.abs(np.fft.fft(overlap, size)) ** 2
    return np.asarray(coupling / np.sum(window**2) ** 2)


def _noise_left(window: Floats) -> Floats:
    """By bin: the share of white noise that survives the removal of DC."""
    response = np.fft.fft(window) / window.sum()
    correlation = np.fft.fft(window**2) / np.sum(window**2)
    return np.asarray(1 - 2 * (response.conj() * correlation).real + np.abs(response) ** 2)


@functools.lru_cache(maxsize=32)
def _stretch_layout(plan: Plan, first_sample: int, length: int, size: int = 0) -> Layout:
    size = size or _fft_size(plan, length)
    taper = max(1, round(size * _TAPER_SHARE))
    window = _window(size, taper)
    frames = 1 + math.ceil((length - size) / (size - taper))
    starts = [round(start) for start in first_sample + np.linspace(0, length - size, frames)]
    coupling, left = _bin_coupling(window, starts), _noise_left(window)
    width = plan.spacing_hz / plan.sample_rate

    def cell(low: float, high: float) -> Cell:
        first, end = (math.ceil(np.clip(edge, -0.5, 0.5) * size - 1e-6) for edge in (low, high))
        bins, noise = end - first, float(left[np.arange(first, end)].sum())
        if noise < 0.5:
            return Cell(first, 0, 0.0, 0.0, (low + high) / 2)
        distance = np.arange(1 - bins, bins)
        variance = float(np.sum((bins - np.abs(distance)) * coupling[distance]))
        scale = width / (noise * frames * float(np.sum(window**2)))
        return Cell(first, bins, scale, frames**2 * bins * noise / variance, (low + high) / 2)

    centres = plan.offsets_hz / plan.sample_rate
    edges = np.append(centres - width / 2, centres[-1] + width / 2)
    half, margin = width * plan.sensed_fraction / 2, width * (1 - plan.sensed_fraction) / 2
    channels = [cell(centre - half, centre + half) for centre in centres]
    return Layout(window, starts, channels, [cell(edge - margin, edge + margin) for edge in edges])


def layout(plan: Plan) -> Layout:
    """Of the sensing window. Raises `InputError` if that is too short to tell channels apart."""
    return _stretch_layout(plan, 0, plan.sense_samples)


def look_layout(plan: Plan) -> Layout:
    """One frame of a fast gate's last look: short, to notice a user who has only just come."""
    wanted = 1 << math.ceil(math.log2(_FEWEST_LISTENING_BINS * plan.sample_rate / plan.spacing_hz))
    size = min(wanted, len(layout(plan).window))
    return _stretch_layout(plan, 0, size, size)


def listening_layouts(plan: Plan) -> dict[str, Layout]:
    """Of the turnaround, the packet part and the guard, by their keys in a `detection`.

    A part that is too short to tell the channels apart is left out.
    """
    edges = plan.sense_samples, plan.packet_start, plan.packet_end, plan.slot_samples
    layouts = {}
    for key, (first, end) in zip(Listening._fields, itertools.pairwise(edges), strict=True):
        if end - first >= _FEWEST_LISTENING_BINS * plan.sample_rate / plan.spacing_hz:
            layouts[key] = _stretch_layout(plan, first, end - first)
    return layouts
