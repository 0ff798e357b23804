"""Estimates of noise from powers that signals are mixed into.

`powers` has a row per mini-slot and a column per cell. The power of noise in a cell follows a gamma
distribution, whose shape is the number of independent `samples` that the measurement is worth.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from ..model.arrays import Flags, Floats, Ints

# The part of the noise's distribution that a cluster takes in. Weak signals stay mostly above it.
_CLUSTER_SHARES = (1e-3, 0.8)
# The search starts this far up the sorted powers, above any stray low ones.
_FIRST_GUESS_SHARE = 0.15
# Noise falls "far below" its mean with this chance. So many such powers in one cell are no chance.
_FAR_BELOW_SHARE = 1e-4
_FAR_BELOW_ROWS = 3
_LOUD = 2
_MOST_LEVELS = 5
_MOST_TURNS = 5
# One decibel, in nepers squared.
_MOST_JITTER = 0.053
# Weak, wide signals can pass for this kind. So little leaves one at 0 dB above the threshold.
_MOST_COMMON_JITTER = 0.025


def quantile(samples: Floats, share: float | Floats) -> Floats:
    """The power, over its mean, that noise stays below with this chance."""
    if isinstance(share, float) and samples.ndim == 1:
        return np.array(_quantile(tuple(samples.tolist()), share))
    return np.asarray(special.gammaincinv(samples, share) / samples)


@functools.lru_cache(maxsize=32)
def _quantile(samples: tuple[float, ...], share: float) -> Floats:
    """Each estimate of the floor asks for the same few again, and they are slow to find."""
    return np.asarray(special.gammaincinv(samples, share) / samples)


def order_statistic(values: Floats, share: float) -> Floats:
    """`np.quantile` along the last axis, at a fraction of its cost for a few hundred values."""
    ordered = np.sort(values)
    lower, beyond = divmod(share * (values.shape[-1] - 1), 1)
    low, high = ordered[..., int(lower)], ordered[..., int(lower) + (beyond > 0)]
    return np.asarray(low + beyond * (high - low) if beyond else low)


def mean_between(samples: Floats, low: float, high: float) -> Floats:
    """The mean of the noise that lies between two quantiles, over the mean of all of it."""
    below = [special.gammainc(samples + 1, samples * quantile(samples, q)) for q in (low, high)]
    return np.asarray((below[1] - below[0]) / (high - low))


def far_below(samples: Floats) -> Floats:
    """The power, over the floor, that noise hardly ever falls short of."""
    return quantile(samples, _FAR_BELOW_SHARE)


def band_wide(flags: Flags, samples: Floats) -> Flags:
    """Whether the flagged cells hold a third of the samples, and are more than one if there are
    more. Cells are the last axis."""
    several = flags.sum(axis=-1) >= min(2, len(samples))
    return np.asarray(several & (flags @ samples >= samples.sum() / 3))


def is_loud(powers: Floats, history: Floats) -> Flags:
    """Whether a mini-slot holds so much more power than usual that it may push the gain down."""
    return np.asarray(powers.sum(axis=-1) > _LOUD * order_statistic(history.sum(axis=1), 0.5))


def with_jitter(samples: Floats, jitter: Floats | float) -> Floats:
    """The samples that a power is worth, once this relative variance is added to it."""
    return np.asarray(1 / (1 / samples + jitter))


def _first_guess(powers: Floats, samples: Floats, rows: Ints) -> Floats:
    """The mean of the noise, were each cell's lowest `rows` powers all noise."""
    rank = (_FIRST_GUESS_SHARE * rows).astype(int)
    ranked = np.sort(powers, axis=0)[rank, np.arange(len(rank))]
    return np.asarray(ranked / quantile(samples, (rank + 1) / (rows + 1)))


def _centre(powers: Floats, samples: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """Moves `mean` to the centre of the powers near it. Also gives the rows that it is worth."""
    low, high = (quantile(samples, share) for share in _CLUSTER_SHARES)
    bias = mean_between(samples, *_CLUSTER_SHARES)
    for _ in range(4):
        inside = (powers >= mean * low) & (powers <= mean * high)
        count = inside.sum(axis=0)
        total = np.einsum("ij,ij->j", powers, inside)
        mean = np.where(count, total / np.maximum(count, 1) / bias, mean)
    # Cutting the distribution off costs about half of the precision.
    return mean, np.maximum(count, 1) / 2


def _jitter(ratios: Floats, samples: Floats) -> float | None:
    """The relative variance that a real receiver adds to its noise; None if there is too little
    to go by. `ratios` are powers over their floor.

    Signals only add power, so it is measured on the powers that lie below the floor. Their cube
    roots are nearly normal, with a variance of 1 / (9 samples).
    """
    theory = float(np.mean(1 / samples))
    shortfall = 1 - theory / 9 - np.cbrt(ratios)
    shortfall = shortfall[shortfall > 0]
    if len(shortfall) < 16:
        return None
    measured = 9 * (float(np.median(shortfall)) / special.ndtri(0.75)) ** 2
    if measured < theory * (1 + 10 / np.sqrt(len(shortfall))):
        return 0.0
    return min(measured - theory, _MOST_JITTER)


def common_jitter(ratios: Floats, samples: Floats, channels: int, reach: float) -> float:
    """The relative variance that the whole band shares, from powers over their floors.

    It is measured in the gaps, which primary users seldom reach, and so it can be measured above
    the floor. Rows in which the band lies more than the factor `reach` above it are signals.
    """
    samples = samples[channels:]
    if len(samples) < 2:
        return 0.0
    quiet = order_statistic(ratios[:, :channels], 0.25) < reach
    common = order_statistic(np.log(ratios[quiet, channels:] / quantile(samples, 0.5)), 0.5)
    common = common[np.abs(common) < np.log(reach)]
    if len(common) < 8:
        return 0.0
    # The variance of a median of independent cells, at most.
    theory = np.pi / 2 * float(np.mean(special.polygamma(1, samples))) / len(samples)
    measured = 2 * float(np.mean(np.maximum(common, 0) ** 2))
    if measured < theory * (1 + 3 * np.sqrt(5 / len(common))):
        return 0.0
    return min(measured - theory, _MOST_COMMON_JITTER)


class Cluster(NamedTuple):
    """Per cell, a mean power and how many rows it is worth; and the jitter that the cells share."""

    mean: Floats
    weight: Floats
    jitter: float


def lowest_cluster(powers: Floats, samples: Floats, channels: int) -> Cluster:
    """The lowest noise-like cluster of each cell. The first `channels` cells show the jitter.

    A cluster is centred and its jitter measured, in turns. Powers far below it then show that it
    was a signal, and the search starts again among them. One row is enough for that if it is low
    across the band. Loud rows show nothing of the kind.
    """
    loud = is_loud(powers, powers)[:, None]
    mean = _first_guess(powers, samples, np.full(len(samples), len(powers)))
    jitter = 0.0
    for _ in range(_MOST_LEVELS):
        # Each level's jitter is measured afresh, if it has enough rows.
        above, jitter = jitter, 0.0
        for _ in range(_MOST_TURNS):
            mean, weight = _centre(powers, with_jitter(samples, jitter), mean)
            measured = _jitter(powers[:, :channels] / mean[:channels], samples[:channels])
            measured = above if measured is None else measured
            if abs(measured - jitter) <= 0.1 * jitter:
                break
            jitter = measured
        spread = with_jitter(samples, jitter)
        low = (powers < mean * far_below(spread)) & ~loud
        low_rows = band_wide(low, spread)
        if low_rows.any():
            # Whole rows are taken, since a narrow gap alone cannot tell its own low powers.
            low = np.broadcast_to(low_rows[:, None], low.shape)
            deeper = np.ones(len(mean), dtype=bool)
        else:
            deeper = low.sum(axis=0) >= _FAR_BELOW_ROWS
        if not deeper.any():
            break
        count = np.maximum(low.sum(axis=0), 1)
        lower = _first_guess(np.where(low, powers, np.inf), spread, count)
        mean = np.where(deeper, np.minimum(lower, mean), mean)
    return Cluster(mean, weight, jitter)
