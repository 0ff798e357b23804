"""What the blocks that await packets' outcomes share."""

from collections import deque
from collections.abc import Sequence

from ...errors import require_count
from ...formats.tables.link import MAX_TIMEOUT_SLOTS
from ...learning.feedback import Feedback
from ...model.knowledge import Knowledge
from ...model.packets import REVISION_SLOTS, Outcome
from ...model.plan import Plan
from ..base import Block, handler
from ..messages import Message, Pmt


class AwaitingOutcomes(Block):
    """Passes `sent` and `outcome` to `feedback`, and each mini-slot given to `take` on to `step`.

    With `lockstep`, a mini-slot is held until the one before has been answered by the transmitter
    and heard to its end by the receiver. The flowgraph's wiring turns that on for a simulated air,
    and off for a radio.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        *,
        plan: Plan,
        knowledge: Knowledge,
        timeout_slots: int,
        slotted: bool,
        lockstep: bool,
    ) -> None:
        super().__init__(name, [*inputs, "sent", "outcome"], outputs)
        require_count("timeout_slots", timeout_slots, 1, MAX_TIMEOUT_SLOTS)
        self._plan = plan
        self._knowledge = knowledge
        self._timeout_slots = timeout_slots
        self._slotted = slotted
        self._lockstep = self._in_lockstep = lockstep

    def reset(self) -> None:
        self.feedback = Feedback(self._knowledge, self._timeout_slots, self._slotted)
        self._held: deque[Message] = deque(maxlen=REVISION_SLOTS)
        self._stepped_slot = -1
        self._answered_slot = -1
        self._ack: bytes | None = None

    def open(self) -> None:
        self._in_lockstep = self.agreed.get("lockstep", self._lockstep)

    def resume(self, first_slot: int) -> None:
        self.open()
        if self._in_lockstep:
            # Their samples were lost with the buffers, which says nothing of fading.
            for slot in range(self.feedback.heard_through + 1, first_slot):
                self.feedback.unsent(slot)
            self._answered_slot = self.feedback.heard_through = first_slot - 1

    def newest_slot(self) -> int:
        return self._stepped_slot

    def waits_for(self) -> str | None:
        slot = self._stepped_slot
        if not self._held:
            return None
        if self._answered_slot < slot:
            return f"'sent' of mini-slot {slot}: the transmitter must answer every grant with one"
        return (
            f"'heard' of mini-slot {slot} on 'outcome': in lockstep, the receiver must send that "
            "once it has reported the mini-slot's packet, if there was one"
        )

    def step(self, message: Message, ack: bytes | None) -> None:
        """Handles one mini-slot. `ack` is the newest acknowledgement since the last one."""
        raise NotImplementedError

    def take(self, message: Message) -> None:
        self._held.append(message)
        self._advance()

    @handler
    def on_sent(self, raw: Pmt) -> None:
        message = Message(raw)
        slot = message["slot"]
        channel = message.channel(self._plan.channels)
        if message.get("handed"):
            if message.get("unsent"):
                self.feedback.unsent(slot)
            return
        if channel is not None:
            self.feedback.sent(slot, channel)
        elif message.get("late") and (meant := message.get("schedule_channel")) is not None:
            # Its verdict has the payload sent again at once.
            self.feedback.sent(slot, meant)
            self.feedback.unsent(slot)
        self._answered_slot = max(slot, self.agreed.get("first_slot", 0) - 1)
        self._advance()

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        message = Message(raw)
        if (heard := message.get("heard")) is not None:
            self.feedback.heard_through = max(heard, self.agreed.get("first_slot", 0) - 1)
            self._advance()
            return
        self.feedback.received(Outcome(message["slot"], message["channel"], message["good"]))
        self._ack = message.get("ack", self._ack)

    def _advance(self) -> None:
        while self._held:
            settled_slot = min(self._answered_slot, self.feedback.heard_through)
            if self._in_lockstep and settled_slot < self._stepped_slot:
                return
            message = self._held.popleft()
            ack, self._ack = self._ack, None
            self.step(message, ack)
            self._stepped_slot = message["slot"]
