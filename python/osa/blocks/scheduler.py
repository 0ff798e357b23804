from dataclasses import replace

from ..errors import require_probability, require_range
from ..formats.settings import Scenario
from ..learning.beliefs import Beliefs, BeliefTracker
from ..model.packets import informative_outcomes
from ..model.plan import Plan
from ..policy.gate import Gate, Schedule
from ..policy.protocol import PolicyFactory
from ..policy.scheduler import Scheduler
from ..registry import find_policy
from .base import Block, handler, wait_for_packet_start
from .knowledge import prior_knowledge
from .messages import Message, Pmt, pack


def pack_grant(onto: Pmt, schedule: Schedule | None, gate: Gate) -> Pmt:
    """Names the schedule in force, and a `channel` only if this mini-slot may be used."""
    if schedule is None:
        return onto
    return pack(
        onto,
        schedule_slot=schedule.slot,
        schedule_channel=schedule.channel,
        schedule_send=schedule.send,
        channel=schedule.channel if gate.allows(schedule) else None,
    )


class scheduler(Block):
    """Picks an idle channel for each control slot, and grants it mini-slot by mini-slot.

    Input: `state` from the fading estimator, or `occupancy` where fading does not matter.
    Outputs: `tune` when the channel changes, and a `grant` for every mini-slot, which names a
    channel only if it may be used. Once the primary user is back, the control slot stays silent.

    `policy` is a name, `module:Class` or a `Policy` subclass. Occupancy is learned, starting
    from the scenario `model` if one is named; without `learn`, that scenario's laws are used.
    Mini-slots are passed up to keep the predicted chance of meeting a
    returning primary user within `max_collision`.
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
    ) -> None:
        super().__init__("scheduler", ["state"], ["tune", "grant"])
        require_range("discount", discount, 0, 1)
        require_probability("max_collision", max_collision)
        self._plan, self._knowledge = plan, prior_knowledge(plan, model, learn)
        self._policy, self._discount, self._seed = find_policy(policy), discount, seed
        self._max_collision = max_collision
        self.reset()

    def reset(self) -> None:
        self.core = Scheduler(
            self._knowledge,
            self._plan.mini_slots,
            self._policy,
            self._discount,
            self._max_collision,
            self._seed,
        )
        self._gate = Gate(self._plan.channels)
        self._unobserved = BeliefTracker(replace(self._knowledge, learn=False)).at(2**31)
        self._tuned: int | None = None

    def set_policy(self, policy: str | PolicyFactory) -> None:
        factory = find_policy(policy)
        self.core.set_policy(factory)
        self._policy = factory

    def set_max_collision(self, max_collision: float) -> None:
        require_probability("max_collision", max_collision)
        self.core.max_collision = self._max_collision = max_collision

    @handler
    def on_state(self, raw: Pmt) -> None:
        message, channels = Message(raw), self._plan.channels
        occupancy = message.occupancy(channels)
        columns = zip(Beliefs._fields, self._unobserved, strict=True)
        beliefs = Beliefs(*(message.per_channel(key, channels, prior) for key, prior in columns))
        outcomes = informative_outcomes(message.get("verdicts", ()))
        schedule = self.core.step(occupancy, beliefs, outcomes)
        self._gate.sense(occupancy.slot, occupancy.state)
        if schedule and schedule.channel != self._tuned:
            self._tuned = schedule.channel
            freq = self._plan.centers_hz[schedule.channel]
            self.publish("tune", pack(freq=freq, slot=schedule.slot, channel=schedule.channel))
        self.publish("grant", pack_grant(raw, schedule, self._gate))
        wait_for_packet_start(message, self._plan)
        self.core.prepare()
