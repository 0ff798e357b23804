"""The last word on whether a mini-slot may carry a packet."""

from typing import NamedTuple

from ..model.arrays import IDLE, States


class Schedule(NamedTuple):
    """A channel from mini-slot `slot` to the end of the control slot, and which of those
    mini-slots may be used."""

    slot: int
    channel: int
    send: tuple[bool, ...]


class Grant(NamedTuple):
    """The decision for one mini-slot: the schedule in force, and its channel if we may send."""

    schedule: Schedule | None
    channel: int | None = None
    # The chance that the packet meets a primary user, where that is being learned.
    risk: float | None = None


class Gate:
    """Grants while the scheduled channel has been sensed idle in every mini-slot of the schedule.

    A schedule may arrive after its first mini-slot, as it can over a network.
    """

    def __init__(self, channels: int) -> None:
        self.slot = -1
        # For how many mini-slots in a row each channel has been idle, the last included.
        self.idle_for = [0] * channels

    def sense(self, slot: int, state: States) -> None:
        runs = self.idle_for if slot == self.slot + 1 else [0] * len(self.idle_for)
        self.idle_for = [
            run + 1 if now == IDLE else 0 for run, now in zip(runs, state.tolist(), strict=True)
        ]
        self.slot = slot

    def holds(self, schedule: Schedule) -> bool:
        """Whether the schedule covers the mini-slot sensed last, its channel still being idle."""
        elapsed = self.slot - schedule.slot
        return 0 <= elapsed < len(schedule.send) and self.idle_for[schedule.channel] > elapsed

    def allows(self, schedule: Schedule | None) -> bool:
        """Whether the mini-slot sensed last may be used."""
        return bool(schedule and self.holds(schedule) and schedule.send[self.slot - schedule.slot])

    def grant(self, schedule: Schedule | None) -> Grant:
        """The grant for the mini-slot sensed last."""
        return Grant(schedule, schedule.channel if schedule and self.allows(schedule) else None)
