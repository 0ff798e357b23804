"""What the server remembers of one run of one transmitter."""

from collections import deque
from typing import Any, NamedTuple

from ..model.packets import REVISION_SLOTS
from . import wire

# Reports that the scheduler has yet to answer. Any more are dropped, which bounds the queues.
MAX_UNANSWERED = 8
# A fast gate is better served by a fresh schedule than by one for every report.
_MAX_UNANSWERED_FAST = 2

Row = list[Any]


class News(NamedTuple):
    """A report, and all else that the link's decider has not been told, each thing once."""

    report: dict[str, Any]
    # Mini-slot, channel, and whether the radio withdrew the packet.
    packets: list[Row]
    # Mini-slot, channel, and whether the packet was good.
    outcomes: list[Row]
    # Channels on which the receiver heard another link.
    strangers: list[int]
    # Channels that the server's other links hold.
    reserved: list[int]


class Session:
    """Begins with the transmitter's first `report`."""

    def __init__(self, report: dict[str, Any]) -> None:
        self.token: str = report["session"]
        # A transmitter of gr-osa 0.1.0 names no link, and cannot address its packets.
        self.can_address = "link" in report
        self.peer = b""
        self.heard_at = 0.0
        self.slot = -1
        self.unanswered = 0
        self.ack = ""
        fast = "lifetime" in report
        self.most_unanswered = _MAX_UNANSWERED_FAST if fast else MAX_UNANSWERED
        repeated = wire.REPEATED_FAST if fast else wire.REPEATED
        self.verdicts: deque[Any] = deque(maxlen=repeated)
        self._outcomes: deque[Row] = deque(maxlen=REVISION_SLOTS)
        self._strangers: set[int] = set()
        # For a fast gate: the channel that it holds, and the rankings that it may still use.
        self._held: int | None = None
        self._rankings: dict[int, list[int]] = {}
        self._told: deque[tuple[str, Row]] = deque(maxlen=4 * repeated)

    def take_feedback(self, feedback: dict[str, Any]) -> None:
        """Keeps it for the next report."""
        self._outcomes.extend(feedback["outcomes"])
        self._strangers.update(feedback.get("strangers", ()))
        self.ack = feedback["ack"] or self.ack

    def take_report(self, report: dict[str, Any], reserved: set[int]) -> News:
        self.slot = report["slot"]
        self.unanswered += 1
        self._held = report.get("held")
        oldest = max(report.get("schedule_from", 0), self.slot - report.get("lifetime", 0))
        self._rankings = {slot: kept for slot, kept in self._rankings.items() if slot >= oldest}
        news = News(
            report=report,
            packets=self._untold("packet", report["packets"]),
            outcomes=self._untold("outcome", list(self._outcomes)),
            strangers=sorted(self._strangers),
            reserved=sorted(reserved),
        )
        self._outcomes.clear()
        self._strangers.clear()
        return news

    def note_ranking(self, slot: int, ranking: list[int]) -> None:
        self._rankings[slot] = ranking

    def in_use(self) -> set[int]:
        """The channels on which a fast gate may be sending, now or before its next report."""
        return set([] if self._held is None else [self._held]).union(*self._rankings.values())

    def _untold(self, kind: str, rows: list[Row]) -> list[Row]:
        untold = []
        for row in rows:
            if (kind, row) not in self._told:
                self._told.append((kind, row))
                untold.append(row)
        return untold
