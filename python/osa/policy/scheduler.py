"""Runs a policy: one schedule per control slot."""

from collections.abc import Sequence

import numpy as np

from ..errors import RunError
from ..model.ages import Occupancy
from ..model.arrays import IDLE
from ..model.beliefs import Beliefs, Outcome
from ..model.channel import Channel
from ..model.fading import propagate
from .gate import Schedule
from .protocol import Setup, View
from .registry import PolicyFactory, find_policy


class Scheduler:
    """`channels` is the channels' parameters when they are known, else only their number."""

    def __init__(
        self,
        channels: Sequence[Channel] | int,
        mini_slots: int,
        policy: str | PolicyFactory,
        discount: float = 0.9,
        max_collision: float = 1.0,
        seed: int = 0,
    ) -> None:
        known = None if isinstance(channels, int) else tuple(channels)
        count = channels if isinstance(channels, int) else len(channels)
        self._setup = Setup(count, mini_slots, discount, np.random.default_rng([seed, 4]), known)
        self.max_collision = max_collision
        self._schedule: Schedule | None = None
        self.set_policy(policy)

    def set_policy(self, policy: str | PolicyFactory) -> None:
        self._policy = find_policy(policy)(self._setup)

    def step(
        self, occupancy: Occupancy, beliefs: Beliefs, outcomes: Sequence[Outcome] = ()
    ) -> Schedule | None:
        """Call once per mini-slot. Returns the schedule in force, for a `Gate` to apply."""
        self._policy.observe(occupancy, outcomes)
        into = occupancy.slot % self._setup.mini_slots
        if into == 0:
            self._schedule = self._plan(occupancy, beliefs)
        elif self._schedule and self._schedule.slot != occupancy.slot - into:
            self._schedule = None
        return self._schedule

    def _plan(self, occupancy: Occupancy, beliefs: Beliefs) -> Schedule | None:
        idle = np.flatnonzero(occupancy.state == IDLE)
        if not len(idle):
            return None
        ahead = np.arange(self._setup.mini_slots)
        known = self._setup.known or [Channel()] * self._setup.channels
        stay = np.array(
            [c.occupancy.stay(False, a + ahead) for c, a in zip(known, occupancy.age, strict=False)]
        )
        survival = np.cumprod(np.column_stack([np.ones(len(stay)), stay[:, :-1]]), axis=1)
        good = propagate(*(column[:, None] for column in beliefs), ahead)
        view = View(occupancy.slot, idle, occupancy.age, *beliefs, (survival * good).sum(axis=1))
        channel = self._policy.choose(view)
        if channel not in idle:
            raise RunError(f"{type(self._policy).__name__} chose {channel!r}, not an idle channel")
        send = 1 - stay[channel] <= self.max_collision
        return Schedule(occupancy.slot, int(channel), tuple(send.tolist()))
