"""Plans one mini-slot ahead, for a gate that cannot wait for the loop.

The next mini-slot has not been sensed, but each channel can be idle in it in only one way: a
mini-slot older if it is idle now, and at age 0 if it is not. So every channel is ranked as if it
will be idle, and the gate takes the best one that is. The cap and the rules for peers are asked a
mini-slot early too.
"""

from dataclasses import replace

import numpy as np

from ..learning.beliefs import Beliefs
from ..model.arrays import IDLE, Flags, Floats, filled
from ..model.fading import propagate
from ..model.packets import Outcome
from ..model.plan import MAX_LIFETIME_SLOTS
from .loop import Loop
from .protocol import View
from .ranked import Decision, RankedSchedule
from .ranking import rank
from .scheduler import Rules


class Lookahead:
    """Takes over the choosing from `loop`. In each mini-slot call `loop.observe`, `follow`, `plan`
    and `loop.upkeep`. `plan` may be left out, and the gate then keeps to the schedule before."""

    def __init__(self, loop: Loop, rules: Rules) -> None:
        self._loop = loop
        self._scheduler = loop.scheduler
        self._scheduler.chooses = False
        self._mini_slots = rules.mini_slots
        self._rechooses = rules.on_return == "rechoose"
        self._held: int | None = None
        self._sent_in_control_slot = -1
        self._view: View | None = None
        self._schedule: RankedSchedule | None = None

    def follow(self, decision: Decision) -> float | None:
        """Takes what the gate did in the mini-slot observed last. Returns its packet's risk."""
        scheduler, slot = self._scheduler, self._loop.occupancy.slot
        self._held = decision.held
        if decision.chosen and self._view:
            # Policies keep count of their choices, so this one is put to the policy itself.
            scheduler.policy.choose(replace(self._view, slot=slot, idle=np.array([decision.held])))
        granted = decision.held if decision.granted else None
        scheduler.coexistence.sent(granted)
        if granted is None:
            return None
        self._sent_in_control_slot = slot // self._mini_slots
        return scheduler.cap.spend(granted)

    def plan(
        self, reserved: Flags | None = None, lifetime: int = MAX_LIFETIME_SLOTS
    ) -> RankedSchedule:
        """For up to `lifetime` mini-slots after the one observed last. `reserved` channels are
        another link's."""
        scheduler, occupancy = self._scheduler, self._loop.occupancy
        polite = scheduler.coexistence.has_peers
        idle = occupancy.state == IDLE
        next_slot = occupancy.slot + 1
        to_control_slot = -next_slot % self._mini_slots
        choice_slot = next_slot + (0 if self._rechooses or polite else to_control_slot)
        self._view, safety = scheduler.outlook(
            choice_slot,
            (occupancy.age + 1) * idle,
            self._loop.feedback.tracker.at(choice_slot),
            filled(len(idle), True) if reserved is None else ~reserved,
        )
        kept = self._held if to_control_slot else None
        has_sent = self._sent_in_control_slot == next_slot // self._mini_slots
        may_choose = not to_control_slot or self._rechooses or (polite and not has_sent)
        choosing = kept is None and may_choose
        view = self._narrow(self._view, idle, choosing)
        ranking = rank(scheduler.policy, view) if len(view.idle) else []
        likely = next((channel for channel in ranking if idle[channel]), None) if choosing else kept
        self._schedule = RankedSchedule(
            slot=occupancy.slot,
            ranking=ranking,
            steady=idle,
            permits=None
            if safety is None
            else self._permits(safety[:, : max(lifetime, 1)], likely),
            pause=likely is not None and scheduler.coexistence.gives_way(likely),
            rechoose=self._rechooses,
            polite=polite,
        )
        return self._schedule

    def amend(self, outcome: Outcome) -> RankedSchedule | None:
        """A schedule to replace the last, if this outcome has come in time to change its ranking:
        the packet of the mini-slot observed last has failed."""
        schedule, view = self._schedule, self._view
        if outcome.good or not (schedule and view and len(schedule.ranking) > 1):
            return None
        if (outcome.slot, outcome.channel) != (schedule.slot, self._held):
            return None
        after_failure = propagate(np.zeros(len(view.p)), view.p, view.r, view.slot - outcome.slot)
        belief = np.where(np.arange(len(view.p)) == outcome.channel, after_failure, view.belief)
        ranked = np.zeros(len(belief), dtype=bool)
        ranked[schedule.ranking] = True
        beliefs = Beliefs(belief, view.p, view.r, view.doubt)
        view, _ = self._scheduler.outlook(view.slot, view.age, beliefs, ranked)
        if not len(view.idle):
            return None
        return schedule._replace(ranking=rank(self._scheduler.policy, view))

    def _narrow(self, view: View, idle: Flags, choosing: bool) -> View:
        """Leaves out the channels that the rules for peers forbid."""
        coexistence = self._scheduler.coexistence
        if not choosing:
            # Among peers a channel is taken only in turn, so none is held in reserve.
            kept = view.idle[view.idle == self._held] if coexistence.has_peers else None
            return view if kept is None else replace(view, idle=kept)
        admitted = np.zeros(len(idle), dtype=bool)
        admitted[view.idle] = True
        channels = coexistence.narrow(admitted & idle)
        if not coexistence.has_peers:
            admitted &= ~idle
            admitted[channels] = True
            channels = admitted.nonzero()[0]
        return view if len(channels) == len(view.idle) else replace(view, idle=channels)

    def _permits(self, safety: Floats, likely: int | None) -> Flags:
        listening = self._scheduler.cap.listening_slots(likely or 0, safety.shape[1])
        return np.asarray((safety > 0) & ~listening)
