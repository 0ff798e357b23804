import threading
import time
from collections import Counter, deque
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.trace import parse_states
from ..model.occupancy import Occupancy
from ..model.packets import REVISION_SLOTS
from ..model.plan import Plan
from ..net import wire
from ..net.sockets import DEFAULT_ADDRESS, SILENCE_S, Listener
from .base import Block, handler
from .messages import Message, Pmt, pack, pack_occupancy

# Reports that the scheduler has yet to answer. Any more are dropped, which bounds the queues.
_MAX_UNANSWERED = 8


class spectrum_server(Block):
    """Puts a fading estimator and a scheduler at the service of one remote link.

    Outputs, for the estimator: `occupancy` and `sent` from the `spectrum_client`, and `outcome`
    from the `outcome_reporter`. Input: the scheduler's `grant`, which goes back as a schedule.
    An `address` other than the loopback needs `keys`, a directory made by `osa keys`.
    """

    def __init__(self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path = "") -> None:
        super().__init__("spectrum_server", ["grant"], ["occupancy", "sent", "outcome"])
        self._plan, self._address, self._keys = plan, address, keys
        self.reset()

    def reset(self) -> None:
        self._listener = Listener(self._address, self._keys)
        self.address = self._listener.address
        self._counts: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._thread = self.helper_thread(self._serve)
        self._heard_at = -SILENCE_S
        self._begin("")

    def _begin(self, session: str) -> None:
        self._session, self._peer, self._ack = session, b"", ""
        self._slot, self._unanswered = -1, 0
        self._outcomes: deque[list[Any]] = deque(maxlen=REVISION_SLOTS)
        self._published: deque[tuple[str, list[Any]]] = deque(maxlen=4 * wire.REPEATED)
        self._verdicts: deque[Any] = deque(maxlen=wire.REPEATED)

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self._listener.interrupt()
            self._thread.join()
        self._listener.close()

    def summary(self) -> dict[str, int]:
        """Counts of messages."""
        counts = {key: self._counts[key] for key in ("reports", "feedback", "schedules", "dropped")}
        return counts | {"invalid": self.rejected, "refused_keys": self._listener.refused_keys}

    def _serve(self) -> None:
        for peer, frame in self._listener.receive():
            try:
                message = wire.decode(frame, ("report", "feedback", "heartbeat"))
                with self._lock:
                    self._take(peer, message)
            except wire.WireError as error:
                self.reject(f"message dropped: {error}")
                self._listener.send(peer, wire.encode("refusal", reason=str(error)))

    def _take(self, peer: bytes, message: dict[str, Any]) -> None:
        if message["type"] == "report":
            self._take_report(peer, message)
            return
        if message["type"] == "feedback":
            self._counts["feedback"] += 1
            self._outcomes.extend(message["outcomes"])
            self._ack = message["ack"] or self._ack
        self._listener.send(peer, wire.encode("heartbeat"))

    def _take_report(self, peer: bytes, report: dict[str, Any]) -> None:
        occupancy, now = self._occupancy(report), time.monotonic()
        silent = now - self._heard_at > max(SILENCE_S, 2 * self._plan.mini_slot_s)
        if report["session"] != self._session:
            if not silent:
                raise wire.WireError("another transmitter is being served")
            self._begin(report["session"])
        if occupancy.slot <= self._slot or self._unanswered >= _MAX_UNANSWERED:
            if not silent:
                self._counts["dropped"] += 1
                return
            self._unanswered = 0
        self._peer, self._slot, self._heard_at = peer, occupancy.slot, now
        self._unanswered += 1
        self._counts["reports"] += 1
        for slot, channel, unsent in self._news("sent", report["packets"]):
            self.publish("sent", pack(slot=slot, channel=channel))
            if unsent:
                self.publish("sent", pack(slot=slot, handed=True, unsent=True))
        for slot, channel, good in self._news("outcome", list(self._outcomes)):
            self.publish("outcome", pack(slot=slot, channel=channel, good=good))
        self._outcomes.clear()
        sensed = pack(slot=occupancy.slot, state=occupancy.state)
        self.publish("occupancy", pack_occupancy(sensed, occupancy))

    def _news(self, port: str, rows: list[list[Any]]) -> list[list[Any]]:
        news = []
        for row in rows:
            if (port, row) not in self._published:
                self._published.append((port, row))
                news.append(row)
        return news

    def _occupancy(self, report: dict[str, Any]) -> Occupancy:
        channels, mini_slots = self._plan.channels, self._plan.mini_slots
        shape = len(report["state"]), len(report["age"]), report["mini_slots"]
        if shape != (channels, channels, mini_slots):
            raise wire.WireError(
                f"the server has {channels} channels and mini_slots = {mini_slots}"
            )
        flags = np.zeros((2, channels), dtype=bool)
        for row, key in zip(flags, ("censored", "doubtful"), strict=True):
            if max(report[key], default=0) >= channels:
                raise wire.WireError(f"report: {key} names a channel that is not in the plan")
            row[report[key]] = True
        state = parse_states(report["state"], channels)
        return Occupancy(report["slot"], state, np.array(report["age"]), *flags)

    @handler
    def on_grant(self, raw: Pmt) -> None:
        grant = Message(raw)
        with self._lock:
            self._unanswered -= self._unanswered > 0
            self._verdicts.extend(grant.get("verdicts", ()))
            schedule = wire.encode(
                "schedule",
                session=self._session,
                slot=grant["slot"],
                channel=grant.get("schedule_channel", 0),
                send="".join("01"[int(send)] for send in grant.get("schedule_send", ())),
                verdicts=list(self._verdicts),
                belief=np.round(grant.get("belief", ()), 3).tolist(),
                ack=self._ack,
            )
            self._counts["schedules"] += 1
            self._listener.reply(self._peer, schedule)
