"""Shows a policy the band once per control slot, and turns its choice into grants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import require_choice, require_probability, require_range
from ..learning.beliefs import Beliefs
from ..learning.forecast import Forecast, KnownForecast
from ..learning.stay_learner import LearnedForecast
from ..model.arrays import IDLE, Flags, Floats, Ints, any_set
from ..model.knowledge import Knowledge
from ..model.occupancy import Listening, Occupancy
from ..model.packets import Outcome
from ..model.plan import ON_RETURN
from ..model.reward import expected_packets, idle_through
from .cap import Cap
from .coexistence import Coexistence
from .gate import Gate, Grant, Schedule
from .protocol import PolicyFactory, Setup, View, checked_choice

_POLICY_STREAM = 4
_PRIVATE_STREAM = 40


@dataclass(frozen=True)
class Rules:
    """What a scheduler keeps to, whichever policy it runs."""

    # Mini-slots per control slot.
    mini_slots: int
    discount: float = 0.9
    max_collision: float = 1.0
    seed: int = 0
    # When the primary user returns: `wait` for the next control slot, or `rechoose` at once.
    on_return: str = "wait"
    # The link's address, which makes its choices among peers differ from theirs.
    link_id: int = 0
    # Whether grants carry their risk even where there is no cap.
    estimating: bool = True

    def __post_init__(self) -> None:
        require_choice("on_return", self.on_return, ON_RETURN)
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
        private = np.random.default_rng([rules.seed, _PRIVATE_STREAM, rules.link_id])
        self.cap = Cap(knowledge.count, rules.max_collision, rules.estimating, private)
        self.coexistence = Coexistence(knowledge.count, rules.mini_slots, rules.link_id, private)
        self._rechooses = rules.on_return == "rechoose"
        # False while a gate elsewhere chooses, so that `observe` makes no view.
        self.chooses = True
        self._gate = Gate(knowledge.count)
        self._control_slot = -1
        self._has_sent = False
        self._schedule: Schedule | None = None
        self._view: View | None = None
        # By channel and coming mini-slot, the cap's `safety`; None where there is no cap.
        self._safety: Floats | None = None
        # The mini-slots of failed packets that have just been put down to a peer.
        self.excused: list[int] = []
        self.set_policy(policy)

    def set_policy(self, policy: PolicyFactory) -> None:
        self.policy = policy(self._setup)

    def observe(
        self,
        occupancy: Occupancy,
        beliefs: Callable[[], Beliefs],
        outcomes: Sequence[Outcome] = (),
        listening: Listening | None = None,
        reserved: Flags | None = None,
    ) -> View | None:
        """Takes in a mini-slot. Returns a view if a channel is to be chosen in it.

        `beliefs` is called only for a view. `listening` is of the mini-slot before. `reserved`
        channels are another link's.
        """
        self.forecast.observe(occupancy)
        self.policy.observe(occupancy, outcomes)
        self.cap.observe(occupancy, listening)
        self.excused = self.coexistence.observe(occupancy, listening, outcomes)
        self._gate.sense(occupancy.slot, occupancy.state)
        control_slot, elapsed = divmod(occupancy.slot, self._setup.mini_slots)
        if elapsed == 0 or control_slot != self._control_slot:
            self._control_slot = control_slot
            self._schedule = None
            self._has_sent = False
        self._view = None
        if self.chooses and (elapsed == 0 or self._may_choose_again()):
            self._view = self._describe(occupancy, beliefs(), reserved)
        return self._view

    def _may_choose_again(self) -> bool:
        """Within a control slot. A link that peers have kept waiting need not wait any longer."""
        if self._schedule and self._gate.holds(self._schedule):
            return False
        return self._rechooses or (self.coexistence.has_peers and not self._has_sent)

    def act(self, channel: int | None) -> Grant:
        """`channel` is one of the view's idle channels. Without a view it is passed over."""
        view, self._view = self._view, None
        if view is not None:
            self._schedule = self._schedule_for(view, channel)
        schedule, channel = self._schedule, self._gate.grant(self._schedule).channel
        if channel is not None and self.coexistence.gives_way(channel):
            schedule = self._schedule = channel = None
        self.coexistence.sent(channel)
        if channel is None:
            return Grant(schedule)
        self._has_sent = True
        return Grant(schedule, channel, self.cap.spend(channel))

    def _schedule_for(self, view: View, channel: int | None) -> Schedule:
        channel = checked_choice(self.policy, channel, view.idle)
        left = self._setup.mini_slots - view.slot % self._setup.mini_slots
        if self._safety is None:
            return Schedule(view.slot, channel, (True,) * left)
        send = (self._safety[channel, :left] > 0) & ~self.cap.listening_slots(channel, left)
        return Schedule(view.slot, channel, tuple(send.tolist()))

    def consult_policy(self) -> Grant:
        """Acts as the policy chooses."""
        return self.act(self.policy.choose(self._view) if self._view else None)

    def upkeep(self) -> None:
        """The slow work of a mini-slot, for when its grant is on its way."""
        self.forecast.learn()
        self.cap.upkeep()
        self.policy.prepare()

    def _describe(
        self, occupancy: Occupancy, beliefs: Beliefs, reserved: Flags | None
    ) -> View | None:
        """None if nothing may be chosen."""
        usable = occupancy.state == IDLE
        if reserved is not None:
            usable &= ~reserved
        if not any_set(usable):
            return None
        view, self._safety = self.outlook(occupancy.slot, occupancy.age, beliefs, usable)
        admitted = np.zeros(len(usable), dtype=bool)
        admitted[view.idle] = True
        idle = self.coexistence.narrow(admitted)
        if not len(idle):
            return None
        return view if len(idle) == len(view.idle) else replace(view, idle=idle)

    def outlook(
        self, slot: int, ages: Ints, beliefs: Beliefs, usable: Flags
    ) -> tuple[View, Floats | None]:
        """The rest of `slot`'s control slot, were the `usable` channels idle at these `ages`.

        Changes nothing. The view's `idle` are those that the cap admits, and may be none. With it
        comes the cap's `safety`, or None where there is no cap.
        """
        stay = self.forecast.idle_stay(slot, ages)
        sending = idle_through(stay)
        left = self._setup.mini_slots - slot % self._setup.mini_slots
        sending[:, left:] = 0
        clear, safety = sending, None
        if self.cap.limit < 1:
            safety = self.cap.safety(ages, stay, self.forecast)
            clear = sending * safety
            sending = sending * (safety > 0)
            usable = usable & safety[:, :left].any(axis=1)
        reward = expected_packets(clear, beliefs.belief, beliefs.p, beliefs.r)
        view = View(slot, usable.nonzero()[0], ages, *beliefs, sending, reward, self.forecast.law)
        return view, safety
