"""Schedules that are made before their mini-slots have been sensed, and the gate for them.

This is the reference for lib/gate, which does the same without Python.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import BUSY, IDLE, Flags
from .gate import Gate, Schedule


class RankedSchedule(NamedTuple):
    """Made after mini-slot `slot`, for those that follow until a newer one comes."""

    slot: int
    # The channels that may be chosen, best first.
    ranking: list[int]
    # The channels that were idle, and were ranked as if they stay so. One that has not goes last.
    steady: Flags
    # Under a cap: whether a packet may go, by channel and by the mini-slots before this one for
    # which it has been idle since `slot`. A steady channel that has not stayed so is refused.
    permits: Flags | None = None
    # Give the channel up, and choose none.
    pause: bool = False
    # Choose again within a control slot, when the primary user returns.
    rechoose: bool = False
    # There are peers. Leave a channel that one of them used in the mini-slot before, and keep
    # trying until something has been sent in this control slot.
    polite: bool = False


class Decision(NamedTuple):
    """What a gate did in one mini-slot."""

    # The channel that it holds for the rest of the control slot, and whether it has just taken it.
    held: int | None
    chosen: bool
    granted: bool


class RankedGate:
    """Takes the best idle channel of the ranking, and grants it for as long as `Gate` would."""

    def __init__(self, channels: int, mini_slots: int) -> None:
        self._mini_slots = mini_slots
        self._gate = Gate(channels)
        self._held: Schedule | None = None
        self._control_slot = -1
        self._has_chosen = False
        self._has_sent = False

    def step(
        self, slot: int, idle: Flags, claimed: Flags, schedule: RankedSchedule | None
    ) -> Decision:
        """`claimed` channels were a peer's in the mini-slot before. A stale schedule is None."""
        self._gate.sense(slot, np.where(idle, IDLE, BUSY))
        control_slot, elapsed = divmod(slot, self._mini_slots)
        if control_slot != self._control_slot:
            self._control_slot = control_slot
            self._has_chosen = False
            self._has_sent = False
        if self._held and not self._gate.holds(self._held):
            self._held = None
        if schedule is None:
            return Decision(self._held and self._held.channel, False, False)

        if self._held and (schedule.pause or (schedule.polite and claimed[self._held.channel])):
            self._held = None
        may_choose = (
            not self._has_chosen or schedule.rechoose or (schedule.polite and not self._has_sent)
        )
        self._has_chosen = True
        if not self._held and may_choose and not schedule.pause:
            channel = self._choose(schedule, claimed)
            if channel is not None:
                self._held = Schedule(slot, channel, (True,) * (self._mini_slots - elapsed))
        if not self._held:
            return Decision(None, False, False)
        granted = self._gate.allows(self._held) and self._permits(schedule, self._held.channel)
        self._has_sent |= granted
        return Decision(self._held.channel, self._held.slot == slot, granted)

    def _was_interrupted(self, schedule: RankedSchedule, channel: int) -> bool:
        since = self._gate.slot - schedule.slot
        return bool(schedule.steady[channel]) and self._gate.idle_for[channel] < since

    def _choose(self, schedule: RankedSchedule, claimed: Flags) -> int | None:
        free = [
            channel
            for channel in schedule.ranking
            if self._gate.idle_for[channel] and not (schedule.polite and claimed[channel])
        ]
        as_ranked = [channel for channel in free if not self._was_interrupted(schedule, channel)]
        last_resort = free if schedule.permits is None else []
        return next(iter(as_ranked or last_resort), None)

    def _permits(self, schedule: RankedSchedule, channel: int) -> bool:
        if schedule.permits is None:
            return True
        column = min(self._gate.idle_for[channel], self._gate.slot - schedule.slot) - 1
        row = schedule.permits[channel]
        return not self._was_interrupted(schedule, channel) and bool(row[column : column + 1].any())
