"""The last word on whether a mini-slot may carry a packet."""

from typing import NamedTuple

from ..model.arrays import IDLE, States


class Schedule(NamedTuple):
    """One control slot: its first mini-slot, its channel, and which mini-slots may be used."""

    slot: int
    channel: int
    send: tuple[bool, ...]


class Grant(NamedTuple):
    """The decision for one mini-slot: the schedule in force, and its channel if we may send."""

    schedule: Schedule | None
    channel: int | None = None


class Gate:
    """Grants while the scheduled channel has been sensed idle in every mini-slot of the schedule.

    A schedule may arrive after its first mini-slot, as it can over a network.
    """

    def __init__(self, channels: int) -> None:
        self._slot = -1
        self._idle_for = [0] * channels

    def sense(self, slot: int, state: States) -> None:
        runs = self._idle_for if slot == self._slot + 1 else [0] * len(self._idle_for)
        self._idle_for = [
            run + 1 if now == IDLE else 0 for run, now in zip(runs, state.tolist(), strict=True)
        ]
        self._slot = slot

    def allows(self, schedule: Schedule | None) -> bool:
        """Whether the mini-slot sensed last may be used."""
        if schedule is None:
            return False
        elapsed = self._slot - schedule.slot
        return (
            0 <= elapsed < len(schedule.send)
            and schedule.send[elapsed]
            and self._idle_for[schedule.channel] > elapsed
        )

    def grant(self, schedule: Schedule | None) -> Grant:
        """The grant for the mini-slot sensed last."""
        return Grant(schedule, schedule.channel if schedule and self.allows(schedule) else None)
