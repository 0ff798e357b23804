"""The loop's second stage as a block of its own: fading beliefs and packet verdicts."""

from ...formats.settings import Scenario
from ...model.plan import Plan
from ..base import handler, wait_for_packet_start
from ..knowledge import prior_knowledge
from ..messages import Message, Pmt
from .awaiting import AwaitingOutcomes
from .scheduler import read_listening


class fading_estimator(AwaitingOutcomes):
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
        super().__init__(
            "fading_estimator",
            ["occupancy"],
            ["state"],
            plan=plan,
            knowledge=prior_knowledge(plan, model, learn),
            timeout_slots=timeout_slots,
            slotted=slotted,
            lockstep=lockstep,
        )
        self.reset()

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        self.take(Message(raw))

    def step(self, message: Message, ack: bytes | None) -> None:
        occupancy = message.occupancy(self._plan.channels)
        listening = read_listening(message, self._plan.channels)
        beliefs, verdicts = self.feedback.step(occupancy, listening)
        state = message.adding(**beliefs._asdict(), verdicts=verdicts or None, ack=ack)
        self.publish("state", state)
        wait_for_packet_start(message, self._plan)
        self.feedback.tracker.settle(occupancy.slot)
