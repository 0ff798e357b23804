"""What one control slot on one channel is worth. The last axis runs over its mini-slots."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .fading import stationary_belief


def idle_through(stay: Floats) -> Floats:
    """The chance of lasting up to each mini-slot, from the stay probability in each."""
    through = np.empty(stay.shape, stay.dtype)
    through[..., :1] = 1
    stay[..., :-1].cumprod(axis=-1, out=through[..., 1:])
    return through


@functools.cache
def _along(mini_slots: int) -> tuple[Floats, Floats]:
    """The mini-slots' numbers, and ones: a product with those is the quickest sum of a few."""
    return np.arange(float(mini_slots)), np.ones(mini_slots)


def expected_packets(sending: Floats, belief: ArrayLike, p: ArrayLike, r: ArrayLike) -> Floats:
    """Good packets, from the chance of sending in each mini-slot and the belief in the first."""
    settled = stationary_belief(p, r)
    powers, ones = _along(sending.shape[-1])
    remembered = sending * np.subtract(p, r, dtype=float)[..., None] ** powers
    return np.asarray(
        settled * sending.dot(ones) + np.subtract(belief, settled) * remembered.dot(ones)
    )
