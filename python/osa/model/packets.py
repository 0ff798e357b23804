"""What becomes of a packet, and the record of a mini-slot."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .arrays import States

GOOD, BAD, TIMEOUT, UNSENT = RESULTS = ("good", "bad", "timeout", "unsent")
# The result of a packet whose verdict had not come when the run ended.
PENDING = "pending"
# For so many mini-slots an outcome can still be corrected or withdrawn.
REVISION_SLOTS = 64


class Outcome(NamedTuple):
    """Whether the packet sent in this mini-slot, on this channel, passed its CRC."""

    slot: int
    channel: int
    good: bool


class Verdict(NamedTuple):
    """A packet's result, one of `RESULTS`. A later verdict on the mini-slot replaces this one."""

    slot: int
    channel: int
    result: str
    # Whether it says anything about fading.
    informative: bool


def informative_outcomes(verdicts: Iterable[Verdict]) -> list[Outcome]:
    """The verdicts that say something about fading, as policies are shown them."""
    return [Outcome(v.slot, v.channel, v.result == GOOD) for v in verdicts if v.informative]


@dataclass
class Row:
    """One mini-slot of a run, as it is scored, logged and drawn."""

    slot: int
    state: States
    # The channel that carried a packet, if any did.
    channel: int | None = None
    result: str | None = None
    # A grant was dropped for missing its deadline.
    late: bool = False
    granted: bool = False
    # The radio ran out of samples part of the way through.
    underflow: bool = False
    # Known only in simulation.
    truth: States | None = None
    collided: bool = False
    # The packet's IQ image, or the transmitter's carrier, met a primary user.
    image_hit: bool = False
    carrier_hit: bool = False
    # The primary users' busy periods that began in this mini-slot, and that we first overlapped.
    periods: int | None = None
    hits: int | None = None
    # The radio took part of the burst so late that it may have left after its mini-slot.
    overrun: bool = False
    # The burst was not sent, since its image or carrier would have fallen on a busy channel.
    withheld: bool = False
    payload_bytes: int | None = None
    # The chance, as the scheduler saw it, that the packet would meet a primary user.
    risk: float | None = None

    @property
    def sent(self) -> bool:
        return self.channel is not None and self.result != UNSENT
