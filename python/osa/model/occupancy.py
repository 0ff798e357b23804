"""What sensing tells the rest of the loop."""

from typing import NamedTuple

from .arrays import Flags, Ints, States


class Listening(NamedTuple):
    """Each channel's state in the rest of a mini-slot: the turnaround, the packet part and the
    guard. Our own burst is heard like any other signal."""

    heard_before: States
    heard_during: States
    heard_after: States


class Occupancy(NamedTuple):
    """What sensing knows in one mini-slot. Each array has an entry per channel."""

    slot: int
    state: States
    # The mini-slots directly before this one that had the same state.
    age: Ints
    # The period began before the first mini-slot or in unknown time, so its age is a lower bound.
    censored: Flags
    # Busy so far only by one marginal detection. If idle follows, the idle age carries on.
    doubtful: Flags
