"""The loop's last stage as a block of its own: the schedule and the grants."""

from dataclasses import replace

import numpy as np

from ...formats.settings import Scenario
from ...learning.beliefs import Beliefs, BeliefTracker
from ...model.arrays import UNKNOWN, filled
from ...model.occupancy import Listening
from ...model.packets import informative_outcomes
from ...model.plan import Plan
from ...policy.gate import Grant
from ...policy.protocol import PolicyFactory
from ...policy.scheduler import Rules, Scheduler
from ...registry import find_policy
from ..base import Block, handler, wait_for_packet_start
from ..knowledge import prior_knowledge
from ..messages import Message, Pmt, pack


def with_grant(onto: Message, grant: Grant) -> Message:
    """Names the schedule in force, and a `channel` only if this mini-slot may be used."""
    schedule = grant.schedule
    if schedule is None:
        return onto
    return onto.adding(
        schedule_slot=schedule.slot,
        schedule_channel=schedule.channel,
        schedule_send=schedule.send,
        channel=grant.channel,
        risk=grant.risk,
    )


def read_listening(message: Message, channels: int) -> Listening | None:
    """What a `detection` says of the rest of the mini-slot before it, if anything."""
    if message.get("heard_during") is None:
        return None
    unknown = filled(channels, UNKNOWN)
    heard = Listening(*[message.per_channel(key, channels, unknown) for key in Listening._fields])
    if message.get("host_time") is not None and message.get("radio_sample") is None:
        # Without timestamps, a burst can leave at any time after the sensing window.
        return Listening(unknown, np.maximum.reduce(heard), unknown)
    return heard


def hear_stranger(core: Scheduler, message: Message, channels: int) -> None:
    if (channel := message.channel(channels)) is not None:
        core.coexistence.hear_stranger(channel, message.get("link"))


class scheduler(Block):
    """Picks an idle channel for each control slot, and grants it mini-slot by mini-slot.

    Input: `state` from the fading estimator, or `occupancy` where fading does not matter.
    Outputs: `tune` when the channel changes, and a `grant` for every mini-slot, which names a
    channel only if it may be used. Once the primary user is back, the control slot stays silent,
    unless `on_return` is "rechoose".

    `policy` is a name, `module:Class` or a `Policy` subclass. Occupancy is learned, starting
    from the scenario `model` if one is named; without `learn`, that scenario's laws are used.
    Mini-slots are passed up to keep the share of packets that meet a primary user within
    `max_collision`. To share the band with other links, join the receiver's `stranger`, and give
    the link's `link_id`.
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
        on_return: str = "wait",
        link_id: int = 0,
    ) -> None:
        super().__init__("scheduler", ["state", "stranger"], ["tune", "grant"])
        self._plan = plan
        self._knowledge = prior_knowledge(plan, model, learn)
        self._rules = Rules(plan.mini_slots, discount, max_collision, seed, on_return, link_id)
        self._policy = find_policy(policy)
        self.reset()

    def reset(self) -> None:
        self.core = Scheduler(self._knowledge, self._rules, self._policy)
        # The beliefs for a message that has none: each channel's long-run share of good slots.
        self._unobserved = BeliefTracker(replace(self._knowledge, learn=False)).at(2**31)
        self._tuned: int | None = None

    def set_policy(self, policy: str | PolicyFactory) -> None:
        factory = find_policy(policy)
        self.core.set_policy(factory)
        self._policy = factory

    def set_max_collision(self, max_collision: float) -> None:
        self._rules = replace(self._rules, max_collision=max_collision)
        self.core.cap.limit = max_collision

    @handler
    def on_stranger(self, raw: Pmt) -> None:
        hear_stranger(self.core, Message(raw), self._plan.channels)

    @handler
    def on_state(self, raw: Pmt) -> None:
        message, channels = Message(raw), self._plan.channels
        occupancy = message.occupancy(channels)
        columns = zip(Beliefs._fields, self._unobserved, strict=True)
        beliefs = Beliefs(*(message.per_channel(key, channels, prior) for key, prior in columns))
        outcomes = informative_outcomes(message.get("verdicts", ()))
        listening = read_listening(message, channels)
        reserved = message.per_channel("reserved", channels, filled(channels, False))
        self.core.observe(occupancy, lambda: beliefs, outcomes, listening, reserved)
        grant = self.core.consult_policy()
        schedule = grant.schedule
        if schedule and schedule.channel != self._tuned:
            self._tuned = schedule.channel
            freq = self._plan.centers_hz[schedule.channel]
            self.publish("tune", pack(freq=freq, slot=schedule.slot, channel=schedule.channel))
        self.publish("grant", with_grant(message, grant))
        wait_for_packet_start(message, self._plan)
        self.core.upkeep()
        if advice := self.core.cap.fresh_advice():
            self.log.warn(advice)
