"""What a policy is told, and what it must answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import RunError
from ..model.arrays import Floats, Ints
from ..model.channel import Channel
from ..model.laws import Law
from ..model.occupancy import Occupancy
from ..model.packets import Outcome


@dataclass(frozen=True)
class Setup:
    """Fixed for a run. Draw from `rng` only, so that one seed gives one result."""

    channels: int
    mini_slots: int
    discount: float
    rng: np.random.Generator
    # The channels' parameters if they are known; None if they are being learned.
    known: tuple[Channel, ...] | None


@dataclass(frozen=True)
class View:
    """The mini-slot of a choice. Arrays other than `idle` have a row per channel."""

    slot: int
    # The channels that may be chosen.
    idle: Ints
    age: Ints
    belief: Floats
    p: Floats
    r: Floats
    # The standard deviation of the learned share of good mini-slots, as far as that share lasts.
    doubt: Floats
    # If the channel is idle and chosen: the chance of sending in each mini-slot, and the number of
    # good packets to expect.
    sending: Floats
    reward: Floats
    # A channel's occupancy law, as known or as learned so far.
    law: Callable[[int], Law]

    def best(self, scores: Floats | Ints) -> int:
        """The idle channel with the highest score; the lowest of those that tie."""
        return int(self.idle[scores[self.idle].argmax()])


class Policy:
    """Subclass this and write `choose`."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def observe(self, occupancy: Occupancy, outcomes: Sequence[Outcome]) -> None:
        """Called every mini-slot, before `choose`, with the outcomes that have just come in."""

    def prepare(self) -> None:
        """Called after every mini-slot's grant, for slow work that should not delay one."""

    def choose(self, view: View) -> int:
        """One of `view.idle`, which is never empty."""
        raise NotImplementedError


PolicyFactory = Callable[[Setup], Policy]
_WHOLE = (int, np.integer)


def checked_choice(policy: Policy, channel: object, idle: Ints) -> int:
    """`channel`, if it is one of `idle`."""
    if not isinstance(channel, _WHOLE) or channel not in idle.tolist():
        raise RunError(f"{type(policy).__name__} chose {channel!r}, not an idle channel")
    return int(channel)
