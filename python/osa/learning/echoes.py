"""Finds long periods in the band's traffic, such as those of beacons.

A **surprise** is 1 if a user returned to an idle channel and 0 if none did, less the chance that
the idle age gave that. If traffic repeats after some lag, surprises that far apart are correlated.
The **echo** at a coming mini-slot is the sum of the surprises at the best-correlated lags before
it. Each channel has two: by the lags of the whole band, which are found sooner, and by its own.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.arrays import Floats, Ints

_KEPT_SLOTS = 4096
# The most new mini-slots in one round of correlating.
_ROUND_SLOTS = 512
LONGEST_LAG = _KEPT_SLOTS - _ROUND_SLOTS
# Shorter ones say no more than the age does.
_SHORTEST_LAG = 8
_LAGS = 64
# A lag counts by as many standard errors as its correlation lies above this number.
_THRESHOLD = 2.0
_MEMORY_SLOTS = 16_000
# Channels are worked on so many at a time, which keeps each step short and its arrays small.
_GROUP_CHANNELS = 4
_MOST_GROUPS = 16
_STEPS_PER_GROUP = 5


def _best_lags(scores: Floats) -> tuple[Ints, Floats]:
    """From correlations in standard errors, [row, lag]: each row's lags and their weights."""
    lags = np.argpartition(scores[:, _SHORTEST_LAG:], -_LAGS)[:, -_LAGS:] + _SHORTEST_LAG
    excess = np.maximum(np.take_along_axis(scores, lags, axis=1) - _THRESHOLD, 0)
    # Echoes have about the same spread however many lags there are, unless all are weak.
    return lags, excess / np.sqrt(np.sum(excess**2, axis=1, keepdims=True) + 4)


class Echoes:
    """Gives echoes for the `reach` mini-slots after the last one added.

    The generators do their work in short steps, and must be run to their end. `reach` is `needed`,
    and a mini-slot more for each step that they may take.
    """

    def __init__(self, channels: int, needed: int) -> None:
        size = max(_GROUP_CHANNELS, -(-channels // _MOST_GROUPS))
        self._groups = [slice(first, first + size) for first in range(0, channels, size)]
        self.reach = needed + _STEPS_PER_GROUP * len(self._groups) + 1
        # The newest last, and then zeros for the mini-slots to come.
        self._surprises = np.zeros((channels, _KEPT_SLOTS + self.reach), dtype=np.float32)
        self._products = np.zeros((channels, LONGEST_LAG))
        self._energy = np.zeros(channels)
        self._correlated_slots = 0.0
        self._new_slots = 0
        # Indexed [band's or own, channel, lag].
        self._lags = np.ones((2, channels, _LAGS), dtype=np.int64)
        self._weights = np.zeros((2, channels, _LAGS), dtype=np.float32)

    def add(self, surprises: Floats) -> None:
        """The next mini-slots, [channel, mini-slot]. Those that were not seen are zero."""
        kept, count = self._surprises[:, :_KEPT_SLOTS], surprises.shape[1]
        kept[:, :-count] = kept[:, count:]
        kept[:, -count:] = surprises
        self._new_slots += count

    def skip(self, slots: int) -> None:
        """So many mini-slots were not seen."""
        self.add(np.zeros((len(self._energy), min(slots, _KEPT_SLOTS))))

    def correlate(self) -> Iterator[None]:
        """Picks the lags afresh, if enough is new: often at first, then once a round."""
        if self._new_slots < min(0.75 * _ROUND_SLOTS, 4 * _SHORTEST_LAG + self._correlated_slots):
            return
        new, self._new_slots = min(self._new_slots, _ROUND_SLOTS), 0
        fade = 1 - new / _MEMORY_SLOTS
        self._correlated_slots = fade * self._correlated_slots + new
        for group in self._groups:
            kept = self._surprises[group, :_KEPT_SLOTS].astype(float)
            spectrum = np.fft.rfft(kept).conj()
            yield
            kept[:, :-new] = 0
            self._energy[group] = fade * self._energy[group] + np.sum(kept[:, -new:] ** 2, axis=1)
            spectrum *= np.fft.rfft(kept)
            yield
            self._products[group] *= fade
            self._products[group] += np.fft.irfft(spectrum)[:, :LONGEST_LAG]
            yield
        variance = self._energy**2 / self._correlated_slots
        band = self._products.sum(axis=0, keepdims=True) / (np.sqrt(variance.sum()) + 0.1)
        self._lags[0], self._weights[0] = _best_lags(band)
        yield
        for group in self._groups:
            own = self._products[group] / (np.sqrt(variance[group, None]) + 0.1)
            self._lags[1, group], self._weights[1, group] = _best_lags(own)
            yield
        self._weights /= 2 * np.sqrt(self._energy / self._correlated_slots + 1e-3)[:, None]

    def ahead(self, echoes: Floats) -> Iterator[None]:
        """Fills `echoes`, [band's or own, channel, coming mini-slot]."""
        windows = sliding_window_view(self._surprises, self.reach, axis=1)
        channels = np.arange(len(windows))[:, None]
        for group in self._groups:
            lagged = windows[channels[group], _KEPT_SLOTS - self._lags[:, group]]
            echoes[:, group] = (self._weights[:, group, None, :] @ lagged)[:, :, 0]
            yield
