"""Estimates of noise from powers that signals are mixed into. Columns are cells."""

import numpy as np
from scipy import special

from ..model.arrays import Floats

# The part of the noise's distribution that a cluster takes in. Weak signals stay mostly above it.
_TAKEN = (1e-3, 0.8)
# One decibel, in nepers squared.
_MOST_EXCESS = 0.053


def cluster(powers: Floats, samples: Floats, quantile: float) -> tuple[Floats, Floats]:
    """The mean of the noise-like cluster around `quantile`, and how many rows it is worth."""
    low, high = (special.gammaincinv(samples, share) for share in _TAKEN)
    taken = special.gammainc(samples + 1, high) - special.gammainc(samples + 1, low)
    bias = taken / (_TAKEN[1] - _TAKEN[0])
    rank = int(quantile * len(powers))
    expected = special.gammaincinv(samples, (rank + 1) / (len(powers) + 1)) / samples
    mean = np.partition(powers, rank, axis=0)[rank] / expected
    for _ in range(4):
        inside = (powers <= mean * high / samples) & (powers >= mean * low / samples)
        count = inside.sum(axis=0)
        total = np.einsum("ij,ij->j", powers, inside)
        mean = np.where(count, total / np.maximum(count, 1) / bias, mean)
    return mean, np.maximum(0.5 * count, 0.5)


def excess_variance(ratios: Floats, samples: Floats, channels: int) -> float:
    """How much more the log of power over floor varies than Gaussian noise explains.

    Real receivers add such jitter. It counts only if the gaps show it too, which weak primary
    users would not make them do.
    """
    if ratios.shape[1] == channels:
        return 0.0
    logs, theory = np.log(ratios), special.polygamma(1, samples)
    near = np.abs(logs) < 3 * np.sqrt(theory + _MOST_EXCESS)
    count = np.maximum(near.sum(axis=0), 1)
    logs *= near
    excess = np.einsum("ij,ij->j", logs, logs) / count - (logs.sum(axis=0) / count) ** 2 - theory
    precision = (count / (2 * theory**2))[channels:]
    in_gaps, error = np.average(excess[channels:], weights=precision), precision.sum() ** -0.5
    if in_gaps < 3 * error:
        return 0.0
    return float(np.clip(min(np.median(excess[:channels]), in_gaps + 2 * error), 0, _MOST_EXCESS))
