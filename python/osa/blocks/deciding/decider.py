"""The whole steppable loop as one block."""

from collections import deque
from collections.abc import Callable

from ...model.channel import MAX_CHANNELS
from ...model.knowledge import Knowledge
from ...model.plan import Plan
from ...policy.ahead import Lookahead
from ...policy.loop import Loop
from ...policy.protocol import PolicyFactory
from ...policy.scheduler import Rules, Scheduler
from ..base import handler, take_backlog, wait_for_packet_start
from ..fast.gate_driver import pack_schedule, read_decision
from ..messages import Message, Pmt, with_occupancy
from .awaiting import AwaitingOutcomes
from .scheduler import hear_stranger, read_listening, with_grant


class Decider(AwaitingOutcomes):
    """Does the work of the occupancy tracker, the fading estimator and the scheduler in one thread.

    Inputs: `detection`, or `occupancy` where ages are counted elsewhere; `sent`, `outcome` and
    `stranger`.
    Output: the `grant` that those three blocks would give. At a server, the report of a fast gate
    is answered with a ranked schedule instead.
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
        # Whether grants are to carry the beliefs. A graph may know that nothing reads them.
        self.tells_beliefs: Callable[[], bool] = lambda: True
        self._policy = policy
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._strangers: deque[Message] = deque(maxlen=MAX_CHANNELS)
        scheduler = Scheduler(self._knowledge, self._rules, self._policy)
        self.loop = Loop(self._plan.channels, self.feedback, scheduler)
        self._lookahead = Lookahead(self.loop, self._rules)

    @handler
    def on_detection(self, raw: Pmt) -> None:
        self.take(Message(raw))

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        self.take(Message(raw))

    @handler
    def on_stranger(self, raw: Pmt) -> None:
        self._take_stranger(Message(raw))

    def _take_stranger(self, message: Message) -> None:
        message.channel(self._plan.channels)
        if self._lockstep and message.get("during") is not None:
            self._strangers.append(message)
        else:
            hear_stranger(self.loop.scheduler, message, self._plan.channels)

    def step(self, message: Message, ack: bytes | None) -> None:
        loop, channels = self.loop, self._plan.channels
        if self._lockstep:
            self._hear_strangers(message["slot"])
        listening = read_listening(message, channels)
        lifetime = message.get("lifetime")
        loop.scheduler.chooses = lifetime is None
        if message.get("age") is None:
            state = message.per_channel("state", channels)
            loop.observe(message["slot"], state, message.get("marginal"), listening)
            message = with_occupancy(message, loop.occupancy)
        else:
            loop.observe_occupancy(message.occupancy(channels), listening, message.get("reserved"))
        beliefs = loop.beliefs()._asdict() if self.tells_beliefs() else {}
        message = message.adding(**beliefs, verdicts=loop.verdicts or None, ack=ack)
        if lifetime is None:
            self.publish("grant", with_grant(message, loop.consult_policy()))
        else:
            risk = self._lookahead.follow(read_decision(message, channels))
            schedule = self._lookahead.plan(message.get("reserved"), lifetime)
            self.publish("grant", pack_schedule(message.adding(risk=risk), schedule))
        wait_for_packet_start(message, self._plan)
        loop.upkeep()
        if advice := loop.scheduler.cap.fresh_advice():
            self.log.warn(advice)

    def _hear_strangers(self, slot: int) -> None:
        """In lockstep, each is heard at a fixed mini-slot, however the ports' queues have raced."""
        take_backlog(self, "stranger", None, lambda message, _: self._take_stranger(message))
        while self._strangers and self._strangers[0]["during"] < slot:
            hear_stranger(self.loop.scheduler, self._strangers.popleft(), self._plan.channels)
