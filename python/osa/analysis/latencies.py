"""Percentiles of a delay, in constant memory."""

import math

import numpy as np

_LEAST_S, _RATIO, _BINS = 1e-6, 1.01, 2000


class Latencies:
    """Percentiles are at most 1% too high."""

    def __init__(self) -> None:
        self._counts = np.zeros(_BINS, dtype=np.int64)

    def add(self, seconds: float) -> None:
        self._counts[min(math.ceil(math.log(max(seconds / _LEAST_S, 1), _RATIO)), _BINS - 1)] += 1

    def summary(self) -> dict[str, float] | None:
        below = np.cumsum(self._counts)
        if not below[-1]:
            return None
        bins = np.searchsorted(below, np.array([0.5, 0.99, 1]) * below[-1])
        median, p99, longest = (_LEAST_S * _RATIO**bins).tolist()
        return {"count": int(below[-1]), "median_s": median, "p99_s": p99, "max_s": longest}
