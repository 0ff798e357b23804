"""What happened in each mini-slot, and the totals of a run."""

from typing import Any

import numpy as np

from ..model.arrays import BUSY, IDLE, UNKNOWN
from ..model.packets import GOOD, TIMEOUT, UNSENT, Row


class Tally:
    def __init__(self, channels: int) -> None:
        self.mini_slots = 0
        self._events = dict.fromkeys(("granted", "late", "underflows", "timeouts", "collisions"), 0)
        self._sent, self._delivered = [0] * channels, [0] * channels
        self._channels = np.arange(channels)
        # By channel, true state and sensed state. The code for unknown indexes the last entry.
        self._sensing = np.zeros((channels, 3, 3), dtype=np.int64)
        self._simulated = False

    def add(self, row: Row, count: int = 1) -> None:
        """A `count` of -1 takes a row back, so that it can be corrected."""
        self.mini_slots = max(self.mini_slots, row.slot + 1)
        self._simulated = row.truth is not None
        self._sensing[self._channels, UNKNOWN if row.truth is None else row.truth, row.state] += (
            count
        )
        self._events["granted"] += count * row.granted
        self._events["late"] += count * (row.late or (row.result == UNSENT and not row.underflow))
        self._events["underflows"] += count * row.underflow
        if row.channel is not None and row.sent:
            self._sent[row.channel] += count
            self._delivered[row.channel] += count * (row.result == GOOD)
            self._events["timeouts"] += count * (row.result == TIMEOUT)
            self._events["collisions"] += count * row.collided

    @property
    def delivered(self) -> int:
        return sum(self._delivered)

    def summary(self) -> dict[str, Any]:
        """Figures that need ground truth are None outside simulation."""
        sent, sensed = sum(self._sent), self._sensing.sum(axis=1)
        known = sensed[:, IDLE] + sensed[:, BUSY]
        idle, busy = (self._sensing[:, state, :2].sum(axis=0).tolist() for state in (IDLE, BUSY))
        scored = {
            "collisions": self._events["collisions"],
            "collision_rate": self._events["collisions"] / max(sent, 1),
            "false_alarms": idle[BUSY],
            "false_alarm_rate": idle[BUSY] / max(sum(idle), 1),
            "misses": busy[IDLE],
            "miss_rate": busy[IDLE] / max(sum(busy), 1),
        }
        duty = (sensed[:, BUSY] / np.maximum(known, 1)).tolist()
        return {
            "mini_slots": self.mini_slots,
            "sent": sent,
            "delivered": self.delivered,
            "throughput": self.delivered / max(self.mini_slots, 1),
            **self._events,
            **(scored if self._simulated else dict.fromkeys(scored)),
            "unknown_share": 1 - float(known.mean()) / max(self.mini_slots, 1),
            "channels": [
                {"duty": share, "sent": packets, "delivered": good}
                for share, packets, good in zip(duty, self._sent, self._delivered, strict=True)
            ],
        }
