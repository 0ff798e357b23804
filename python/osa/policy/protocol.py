"""What a policy is told, and what it must answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.ages import Occupancy
from ..model.arrays import Floats, Ints
from ..model.beliefs import Outcome
from ..model.channel import Channel


@dataclass(frozen=True)
class Setup:
    """Fixed for a run. Draw from `rng` only, so that one seed gives one result."""

    channels: int
    mini_slots: int
    discount: float
    rng: np.random.Generator
    # The channels' parameters under `model = "known"`, else None.
    known: tuple[Channel, ...] | None


@dataclass(frozen=True)
class View:
    """The first mini-slot of a control slot. Arrays other than `idle` have a row per channel."""

    slot: int
    idle: Ints
    age: Ints
    belief: Floats
    p: Floats
    r: Floats
    # Expected good packets in this control slot, if the channel is idle and chosen.
    reward: Floats


class Policy:
    """Subclass this and write `choose`."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        """Called every mini-slot, before `choose`, with the outcomes that have just come in."""

    def choose(self, view: View) -> int:
        """One of `view.idle`, which is never empty."""
        raise NotImplementedError
