"""Gives every packet a verdict, and passes the informative ones to the fading beliefs."""

from dataclasses import dataclass

from ..model.arrays import IDLE
from ..model.knowledge import Knowledge
from ..model.occupancy import Listening, Occupancy
from ..model.packets import BAD, GOOD, REVISION_SLOTS, TIMEOUT, UNSENT, Outcome, Verdict
from .beliefs import Beliefs, BeliefTracker


@dataclass
class _Packet:
    """A packet that was sent, and its verdict so far."""

    channel: int
    result: str | None = None


class Feedback:
    """Reports may come in any order; they take effect at the next `advance`.

    A packet says nothing about fading if a primary user may have returned during it: if its channel
    is busy in the next mini-slot, and was not heard idle in the guard between. `slotted` is the
    user's word that primary users return only between mini-slots.
    """

    def __init__(self, knowledge: Knowledge, timeout_slots: int, slotted: bool = False) -> None:
        self.tracker = BeliefTracker(knowledge)
        self._timeout_slots, self._slotted = timeout_slots, slotted
        self.restart()

    def restart(self) -> None:
        """Mini-slots are counted afresh. What was learned stays."""
        self.tracker.restart()
        self._packets: dict[int, _Packet] = {}
        self._open: set[int] = set()
        self._received: dict[int, Outcome] = {}
        self._unsent: set[int] = set()
        # By mini-slot, the channels' states in its guard and in the next sensing window.
        self._after: dict[int, tuple[list[int], list[int]]] = {}
        self._slot = self.heard_through = -1

    def _current(self, slot: int) -> bool:
        """Reports about other mini-slots are dropped, which bounds memory."""
        return abs(slot - self._slot) <= REVISION_SLOTS

    def sent(self, slot: int, channel: int) -> None:
        """A packet was made for this mini-slot and channel."""
        if self._current(slot) and slot not in self._packets:
            self._packets[slot] = _Packet(channel)
            self._open.add(slot)

    def unsent(self, slot: int) -> None:
        """The radio did not send the packet after all."""
        if self._current(slot):
            self._unsent.add(slot)
            self._open.add(slot)

    def received(self, outcome: Outcome) -> None:
        """The receiver's word on a packet. A good outcome is never replaced."""
        earlier = self._received.get(outcome.slot)
        if self._current(outcome.slot) and not (earlier and earlier.good):
            self._received[outcome.slot] = outcome
            self._open.add(outcome.slot)

    def step(
        self, occupancy: Occupancy, listening: Listening | None = None
    ) -> tuple[Beliefs, list[Verdict]]:
        """As `advance`, with the beliefs for this mini-slot."""
        verdicts = self.advance(occupancy, listening)
        return self.tracker.at(self._slot), verdicts

    def advance(self, occupancy: Occupancy, listening: Listening | None = None) -> list[Verdict]:
        """The verdicts reached since the last mini-slot, of which `listening` tells."""
        if occupancy.slot <= self._slot:
            self.restart()
        self._slot = occupancy.slot
        guard = occupancy.state if listening is None else listening.heard_after
        self._after[self._slot - 1] = guard.tolist(), occupancy.state.tolist()
        verdicts = []
        for slot in sorted(self._open):
            if slot < self._slot and (verdict := self._judge(slot)):
                verdicts.append(verdict)
        if len(self._after) > 2 * REVISION_SLOTS:
            self._forget()
        return verdicts

    def _judge(self, slot: int) -> Verdict | None:
        """A verdict on this mini-slot's packet, if there is a new one."""
        packet, outcome = self._packets.get(slot), self._received.get(slot)
        if packet is None:
            return None
        if outcome and outcome.channel == packet.channel and outcome.good:
            result = GOOD
        elif slot in self._unsent:
            result = UNSENT
        elif outcome and outcome.channel == packet.channel:
            result = BAD
        elif slot <= self.heard_through or self._slot - slot >= self._timeout_slots:
            result = TIMEOUT
        else:
            return None
        self._open.remove(slot)
        if result == packet.result:
            return None
        packet.result = result
        after = [part[packet.channel] for part in self._after.get(slot, ())]
        clear = self._slotted or IDLE in after
        informative = bool(clear and result != UNSENT and self._current(slot))
        if informative:
            self.tracker.record(Outcome(slot, packet.channel, result == GOOD))
        else:
            self.tracker.withdraw(slot)
        return Verdict(slot, packet.channel, result, informative)

    def _forget(self) -> None:
        self._packets = {s: v for s, v in self._packets.items() if self._current(s)}
        self._received = {s: v for s, v in self._received.items() if self._current(s)}
        self._after = {s: v for s, v in self._after.items() if self._current(s)}
        self._unsent = set(filter(self._current, self._unsent))
        self._open = set(filter(self._current, self._open))
