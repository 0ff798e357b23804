"""Tracks the noise floor of every cell: each channel, and each gap between channels.

A cell's floor is the lowest cluster of its last 512 powers, and between estimates all the floors
follow the drift of the quiet cells together. A floor falls at once: one mini-slot that is low
across the band shows that what was taken for noise was a signal. But it never rises more than
1.5 dB above the lowest that it has been, nor far above the floors around it. Power beyond that is a
signal for as long as it lasts. Only a change of gain that is announced lifts the limit.
"""

import operator

import numpy as np

from ..model.arrays import Flags, Floats, any_set
from ..model.calibration import Calibration
from .noise_statistics import (
    band_wide,
    common_jitter,
    far_below,
    is_loud,
    lowest_cluster,
    mean_between,
    quantile,
    with_jitter,
)
from .ripple import Ripple
from .spectrum import Layout

HISTORY_SLOTS = 512
MAX_RISE_DB = 1.5
_MAX_RISE = 10 ** (MAX_RISE_DB / 10)
_REFRESH_SLOTS = 128
# Until the receiver's jitter has been seen for so long, an estimate does not limit later ones.
_SETTLING_SLOTS = 64
# An estimate that is worth so many mini-slots replaces any earlier one.
_AMPLE_WEIGHT = 16
# The drift expected in one mini-slot, as a share of the floor: 0.02 dB.
_DRIFT = 0.0046
# Jitter multiplies the noise, so it reaches further above the floor than its variance says.
_UPPER_TAIL = 1.5
# The part of the noise's distribution in which a cell counts as quiet.
_QUIET_SHARES = (1e-4, 0.99)


class NoiseFloor:
    """`level` is the floor, `weight` the mini-slots that it is worth, and `samples` the samples
    that one mini-slot is worth. Noise hardly ever falls short of `far_below` times
    the floor. Every array has an entry per cell that `cells` marks."""

    def __init__(self, layout: Layout, calibration: Calibration | None = None) -> None:
        every_cell = layout.channels + layout.gaps
        self.cells: Flags = np.array([cell.samples > 0 for cell in every_cell])
        self._channels = len(layout.channels)
        self._theory = np.array([cell.samples for cell in every_cell])[self.cells]
        self._ripple = Ripple(layout, self.cells, calibration)
        self._history = np.empty((HISTORY_SLOTS, len(self._theory)))
        self._known_jitter = np.zeros(len(self._theory))
        self._lowest = np.full(len(self._theory), np.inf)
        if calibration:
            self._known_jitter = calibration.jitter[self.cells]
            self._lowest = calibration.level[self.cells]
        self._set_jitter(0.0)
        self.forget(1.0)

    def forget(self, most_rise: float) -> None:
        """The gain has changed, and the floor may have risen by up to this factor."""
        self._lowest = self._lowest * most_rise
        self.level = np.full(len(self._theory), np.inf)
        self.weight = np.zeros(len(self._theory))
        self._seen = 0
        self._refresh_at = 0
        # The history is kept divided by this: the drift since the last estimate.
        self._drift = 1.0

    def begin(self, powers: Floats) -> None:
        """Makes the first estimate, from a row per mini-slot."""
        for row in powers[-HISTORY_SLOTS:]:
            self._remember(row)
        self._estimate()

    def is_above(self, ratios: Floats) -> bool:
        """Whether a mini-slot's powers, over the floor, lie far below it across the band."""
        low = ratios < self.far_below
        return bool(any_set(low) and band_wide(low, self.samples))

    def is_compressed(self, powers: Floats) -> bool:
        """For a mini-slot below the floor: whether a strong signal has pushed the gain down."""
        return bool(is_loud(powers, self._history[: self._seen]))

    def fall(self, powers: Floats) -> None:
        """Takes in a mini-slot that lies below the floor."""
        self._remember(powers)
        self._estimate()

    def add(self, powers: Floats) -> bool:
        """Takes in any other mini-slot. Returns whether `weight` and `samples` have changed."""
        self._follow_drift(powers / self.level)
        self._remember(powers)
        if self._seen < self._refresh_at:
            return False
        self._estimate()
        return True

    def follow_gain(self, powers: Floats) -> None:
        """For a receiver with AGC: takes any step of the quietest third of the cells for gain."""
        ratios = powers / self.level
        step = np.quantile(ratios, 1 / 3)
        for _ in range(3):
            error, samples = self._common_error(ratios / step)
            step *= 1 + error
        if abs(step - 1) * np.sqrt(samples) > 4:
            self._scale(step)
            self._lowest = self._lowest * step

    def _remember(self, powers: Floats) -> None:
        self._history[self._seen % HISTORY_SLOTS] = powers / self._drift
        self._seen += 1

    def _scale(self, factor: float) -> None:
        self.level = self.level * factor
        self._drift *= factor

    def _common_error(self, ratios: Floats) -> tuple[float, float]:
        """How far the quiet cells lie above their floors, and how many samples say so."""
        total = weighted = 0.0
        for ratio, (low, high, samples, weight) in zip(ratios.tolist(), self._quiet, strict=True):
            if low < ratio < high:
                total += samples
                weighted += weight * ratio
        return (weighted / total - 1 if total else 0.0), total

    def _follow_drift(self, ratios: Floats) -> None:
        """One step of a Kalman filter in its steady state, with a limit on its speed."""
        # Gaps hold too few samples to tell a weak, wide signal from drift on their own.
        if not any(map(operator.lt, ratios.tolist(), self._loudest_quiet)):
            return
        error, samples = self._common_error(ratios)
        # Jitter is common to the cells, so more of them do not average it away.
        precision = samples / (1 + samples * self._shared_jitter)
        step = min(_DRIFT * precision**0.5, 0.5) * error
        if step < 0 or self._drift < self._most_drift:
            self._scale(1 + min(max(step, -3 * _DRIFT), 3 * _DRIFT))

    def _set_jitter(self, variance: float) -> None:
        self._shared_jitter = variance
        self.jitter = self._known_jitter + _UPPER_TAIL * variance
        self.samples = with_jitter(self._theory, self.jitter)
        low, high = (quantile(self.samples, share) for share in _QUIET_SHARES)
        weight = self.samples / mean_between(self.samples, *_QUIET_SHARES)
        # For each cell: the ratios between which it is quiet, its samples, and those over the mean
        # of its quiet ratios.
        self._quiet: list[list[float]] = np.stack([low, high, self.samples, weight], 1).tolist()
        self._loudest_quiet: list[float] = high[: self._channels].tolist()

    def _margin(self, weight: Floats, sigmas: float) -> Floats:
        """So many standard errors of a floor that is worth `weight`, as a factor."""
        return np.asarray(1 + sigmas / np.sqrt(weight * self.samples))

    def _estimate(self) -> None:
        self._refresh_at = self._seen + min(_REFRESH_SLOTS, 1 + self._seen // 4)
        history = self._history[: self._seen]
        history *= self._drift
        self._drift = 1.0
        samples = with_jitter(self._theory, self._known_jitter)
        found, weight, jitter = lowest_cluster(history, samples, self._channels)
        if np.median((found / self._lowest)[: self._channels]) < _MAX_RISE:
            shared = common_jitter(history / found, samples, self._channels, _MAX_RISE)
            self._set_jitter(max(jitter, shared))
        doubt = self._margin(weight, 2.5)
        assumed, highest = self._ripple.limits(found * doubt)
        possible = found <= np.minimum(highest, self._lowest * _MAX_RISE) * doubt
        settling = self._seen < _SETTLING_SLOTS
        better = (weight >= np.minimum(self.weight, _AMPLE_WEIGHT)) | (found * doubt < self.level)
        measured = possible & (better | settling)
        # A cell that has never been quiet is taken to be like those around it.
        unseen = ~measured & (self.level > highest)
        self.level = np.select(
            [measured, unseen], [found, np.minimum(assumed, self._lowest)], self.level
        )
        self.weight = np.select([measured, unseen], [weight, weight.max()], self.weight)
        if not settling:
            self._lowest = np.minimum(self._lowest, np.where(measured, found * doubt, np.inf))
        self._most_drift = (
            float(np.median((self._lowest / self.level)[: self._channels])) * _MAX_RISE
        )
        self.far_below = far_below(self.samples) / self._margin(self.weight, 2)
