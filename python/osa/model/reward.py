"""What one control slot on one channel is worth. The last axis runs over its mini-slots."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .fading import stationary_belief


def idle_through(stay: Floats) -> Floats:
    """The chance of lasting up to each mini-slot, from the stay probability in each."""
    through = np.ones_like(stay)
    np.cumprod(stay[..., :-1], axis=-1, out=through[..., 1:])
    return through


def expected_packets(sending: Floats, belief: ArrayLike, p: ArrayLike, r: ArrayLike) -> Floats:
    """Good packets, from the chance of sending in each mini-slot and the belief in the first."""
    settled = stationary_belief(p, r)
    memory = np.subtract(p, r, dtype=float)[..., None] ** np.arange(sending.shape[-1])
    remembered = np.einsum("...k,...k", sending, memory)
    return np.asarray(settled * sending.sum(axis=-1) + np.subtract(belief, settled) * remembered)
