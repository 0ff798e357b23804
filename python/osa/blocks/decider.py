"""The whole steppable loop as one block."""

from ..model.knowledge import Knowledge
from ..model.plan import Plan
from ..policy.loop import Loop
from ..policy.protocol import PolicyFactory
from ..policy.scheduler import Rules, Scheduler
from .awaiting import AwaitingOutcomes
from .base import handler, wait_for_packet_start
from .messages import Message, Pmt, pack, pack_occupancy
from .scheduler import hear_stranger, pack_grant, read_listening


class Decider(AwaitingOutcomes):
    """Does the work of the occupancy tracker, the fading estimator and the scheduler in one thread.

    Inputs: `detection`, or `occupancy` where ages are counted elsewhere; `sent`, `outcome` and
    `stranger`.
    Output: the `grant` that those three blocks would give.
    """

    def __init__(
        self,
        plan: Plan,
        knowledge: Knowledge,
        rules: Rules,
        policy: PolicyFactory,
        *,
        timeout_slots: int,
        lockstep: bool,
    ) -> None:
        super().__init__(
            "decider",
            ["detection", "occupancy", "stranger"],
            ["grant"],
            plan=plan,
            knowledge=knowledge,
            timeout_slots=timeout_slots,
            slotted=False,
            lockstep=lockstep,
        )
        self._rules = rules
        self._policy = policy
        self.reset()

    def reset(self) -> None:
        super().reset()
        scheduler = Scheduler(self._knowledge, self._rules, self._policy)
        self.loop = Loop(self._plan.channels, self.feedback, scheduler)

    @handler
    def on_detection(self, raw: Pmt) -> None:
        self.take(Message(raw))

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        self.take(Message(raw))

    @handler
    def on_stranger(self, raw: Pmt) -> None:
        hear_stranger(self.loop.scheduler, raw, self._plan.channels)

    def step(self, message: Message, ack: bytes | None) -> None:
        loop, channels, raw = self.loop, self._plan.channels, message.raw
        listening = read_listening(message, channels)
        if message.get("age") is None:
            state = message.per_channel("state", channels)
            loop.observe(message["slot"], state, message.get("marginal"), listening)
            raw = pack_occupancy(raw, loop.occupancy)
        else:
            loop.observe_occupancy(message.occupancy(channels), listening, message.get("reserved"))
        grant = loop.consult_policy()
        raw = pack(raw, **loop.beliefs._asdict(), verdicts=loop.verdicts or None, ack=ack)
        self.publish("grant", pack_grant(raw, grant))
        wait_for_packet_start(message, self._plan)
        loop.upkeep()
