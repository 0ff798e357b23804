"""Fading as a hidden two-state chain, and the Rayleigh process that such a chain approximates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import require_probability, require_range
from .arrays import Floats, Ints


@dataclass(frozen=True)
class Fading:
    """A Gilbert-Elliott chain: p = P(good | good), r = P(good | bad). The default never fades."""

    p: float = 1.0
    r: float = 1.0

    def __post_init__(self) -> None:
        require_probability("p", self.p)
        require_probability("r", self.r)


@dataclass(frozen=True)
class RayleighFading(Fading):
    """A complex Gaussian gain that is good while its power is above `outage`, the mean being 1."""

    correlation: float = 0.0
    outage: float = 0.0


def rayleigh_fading(correlation: float, margin_db: float) -> RayleighFading:
    """Rayleigh fading whose mean is `margin_db` above the modem's threshold, with its p and r."""
    from scipy import integrate, stats  # Slow to import, and needed nowhere else in the loop.

    require_range("correlation", correlation, 0, 0.9999)
    outage = min(10 ** (-margin_db / 10), 20.0)
    spread = (1 - correlation**2) / 2

    def bad_then_good(power: float) -> float:
        centre = max(correlation**2 * power / spread, 1e-12)
        return float(math.exp(-power) * stats.ncx2.sf(outage / spread, 2, centre))

    crossing = integrate.quad(bad_then_good, 0, outage, points=[0.9 * outage, 0.99 * outage])[0]
    good = math.exp(-outage)
    p, r = max(0.0, 1 - crossing / good), min(1.0, crossing / -math.expm1(-outage))
    return RayleighFading(p, r, correlation, outage)


def stationary_belief(p: ArrayLike, r: ArrayLike) -> Floats:
    """The long-run share of good mini-slots; one half for a chain that never moves."""
    r = np.asarray(r)
    return np.asarray((r + 5e-301) / (1 - np.asarray(p) + r + 1e-300))


def propagate(belief: ArrayLike, p: ArrayLike, r: ArrayLike, steps: ArrayLike) -> Floats:
    """The belief after `steps` unobserved mini-slots. Arguments broadcast."""
    settled = stationary_belief(p, r)
    memory: Floats = np.subtract(p, r, dtype=float) ** np.asarray(steps)
    return settled + (np.asarray(belief) - settled) * memory


def observed_beliefs(fading: Fading, steps: Ints) -> Floats:
    """Rows: the beliefs so many mini-slots after a bad packet, and after a good one."""
    return propagate(np.array([[0.0], [1.0]]), fading.p, fading.r, steps)
