"""What happened in each mini-slot, and the totals of a run."""

import collections
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..model.arrays import BUSY, IDLE, UNKNOWN, Ints, States
from ..model.packets import GOOD, TIMEOUT, UNSENT, Row
from .periods import Periods
from .world import Stretch, World

# The half width of a burst, and so of its image, in channels, with room for a carrier offset.
BURST_HALF_WIDTH = 0.35
_MOST_PATTERNS = 256
_EVENTS = ("granted", "late", "overruns", "withheld", "underflows", "timeouts", "collisions")
# Busy periods, each as its user and its start.
Starts = Iterable[tuple[float, float]]


def _starts(periods: Periods) -> Starts:
    return zip(periods["user"].tolist(), periods["start"].tolist(), strict=True)


class PrimaryHits:
    """Counts the primary users' busy periods, and those that we overlapped, each once.

    Periods come in order of time. One may come again for as long as it lasts.
    """

    def __init__(self) -> None:
        self.periods = 0
        self.hits = 0
        # For each user, the start of its latest period, and of its latest that was hit.
        self._seen: dict[float, float] = {}
        self._hit: dict[float, float] = {}

    @property
    def share(self) -> float:
        """What summaries call `primary_hit`."""
        return self.hits / max(self.periods, 1)

    @staticmethod
    def _count_new(periods: Starts, latest: dict[float, float]) -> int:
        new = 0
        for user, start in periods:
            if start > latest.get(user, -np.inf):
                latest[user] = start
                new += 1
        return new

    def add(self, periods: Starts, hit: Starts) -> tuple[int, int]:
        """`hit` are those that were overlapped. Returns how many periods, and hits, are new."""
        new_periods = self._count_new(periods, self._seen)
        new_hits = self._count_new(hit, self._hit)
        self.periods += new_periods
        self.hits += new_hits
        return new_periods, new_hits

    def add_stretch(self, world: World, stretch: Stretch, used: Ints) -> tuple[int, int]:
        """Scores packets that fill the packet part, and returns as `add` does.

        `used` is the channel sent on in each mini-slot, or -1. It may stop short of the stretch.
        """
        count, windows = len(used), world.windows
        periods = stretch.periods[stretch.periods["start"] < stretch.first + count]
        # Packets before each mini-slot and below each channel, so that a rectangle is four terms.
        before = np.zeros((count + 1, world.channels + 1), dtype=int)
        before[1:, 1:] = (used[:, None] == np.arange(world.channels)).cumsum(0).cumsum(1)
        since, until, low, high = world.cells(
            periods, stretch.first, count, windows.packet_start, windows.packet_end
        )
        packets = (
            before[until, high] - before[until, low] - before[since, high] + before[since, low]
        )
        return self.add(_starts(periods), _starts(periods[packets > 0]))


def _as_bytes(states: States) -> bytes:
    return np.asarray(states, dtype=np.int8).tobytes()


class Tally:
    """The totals of a run's rows. Without `mini_slot_s` there is no goodput."""

    def __init__(self, channels: int, mini_slot_s: float | None = None) -> None:
        self.mini_slots = 0
        self._mini_slot_s = mini_slot_s
        # Figures that are known only of the whole run. They replace those of the rows.
        self.totals: dict[str, Any] = {}
        # Each is absent until a row has told of it.
        self._sums: dict[str, float] = collections.defaultdict(int)
        self._events = dict.fromkeys(_EVENTS, 0)
        self._sent, self._delivered = [0] * channels, [0] * channels
        # How often each pattern of true and sensed states has come since `_sensing` took them in.
        self._patterns: dict[tuple[bytes | None, bytes], int] = collections.defaultdict(int)
        # By channel, true state and sensed state. The code for unknown indexes the last entry.
        self._sensing = np.zeros((channels, 3, 3), dtype=np.int64)
        self._simulated = False
        # A summary may be asked for from another thread.
        self._lock = threading.Lock()

    def add(self, row: Row, count: int = 1) -> None:
        """A `count` of -1 takes a row back, so that it can be corrected."""
        self.mini_slots = max(self.mini_slots, row.slot + 1)
        self._simulated |= row.truth is not None
        truth = None if row.truth is None else _as_bytes(row.truth)
        with self._lock:
            self._patterns[truth, _as_bytes(row.state)] += count
        if len(self._patterns) > _MOST_PATTERNS:
            self._take_patterns()
        self._events["granted"] += count * row.granted
        dropped = row.result == UNSENT and not (row.underflow or row.withheld)
        self._events["late"] += count * (row.late or dropped)
        self._events["overruns"] += count * row.overrun
        self._events["withheld"] += count * row.withheld
        if row.periods is not None:
            self._sums["periods"] += count * row.periods
            self._sums["hits"] += count * (row.hits or 0)
            self._sums["image_hits"] += count * row.image_hit
            self._sums["carrier_hits"] += count * row.carrier_hit
        self._events["underflows"] += count * row.underflow
        if row.channel is not None and row.sent:
            self._sent[row.channel] += count
            self._delivered[row.channel] += count * (row.result == GOOD)
            self._events["timeouts"] += count * (row.result == TIMEOUT)
            self._events["collisions"] += count * row.collided
            if row.payload_bytes is not None:
                self._sums["bytes"] += count * row.payload_bytes if row.result == GOOD else 0
            if row.risk is not None:
                self._sums["risk"] += count * row.risk
                self._sums["risked"] += count

    def _take_patterns(self) -> None:
        """NumPy is quick only on many rows at once."""
        channels = len(self._sensing)
        unknown = _as_bytes(np.full(channels, UNKNOWN))
        with self._lock:
            patterns, self._patterns = self._patterns, collections.defaultdict(int)
            joined = b"".join((truth or unknown) + state for truth, state in patterns)
            states = np.frombuffer(joined, np.int8).reshape(-1, 2, channels)
            counts = np.array(list(patterns.values()), dtype=np.int64)[:, None]
            np.add.at(self._sensing, (np.arange(channels), states[:, 0], states[:, 1]), counts)

    @property
    def delivered(self) -> int:
        return sum(self._delivered)

    def _harm(self) -> dict[str, Any]:
        sums = dict(self._sums)
        periods, risked = sums.get("periods"), sums.get("risked")
        return {
            "primary_hit": None if periods is None else sums["hits"] / max(periods, 1),
            "primary_periods": periods,
            "image_hits": sums.get("image_hits"),
            "carrier_hits": sums.get("carrier_hits"),
            "estimated_collision_rate": sums["risk"] / risked if risked else None,
        }

    def _goodput_bps(self) -> float | None:
        """None if the rows do not say what the delivered packets held."""
        if not self._mini_slot_s or (self.delivered and "bytes" not in self._sums):
            return None
        return 8 * self._sums.get("bytes", 0) / (max(self.mini_slots, 1) * self._mini_slot_s)

    def summary(self) -> dict[str, Any]:
        """Figures that need ground truth are None outside simulation."""
        self._take_patterns()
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
            "goodput_bps": self._goodput_bps(),
            **self._events,
            **(scored if self._simulated else dict.fromkeys(scored)),
            **self._harm(),
            **self.totals,
            "unknown_share": 1 - float(known.mean()) / max(self.mini_slots, 1),
            "channels": [
                {"duty": share, "sent": packets, "delivered": good}
                for share, packets, good in zip(duty, self._sent, self._delivered, strict=True)
            ],
        }
