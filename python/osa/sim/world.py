"""Ground truth for simulation. Only the air and the scorer may look at it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import IDLE, Flags, Floats, States
from ..model.channel import Channel
from ..model.fading import RayleighFading

_DRAWS = 1024


class Truth(NamedTuple):
    """One mini-slot, an entry per channel."""

    state: States
    good: Flags
    # Rayleigh channels only: the complex gain. Elsewhere 1.
    gain: NDArray[np.complex128]
    # Where a primary user returns early, how far from the end of sensing to the end of the
    # packet it does so, in [0, 1). Elsewhere infinite.
    onset: Floats


def _uniform(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.random(_DRAWS).tolist()


def _occupancy(channel: Channel, rng: np.random.Generator) -> Iterator[int]:
    busy, age = channel.start.busy, channel.start.age
    pages: dict[tuple[bool, int], list[float]] = {}
    for draw in _uniform(rng):
        yield int(busy)
        page, entry = divmod(age, _DRAWS)
        if (busy, page) not in pages:
            pages = {key: stays for key, stays in pages.items() if key[1] == 0}
            ages = np.arange(_DRAWS) + page * _DRAWS
            pages[busy, page] = channel.occupancy.stay(busy, ages).tolist()
        if draw < pages[busy, page][entry]:
            age += 1
        else:
            busy, age = not busy, 0


def _fading(channel: Channel, rng: np.random.Generator) -> Iterator[tuple[bool, complex]]:
    fading = channel.fading
    if isinstance(fading, RayleighFading):
        fresh = math.sqrt(1 - fading.correlation**2)
        gain = complex(*rng.normal(0, math.sqrt(0.5), 2))
        while True:
            for step in rng.normal(0, math.sqrt(0.5), 2 * _DRAWS).view(complex).tolist():
                yield abs(gain) ** 2 > fading.outage, gain
                gain = fading.correlation * gain + fresh * step
    chance = channel.start_belief
    for draw in _uniform(rng):
        good = draw < chance
        yield good, 1
        chance = fading.p if good else fading.r


def ground_truth(
    channels: Sequence[Channel],
    seed: int,
    trace: States | None = None,
    mid_slot_returns: bool = False,
) -> Iterator[Truth]:
    """The band, mini-slot after mini-slot, without end. A trace replaces the laws and repeats.

    Every channel has random streams of its own, so the draws do not depend on who consumes them.
    """

    def stream(purpose: int, index: int) -> np.random.Generator:
        return np.random.default_rng([seed, purpose, index])

    fadings = [_fading(channel, stream(1, i)) for i, channel in enumerate(channels)]
    rows: Iterator[States]
    if trace is None:
        users = [_occupancy(channel, stream(2, i)) for i, channel in enumerate(channels)]
        rows = (np.array(row, dtype=np.int8) for row in zip(*users, strict=True))
    else:
        rows = itertools.chain.from_iterable(itertools.repeat(trace))
    onsets, never = stream(3, 0), np.full(len(channels), np.inf)
    faded = zip(*fadings, strict=True)
    for (state, following), fades in zip(itertools.pairwise(rows), faded, strict=True):
        onset = never
        if mid_slot_returns:
            returning = (state == IDLE) & (following != IDLE)
            onset = np.where(returning, onsets.random(len(channels)), np.inf)
        good, gain = zip(*fades, strict=True)
        yield Truth(state, np.array(good), np.array(gain, dtype=complex), onset)
