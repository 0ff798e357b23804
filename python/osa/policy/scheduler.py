"""Shows a policy the band once per control slot, and turns its choice into grants."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import RunError, require_probability, require_range
from ..learning.beliefs import Beliefs
from ..learning.forecast import Forecast, KnownForecast
from ..learning.stay_learner import LearnedForecast
from ..model.arrays import IDLE, Flags
from ..model.knowledge import Knowledge
from ..model.occupancy import Occupancy
from ..model.packets import Outcome
from ..model.reward import expected_packets, idle_through
from .gate import Gate, Grant, Schedule
from .protocol import PolicyFactory, Setup, View

_POLICY_STREAM = 4


@dataclass(frozen=True)
class Rules:
    """What a scheduler keeps to, whichever policy it runs."""

    # Mini-slots per control slot.
    mini_slots: int
    discount: float = 0.9
    max_collision: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        require_range("discount", self.discount, 0, 1)
        require_probability("max_collision", self.max_collision)


class Scheduler:
    """In every mini-slot call `observe`, then `act` or `consult_policy`, then `upkeep`."""

    def __init__(self, knowledge: Knowledge, rules: Rules, policy: PolicyFactory) -> None:
        known = None if knowledge.learn else knowledge.channels
        rng = np.random.default_rng([rules.seed, _POLICY_STREAM])
        self._setup = Setup(knowledge.count, rules.mini_slots, rules.discount, rng, known)
        self.forecast: Forecast = (
            KnownForecast([channel.occupancy for channel in known], rules.mini_slots)
            if known
            else LearnedForecast(knowledge, rules.mini_slots)
        )
        self.max_collision = rules.max_collision
        self._gate = Gate(knowledge.count)
        self._schedule: Schedule | None = None
        self._view: View | None = None
        # By channel and mini-slot, what the cap allows; None where there is no cap.
        self._allowed: Flags | None = None
        self.set_policy(policy)

    def set_policy(self, policy: PolicyFactory) -> None:
        self.policy = policy(self._setup)

    def observe(
        self, occupancy: Occupancy, beliefs: Beliefs, outcomes: Sequence[Outcome] = ()
    ) -> View | None:
        """Takes in a mini-slot. Returns a view if a channel is to be chosen in it."""
        self.forecast.observe(occupancy)
        self.policy.observe(occupancy, outcomes)
        self._gate.sense(occupancy.slot, occupancy.state)
        first = occupancy.slot - occupancy.slot % self._setup.mini_slots
        if occupancy.slot == first or (self._schedule and self._schedule.slot != first):
            self._schedule = None
        self._view = self._describe(occupancy, beliefs) if occupancy.slot == first else None
        return self._view

    def act(self, channel: int | None) -> Grant:
        """`channel` is one of the view's idle channels. Without a view it is passed over."""
        view, self._view = self._view, None
        if view is not None:
            if not isinstance(channel, int | np.integer) or channel not in view.idle:
                name = type(self.policy).__name__
                raise RunError(f"{name} chose {channel!r}, not an idle channel")
            send = (True,) * self._setup.mini_slots
            if self._allowed is not None:
                send = tuple(self._allowed[channel].tolist())
            self._schedule = Schedule(view.slot, int(channel), send)
        return self._gate.grant(self._schedule)

    def consult_policy(self) -> Grant:
        """Acts as the policy chooses."""
        return self.act(self.policy.choose(self._view) if self._view else None)

    def upkeep(self) -> None:
        """The slow work of a mini-slot, for when its grant is on its way."""
        self.forecast.learn()
        self.policy.prepare()

    def _describe(self, occupancy: Occupancy, beliefs: Beliefs) -> View | None:
        """None if no channel may be chosen."""
        usable = occupancy.state == IDLE
        stay = self.forecast.idle_stay(occupancy.age)
        sending = idle_through(stay)
        self._allowed = None
        if self.max_collision < 1:
            # The margin lets a cap of 0.05 admit a stay probability of 0.95.
            self._allowed = self.forecast.risk(occupancy.age, stay) <= self.max_collision + 1e-12
            sending *= self._allowed
            usable &= self._allowed.any(axis=1)
        if not usable.any():
            return None
        return View(
            slot=occupancy.slot,
            idle=usable.nonzero()[0],
            age=occupancy.age,
            **beliefs._asdict(),
            sending=sending,
            reward=expected_packets(sending, beliefs.belief, beliefs.p, beliefs.r),
            law=self.forecast.law,
        )
