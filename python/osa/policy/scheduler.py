"""Runs a policy: one schedule per control slot."""

from collections.abc import Sequence

import numpy as np

from ..errors import RunError
from ..learning.beliefs import Beliefs
from ..learning.forecast import Forecast, KnownForecast
from ..learning.stay_learner import LearnedForecast
from ..model.arrays import IDLE
from ..model.knowledge import Knowledge
from ..model.occupancy import Occupancy
from ..model.packets import Outcome
from ..model.reward import expected_packets, idle_through
from ..registry import find_policy
from .gate import Schedule
from .protocol import PolicyFactory, Setup, View

_POLICY_STREAM = 4


class Scheduler:
    def __init__(
        self,
        knowledge: Knowledge,
        mini_slots: int,
        policy: str | PolicyFactory,
        discount: float = 0.9,
        max_collision: float = 1.0,
        seed: int = 0,
    ) -> None:
        known = None if knowledge.learn else knowledge.channels
        rng = np.random.default_rng([seed, _POLICY_STREAM])
        self._setup = Setup(knowledge.count, mini_slots, discount, rng, known)
        self.forecast: Forecast = (
            KnownForecast([channel.occupancy for channel in known], mini_slots)
            if known
            else LearnedForecast(knowledge, mini_slots)
        )
        self.max_collision = max_collision
        self._schedule: Schedule | None = None
        self._every_slot = (True,) * mini_slots
        self.set_policy(policy)

    def set_policy(self, policy: str | PolicyFactory) -> None:
        self.policy = find_policy(policy)(self._setup)

    def step(
        self, occupancy: Occupancy, beliefs: Beliefs, outcomes: Sequence[Outcome] = ()
    ) -> Schedule | None:
        """Call once per mini-slot. Returns the schedule in force, for a `Gate` to apply."""
        self.forecast.observe(occupancy)
        self.policy.observe(occupancy, outcomes)
        into = occupancy.slot % self._setup.mini_slots
        if into == 0:
            self._schedule = self._plan(occupancy, beliefs)
        elif self._schedule and self._schedule.slot != occupancy.slot - into:
            self._schedule = None
        return self._schedule

    def prepare(self) -> None:
        """Call after each `step`, once its grant is on its way."""
        self.forecast.learn()
        self.policy.prepare()

    def _plan(self, occupancy: Occupancy, beliefs: Beliefs) -> Schedule | None:
        usable, stay = occupancy.state == IDLE, self.forecast.idle_stay(occupancy.age)
        sending, allowed = idle_through(stay), None
        if self.max_collision < 1:
            # The margin lets a cap of 0.05 admit a stay probability of 0.95.
            allowed = self.forecast.risk(occupancy.age, stay) <= self.max_collision + 1e-12
            sending *= allowed
            usable &= allowed.any(axis=1)
        idle = usable.nonzero()[0]
        if not len(idle):
            return None
        reward = expected_packets(sending, beliefs.belief, beliefs.p, beliefs.r)
        view = View(
            occupancy.slot, idle, occupancy.age, *beliefs, sending, reward, self.forecast.law
        )
        channel = self.policy.choose(view)
        if not (
            isinstance(channel, int | np.integer) and 0 <= channel < len(usable) and usable[channel]
        ):
            raise RunError(f"{type(self.policy).__name__} chose {channel!r}, not an idle channel")
        send = self._every_slot if allowed is None else tuple(allowed[channel].tolist())
        return Schedule(occupancy.slot, int(channel), send)
