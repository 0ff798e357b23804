"""Learns each channel's fading, and follows it when it changes.

Each channel has a posterior over a grid of chains (see `fading_grid`), under each of several
hypotheses about the band. The first is that all channels have the same chain, so that every packet
tells of them all. In the others, a channel now and then draws a new chain from the band's
distribution, which is itself learned; they differ in how often. The hypotheses are weighted by how
well they have predicted the whole band's outcomes.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.channel import Channel
from ..model.knowledge import Knowledge
from .fading_filter import Beliefs, FadingFilter, KnownFading
from .fading_grid import LONGEST_GAP, MOMENTS, PRIOR, likelihood, posterior_near

# By hypothesis: a channel's changes per mini-slot, and the hypothesis's weight at first.
_RATES = np.array([0, 1 / 6000, 1 / 1500, 1 / 300, 1 / 60])
_FIRST_WEIGHTS = np.array([0.5, 0.2, 0.1, 0.1, 0.1])
# Where all channels are alike, the mean time until they change together.
_ALIKE_CHANGE_SLOTS = 8000
# Changes fall between epochs of so many mini-slots, so that one update serves a run of packets.
_EPOCH_SLOTS = 8
# The band, and the channels that are not in use, are reviewed every so many epochs, and more
# often at first.
_REVIEW_EPOCHS = 4
_WEIGHT_MEMORY_REVIEWS = 200
_BAND_MEMORY_REVIEWS = 30
# The share of the band's distribution that is what its channels have shown.
_LIKE_THE_OTHERS = 0.5
# Doubt counts as far as what a packet reveals would still hold so many mini-slots later.
_LASTING_SLOTS = 100
_LONG_AGO = -(2**40)


@functools.lru_cache(maxsize=512)
def _unchanged(epochs: int) -> Floats:
    """The chance of no change in so many epochs, [hypothesis, 1]."""
    return np.exp(-_RATES * _EPOCH_SLOTS * epochs)[:, None]


class _Band(NamedTuple):
    """What the channels have in common, as of the review in `epoch`."""

    epoch: int
    reviews: int
    # The mean of the posteriors of late, and what a channel that changes is drawn from.
    shown: Floats
    distribution: Floats
    weights: Floats
    # The share of the doubt that lasts.
    lasting: float


class _Last(NamedTuple):
    """A channel's last outcome, and its posterior then, [hypothesis, grid point]. Each row of that
    is to be divided by its entry in `totals`."""

    slot: int
    good: int
    epoch: int
    posterior: Floats
    totals: Floats


class LearnedFading:
    """Whatever `save` keeps is replaced, never changed in place."""

    def __init__(self, knowledge: Knowledge) -> None:
        weights = _FIRST_WEIGHTS.copy()
        # By hypothesis, how likely it made the outcomes since the last review.
        self._evidence = np.ones((len(_RATES), 1))
        # The posterior of the chain that all channels have, if they are alike.
        self._alike = PRIOR
        unseen = _Last(_LONG_AGO, 0, _LONG_AGO, np.tile(PRIOR, (len(_RATES), 1)), self._evidence)
        self._last = [unseen] * knowledge.count
        for index, channel in enumerate(knowledge.channels or ()):
            posterior = np.tile(posterior_near(channel.fading), (len(_RATES), 1))
            self._last[index] = unseen._replace(epoch=0, posterior=posterior)
            # A saved model says how the channels differ, and is taken to hold for now.
            weights = np.eye(len(_RATES))[1]
        self._band = _Band(0, 0, PRIOR, PRIOR, weights, 1.0)
        self._review(0)

    def restart(self) -> None:
        self._last = [
            last._replace(slot=_LONG_AGO, epoch=min(last.epoch, 0)) for last in self._last
        ]
        self._review(0)

    def save(self, channel: int) -> Any:
        return self._band, self._evidence, self._alike, self._table, self._last[channel]

    def restore(self, channel: int, saved: Any) -> None:
        self._band, self._evidence, self._alike, self._table, self._last[channel] = saved

    def add(self, slot: int, channel: int, goods: bytes) -> None:
        while goods:
            count = _EPOCH_SLOTS - slot % _EPOCH_SLOTS
            self._add_within_epoch(slot, channel, goods[:count])
            slot, goods = slot + count, goods[count:]

    def _add_within_epoch(self, slot: int, channel: int, goods: bytes) -> None:
        epoch = slot // _EPOCH_SLOTS
        if epoch - self._band.epoch >= min(_REVIEW_EPOCHS, 1 + self._band.reviews // 16):
            self._review(epoch)
        band, last = self._band, self._last[channel]
        posterior = last.posterior / last.totals
        if epoch > last.epoch:
            posterior -= band.distribution
            posterior *= _unchanged(epoch - last.epoch)
            posterior += band.distribution
        posterior[0] = self._alike
        posterior *= likelihood(last.good, min(slot - last.slot, LONGEST_GAP), goods)
        moments = posterior.dot(MOMENTS)
        totals, end = moments[:, :1], slot + len(goods)
        self._last[channel] = _Last(end - 1, goods[-1], epoch, posterior, totals)
        self._alike = posterior[0] / totals.item(0)
        self._evidence = self._evidence * totals
        _, r, memory, share, square = (band.weights / moments[:, 0]).dot(moments).tolist()
        doubt = math.sqrt(abs(square - share * share)) * band.lasting
        excess = r + goods[-1] * memory - share
        self._table = self._table.copy()
        self._table[:, channel] = r + memory, r, doubt, memory, share, excess, end

    def _review(self, epoch: int) -> None:
        """Learns what the channels have in common, and lets each drift towards that."""
        band = self._band
        weights = band.weights * self._evidence[:, 0]
        weights /= weights.sum()
        weights += (_FIRST_WEIGHTS - weights) / _WEIGHT_MEMORY_REVIEWS
        self._evidence = np.ones((len(_RATES), 1))
        changed = -math.expm1(-max(epoch - band.epoch, 0) * _EPOCH_SLOTS / _ALIKE_CHANGE_SLOTS)
        self._alike = self._alike + changed * (PRIOR - self._alike)
        slots, goods, epochs, posteriors, totals = map(np.array, zip(*self._last, strict=True))
        posteriors[:, 0], totals[:, 0] = self._alike, 1
        # By [channel, hypothesis], each posterior's weight.
        scales = weights / totals[:, :, 0]
        shown, reviews = band.shown, band.reviews
        if count := np.count_nonzero(seen := epochs > _LONG_AGO):
            reviews += 1
            latest = (scales * seen[:, None]).ravel().dot(posteriors.reshape(-1, len(PRIOR)))
            shown = shown + (latest / count - shown) / min(reviews, _BAND_MEMORY_REVIEWS)
        distribution = PRIOR + _LIKE_THE_OTHERS * (shown - PRIOR)
        lasting = weights[1:].dot(_unchanged(_LASTING_SLOTS // _EPOCH_SLOTS)[1:]).item()
        self._band = _Band(epoch, reviews, shown, distribution, weights, lasting)

        scales *= np.exp((epoch - epochs)[:, None] * (-_EPOCH_SLOTS * _RATES))
        moments = (scales[:, None] @ posteriors)[:, 0].dot(MOMENTS)
        moments += (1 - moments[:, :1]) * distribution.dot(MOMENTS)
        _, r, memory, share, square = moments.T
        doubt = np.sqrt(abs(square - share * share)) * lasting
        excess = r + goods * memory - share
        # A column per channel. The last rows are the chance of a good mini-slot just after its last
        # outcome, less the share, and that mini-slot.
        self._table = np.array([r + memory, r, doubt, memory, share, excess, slots + 1])

    def at(self, slot: int) -> Beliefs:
        p, r, doubt, memory, share, excess, excess_slot = self._table.copy()
        return Beliefs(share + excess * memory ** abs(slot - excess_slot), p, r, doubt)


def fading_filter(knowledge: Knowledge) -> FadingFilter:
    if knowledge.learn:
        return LearnedFading(knowledge)
    return KnownFading(knowledge.channels or (Channel(),) * knowledge.count)
