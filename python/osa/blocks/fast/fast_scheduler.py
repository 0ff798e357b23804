"""The whole loop as one block, planning ahead for a fast gate."""

from collections.abc import Callable
from typing import Any

from ...errors import require_count
from ...formats.settings import Scenario
from ...formats.tables.link import MAX_TIMEOUT_SLOTS
from ...learning.feedback import Feedback
from ...model.knowledge import Knowledge
from ...model.packets import Outcome
from ...model.plan import Plan
from ...policy.ahead import Lookahead
from ...policy.loop import Loop
from ...policy.protocol import PolicyFactory
from ...policy.scheduler import Rules, Scheduler
from ...registry import find_policy
from ...sensing.ages import AgeTracker
from ..base import handler, take_backlog
from ..deciding.scheduler import hear_stranger, read_listening
from ..knowledge import prior_knowledge
from ..messages import Message, Pmt, with_occupancy
from .gate_driver import (
    GateDriver,
    pack_schedule,
    read_decision,
    read_state,
    unsent_packets,
)


class AheadDecider(GateDriver):
    """`fast_scheduler`, given what it knows and its rules ready made."""

    def __init__(
        self,
        plan: Plan,
        knowledge: Knowledge,
        rules: Rules,
        policy: PolicyFactory,
        timeout_slots: int,
    ) -> None:
        super().__init__("fast_scheduler", ["outcome", "stranger"], plan)
        require_count("timeout_slots", timeout_slots, 1, MAX_TIMEOUT_SLOTS)
        self._knowledge = knowledge
        self._rules = rules
        # As that of a `Decider`.
        self.tells_beliefs: Callable[[], bool] = lambda: True
        self._policy = policy
        self._timeout_slots = timeout_slots
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.loop = Loop(
            self._plan.channels,
            Feedback(self._knowledge, self._timeout_slots, slotted=False),
            Scheduler(self._knowledge, self._rules, self._policy),
        )
        self._lookahead = Lookahead(self.loop, self._rules)
        self._ages = AgeTracker(self._plan.channels)
        self._ack: bytes | None = None

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        outcome = self._take_outcome(Message(raw))
        if outcome and (schedule := self._lookahead.amend(outcome)):
            self.publish("schedule", pack_schedule(None, schedule))

    def _take_outcome(self, message: Message) -> Outcome | None:
        if message.get("heard") is not None:
            return None
        outcome = Outcome(message["slot"], message["channel"], message["good"])
        self.loop.feedback.received(outcome)
        self._ack = message.get("ack", self._ack)
        return outcome

    @handler
    def on_stranger(self, raw: Pmt) -> None:
        hear_stranger(self.loop.scheduler, Message(raw), self._plan.channels)

    def step(self, report: Message, plans: bool, hurried: bool) -> None:
        loop, channels, slot = self.loop, self._plan.channels, report["slot"]
        scheduler = loop.scheduler
        # While reports are waiting, the runtime does not come to the other ports.
        take_backlog(self, "outcome", None, lambda outcome, _: self._take_outcome(outcome))
        state, added_state = read_state(report, channels)
        occupancy = self._ages.update(slot, state, report.get("marginal"))
        # Learning can miss a mini-slot. The cap and the rules for peers cannot.
        learns = not hurried or scheduler.cap.limit < 1 or scheduler.coexistence.has_peers
        if learns:
            loop.observe_occupancy(occupancy, read_listening(report, channels))
            verdicts = loop.verdicts
            risk = self._lookahead.follow(read_decision(report, channels))
        else:
            # Verdicts wait for the next mini-slot that is learned from.
            verdicts = []
        if plans:
            self.publish("schedule", pack_schedule(None, self._lookahead.plan()))
        if (channel := report.channel(channels)) is not None:
            loop.feedback.sent(slot, channel)
        for unsent, _ in unsent_packets(report):
            loop.feedback.unsent(unsent)
        known: dict[str, Any] = {"state": added_state, "verdicts": verdicts or None}
        if learns:
            beliefs = loop.beliefs()._asdict() if self.tells_beliefs() else {}
            sent = with_occupancy(report, occupancy, risk=risk, **known, **beliefs)
        else:
            sent = report.adding(**known)
        ack, self._ack = self._ack, None
        self.pass_on(report, sent, verdicts, ack)
        if learns:
            loop.upkeep()
        if advice := scheduler.cap.fresh_advice():
            self.log.warn(advice)


class fast_scheduler(AheadDecider):
    """Tracks ages, learns, and ranks the channels for a `fast_gate` a mini-slot ahead.

    Inputs: `detection`, from a `fast_detector`; the receiver's `outcome` and
    `stranger`. Outputs: `schedule` for the gate, and `sent` for a monitor. To carry data, join
    `grant` to a sender, and the sender's `grant` to the gate.

    The arguments are those of `scheduler` and `fading_estimator`.
    """

    def __init__(
        self,
        plan: Plan,
        policy: str | PolicyFactory = "planner",
        model: Scenario | str = "",
        learn: bool = True,
        discount: float = 0.9,
        max_collision: float = 1.0,
        seed: int = 0,
        on_return: str = "rechoose",
        link_id: int = 0,
        timeout_slots: int = 4,
    ) -> None:
        rules = Rules(plan.mini_slots, discount, max_collision, seed, on_return, link_id)
        knowledge = prior_knowledge(plan, model, learn)
        super().__init__(plan, knowledge, rules, find_policy(policy), timeout_slots)
