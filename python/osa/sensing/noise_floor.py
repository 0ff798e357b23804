"""Finds and tracks the noise floor of every channel and gap, whatever else is on the air.

A cell's floor is the lowest cluster of its recent powers. That is believed only if the band's
other cells and the cell's own past allow it; otherwise the cell has held a signal all along.
"""

import numpy as np
from scipy import special

from ..model.arrays import Flags, Floats
from .noise_statistics import cluster, excess_variance
from .spectrum import Layout

HISTORY_SLOTS = 1024
# A rise across the whole band is a gain step, not a signal, once it has lasted this long.
STEP_SLOTS = 32
_FALL_SLOTS = 16
_REFRESH_SLOTS = 128
# A cluster is sought from these quantiles: the first passes over dips, the second finds the noise
# of a channel that is seldom idle.
_USUAL, _RARE = 0.15, 0.02
# How far a floor may stand above the gaps beside it or its own past, and above the band's lowest.
_LOCAL_RIPPLE, _BAND_RIPPLE = 10**0.15, 10**0.3
# How far below the middle of the band a receiver's filter may put a cell, by frequency.
_ROLL_OFF_AT, _ROLL_OFF_DB = (0.25, 0.4, 0.42), (0, 17, 300)


class NoiseFloor:
    """Cells are the channels, then the gaps that hold any bins."""

    def __init__(self, layout: Layout) -> None:
        cells = layout.channels + layout.gaps
        self.cells: Flags = np.array([cell.samples > 0 for cell in cells])
        self._theory = np.array([cell.samples for cell in cells])[self.cells]
        self._channels = len(layout.channels)
        distance = np.abs([cell.frequency for cell in cells])
        self._roll_off = 10 ** (np.interp(distance, _ROLL_OFF_AT, _ROLL_OFF_DB)[self.cells] / 10)
        # A lone channel as wide as the band has only rolled-off gaps beside it.
        self._between_gaps = self._channels > 1 or distance[-1] <= _ROLL_OFF_AT[0]
        self._many = max(1, (len(self._theory) + 2) // 3)

        self._history = np.empty((HISTORY_SLOTS, len(self._theory)))
        self._seen = self._refresh_at = 0
        self._fallen: list[Floats] = []
        # The floor, the number of mini-slots that it is worth, and of samples that one is worth.
        self.level = np.full(len(self._theory), np.nan)
        self.weight = np.ones(len(self._theory))
        self.samples = self._theory
        # The highest that each floor has been since the gain last changed; NaN if never measured.
        self._highest = self._usual = self._fall_limit = self._rise_limit = self.level

    def calibrate(self, powers: Floats) -> None:
        """Takes every row as noise alone."""
        self.level, self.weight = powers.mean(axis=0), np.full(powers.shape[1], len(powers))

    def prime(self, powers: Floats) -> None:
        self._restart(powers[-HISTORY_SLOTS:])
        # The jitter is measured about a floor, so it takes a second pass.
        self._refresh()

    def fall(self, powers: Floats) -> float:
        """Below 1 if the gain seems to have dropped, by about that factor or less."""
        if np.count_nonzero(powers < self._fall_limit) < self._many:
            return 1.0
        return min(0.99, float(np.nanmin(powers / self._fall_limit)))

    def add(self, powers: Floats, fallen: bool) -> bool:
        """Returns whether the floor has changed."""
        if fallen:
            # Held apart, since a strong signal can also push a receiver's gain down for a moment.
            self._fallen.append(powers)
            if len(self._fallen) < _FALL_SLOTS:
                return False
            self._follow_step(np.array(self._fallen))
            return True
        if self._fallen and 2 * np.count_nonzero(powers < self._rise_limit) > len(powers):
            self._fallen.pop()
        self._history[self._seen % HISTORY_SLOTS] = powers
        self._seen += 1
        if self._seen % (STEP_SLOTS // 2) == 0 and self._seen > STEP_SLOTS and self._stepped():
            self._follow_step(self._recent())
        elif self._seen >= self._refresh_at:
            self._refresh()
        else:
            return False
        return True

    def _recent(self) -> Floats:
        return self._history[np.arange(self._seen - STEP_SLOTS, self._seen) % HISTORY_SLOTS]

    def _margin(self, weight: Floats | float, sigmas: float) -> Floats:
        return np.asarray(1 + sigmas / np.sqrt(weight * self.samples))

    def _stepped(self) -> bool:
        recent = self._recent()
        error = np.sqrt((1 / STEP_SLOTS + 1 / self.weight) / self.samples)
        score = (recent.mean(axis=0) / self.level - 1) / error
        if np.count_nonzero(score < -3) >= self._many:
            return True
        # With few cells, chance alone would often put them all a little high.
        if score.min() < max(1.5, 5 / len(score)):
            return False
        # A gain step lifts most cells alike, and for good. A signal's splatter does neither.
        usual, weight = cluster(recent, self.samples, _USUAL)
        rise = usual / self.level
        steady = weight >= STEP_SLOTS / 4
        if not steady.any() or rise.min() < rise[steady].min() / _BAND_RIPPLE:
            return False
        slack = _LOCAL_RIPPLE * self._margin(weight, 3)
        alike = np.fmin(rise, np.fmax(usual / self._usual, 1)) <= rise[steady].min() * slack
        return bool(2 * np.count_nonzero(alike & steady) > len(rise))

    def _follow_step(self, recent: Floats) -> None:
        usual, weight = cluster(recent, self.samples, _USUAL)
        step = np.min(usual / self.level * self._margin(weight, 2))
        self.level = self.level * step
        self._highest = np.where(np.isnan(self._highest), np.nan, self.level)
        self._restart(recent)

    def _restart(self, powers: Floats) -> None:
        self._history[: len(powers)] = powers
        self._seen, self._fallen = len(powers), []
        self._refresh()

    def _refresh(self) -> None:
        self._refresh_at = self._seen + min(_REFRESH_SLOTS, max(1, self._seen // 3))
        history = self._history[: self._seen]
        if self._seen >= STEP_SLOTS and not np.isnan(self.level).any():
            excess = excess_variance(history / self.level, self._theory, self._channels)
            self.samples = 1 / (1 / self._theory + excess)
        usual, usual_weight = cluster(history, self.samples, _USUAL)
        upper = usual * self._margin(usual_weight, 2.5)
        band, beside = np.min(upper * self._roll_off), self._beside(upper)
        limit = np.minimum(band * _BAND_RIPPLE, beside * _LOCAL_RIPPLE)
        past = self._highest * self._margin(self.weight, 3) * _LOCAL_RIPPLE

        # From the least to the most believable: the neighbours, the past, a rare and a usual level.
        kept = ~np.isnan(self._highest) & (self.level <= limit)
        level = np.where(kept, self.level, np.minimum(band, beside))
        weight = np.where(kept, self.weight, usual_weight.max())
        measured = np.zeros(len(level), dtype=bool)
        ceiling = np.fmin(limit, past)
        for found, worth in (cluster(history, self.samples, _RARE), (usual, usual_weight)):
            believed = found <= ceiling * self._margin(worth, 2)
            level, weight = np.where(believed, found, level), np.where(believed, worth, weight)
            measured |= believed
            # With no past to go by, a much lower rare level shows the usual one to be a signal.
            first = believed & np.isnan(past)
            ceiling = np.where(first, np.minimum(ceiling, found * _BAND_RIPPLE**2), ceiling)
        self.level, self.weight, self._usual = level, weight, usual
        self._highest = np.where(measured, np.fmax(self._highest, level), self._highest)
        self._highest[~(measured | kept)] = np.nan
        far_below = special.gammaincinv(self.samples, 1e-3) / self.samples
        self._fall_limit = np.where(
            measured | kept, level * far_below / self._margin(weight, 2), np.nan
        )
        self._rise_limit = level * self._margin(1, 3)

    def _beside(self, floors: Floats) -> Floats:
        """For each channel, the higher of the gaps at its edges."""
        every = np.full(len(self.cells), np.inf)
        every[self.cells] = floors
        gaps, beside = every[self._channels :], np.full(len(floors), np.inf)
        if self._between_gaps:
            beside[: self._channels] = np.maximum(gaps[:-1], gaps[1:])
        return beside
