"""What one control slot on one channel is worth. The last axis runs over its mini-slots."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .fading import propagate


def idle_through(stay: Floats) -> Floats:
    """The chance of being idle up to each mini-slot, from the idle stay probability in each."""
    through = np.ones_like(stay)
    np.cumprod(stay[..., :-1], axis=-1, out=through[..., 1:])
    return through


def expected_packets(sending: Floats, belief: ArrayLike, p: ArrayLike, r: ArrayLike) -> Floats:
    """Good packets, from the chance of sending in each mini-slot and the belief in the first."""
    columns = [np.asarray(value)[..., None] for value in (belief, p, r)]
    good = propagate(columns[0], columns[1], columns[2], np.arange(sending.shape[-1]))
    return np.asarray((sending * good).sum(axis=-1))
