"""The random processes of the simulated band, one mini-slot at a time.

A seed fixes a run's results, so the order in which these consume random numbers must not change.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..model.channel import Channel
from ..model.fading import RayleighFading

FADING, OCCUPANCY, ONSETS, STEPPED_LAW, OFF_GRID, WAVEFORM = range(1, 7)
_DRAWS = 1024


def stream(seed: int, purpose: int, index: int, link: int = 0) -> np.random.Generator:
    """A generator for one purpose, channel and link, so that no draw depends on another's use."""
    return np.random.default_rng([seed, purpose, index, link] if link else [seed, purpose, index])


def _uniform(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.random(_DRAWS).tolist()


def slotted_occupancy(channel: Channel, rng: np.random.Generator) -> Iterator[bool]:
    """Whether the channel is busy, in each mini-slot."""
    busy, age = channel.start.busy, channel.start.age
    # Stay probabilities are computed a page of ages at a time, since ages have no bound.
    pages: dict[tuple[bool, int], list[float]] = {}
    for draw in _uniform(rng):
        yield busy
        page, entry = divmod(age, _DRAWS)
        if (busy, page) not in pages:
            pages = {key: stays for key, stays in pages.items() if key[1] == 0}
            ages = np.arange(_DRAWS) + page * _DRAWS
            pages[busy, page] = channel.occupancy.stay(busy, ages).tolist()
        if draw < pages[busy, page][entry]:
            age += 1
        else:
            busy, age = not busy, 0


def two_state_fading(channel: Channel, rng: np.random.Generator) -> Iterator[bool]:
    """Whether a Gilbert-Elliott chain is good, in each mini-slot."""
    p, r, chance = channel.fading.p, channel.fading.r, channel.start_belief
    for draw in _uniform(rng):
        good = draw < chance
        yield good
        chance = p if good else r


def rayleigh_gains(fading: RayleighFading, rng: np.random.Generator) -> Iterator[complex]:
    """The complex gain in each mini-slot: first-order autoregressive, of unit mean power."""
    fresh = math.sqrt(1 - fading.correlation**2)
    gain = complex(*rng.normal(0, math.sqrt(0.5), 2))
    while True:
        for step in rng.normal(0, math.sqrt(0.5), 2 * _DRAWS).view(complex).tolist():
            yield gain
            gain = fading.correlation * gain + fresh * step
