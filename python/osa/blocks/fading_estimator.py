from collections import deque

from ..errors import require_count
from ..formats.settings import Scenario
from ..formats.tables.link import MAX_TIMEOUT_SLOTS
from ..learning.feedback import Feedback
from ..model.occupancy import Occupancy
from ..model.packets import REVISION_SLOTS, Outcome
from ..model.plan import Plan
from .base import Block, handler, wait_for_packet_start
from .knowledge import prior_knowledge
from .messages import Message, Pmt, pack


class fading_estimator(Block):
    """Adds fading beliefs and packet verdicts to each `occupancy`, and passes it on as `state`.

    `sent` comes from the transmitter and `outcome` from the receiver. A packet with no outcome
    after `timeout_slots` is bad until one comes. p and r are learned, starting from the scenario
    `model` if one is named; without `learn`, that scenario's are used as they are.

    Set `slotted` if primary users return only between mini-slots. With `lockstep`,
    for the simulator, each mini-slot waits for the receiver to have heard the one before.
    """

    def __init__(
        self,
        plan: Plan,
        model: Scenario | str = "",
        learn: bool = True,
        timeout_slots: int = 4,
        slotted: bool = False,
        lockstep: bool = False,
    ) -> None:
        super().__init__("fading_estimator", ["occupancy", "sent", "outcome"], ["state"])
        require_count("timeout_slots", timeout_slots, 1, MAX_TIMEOUT_SLOTS)
        self._plan, self._channels, self._knowledge = (
            plan,
            plan.channels,
            prior_knowledge(plan, model, learn),
        )
        self._timeout_slots, self._slotted, self._lockstep = timeout_slots, slotted, lockstep
        self.reset()

    def reset(self) -> None:
        self.feedback = Feedback(self._knowledge, self._timeout_slots, self._slotted)
        self._waiting: deque[tuple[Occupancy, Pmt]] = deque(maxlen=REVISION_SLOTS)
        self._slot = self._answered = -1
        self._ack: bytes | None = None

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        occupancy = Message(raw).occupancy(self._channels)
        if occupancy.slot <= self._slot:
            self.feedback.restart()
        self._waiting.append((occupancy, raw))
        self._advance()

    @handler
    def on_sent(self, raw: Pmt) -> None:
        message = Message(raw)
        slot, channel = message["slot"], message.channel(self._channels)
        if message.get("handed"):
            if message.get("unsent"):
                self.feedback.unsent(slot)
            return
        if channel is not None:
            self.feedback.sent(slot, channel)
        self._answered = slot
        self._advance()

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        message = Message(raw)
        if (heard := message.get("heard")) is not None:
            self.feedback.heard_through = heard
            self._advance()
            return
        self.feedback.received(Outcome(message["slot"], message["channel"], message["good"]))
        self._ack = message.get("ack", self._ack)

    def _advance(self) -> None:
        while self._waiting:
            if self._lockstep and min(self._answered, self.feedback.heard_through) < self._slot:
                return
            occupancy, raw = self._waiting.popleft()
            self._slot = occupancy.slot
            beliefs, verdicts = self.feedback.step(occupancy)
            state = pack(raw, **beliefs._asdict(), verdicts=verdicts or None, ack=self._ack)
            self._ack = None
            self.publish("state", state)
            wait_for_packet_start(Message(raw), self._plan)
            self.feedback.tracker.settle(self._slot)
