"""The spectrum server as a block: its socket, and a link's news and decisions as messages."""

import threading
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import numpy as np

from ...formats.trace import parse_states
from ...model.arrays import Flags
from ...model.occupancy import Occupancy
from ...model.plan import Plan
from ...net import wire
from ...net.listener import Listener
from ...net.service import Decider, Service
from ...net.session import News
from ...net.wire import DEFAULT_ADDRESS
from ..base import Block, handler
from ..messages import Message, Pmt, pack, with_occupancy


def _text(flags: Iterable[bool]) -> str:
    return "".join("1" if flag else "0" for flag in flags)


class Seat(Block):
    """One link's ports at a server. `answer` is given each grant that the link's decider makes."""

    def __init__(self, name: str, plan: Plan, answer: Callable[[Message], None]) -> None:
        super().__init__(name, ["grant"], ["occupancy", "sent", "outcome", "stranger"])
        self._plan = plan
        self._answer = answer

    def tell(self, news: News) -> None:
        """Publishes the news, with the occupancy last, as it is what a decider answers."""
        for slot, channel, unsent in news.packets:
            self.publish("sent", pack(slot=slot, channel=channel))
            if unsent:
                self.publish("sent", pack(slot=slot, handed=True, unsent=True))
        for slot, channel, good in news.outcomes:
            self.publish("outcome", pack(slot=slot, channel=channel, good=good))
        for channel in news.strangers:
            if channel < self._plan.channels:
                self.publish("stranger", pack(stranger=True, channel=channel))
        self.publish("occupancy", self._occupancy(news))

    def _flags(self, channels: Collection[int]) -> Flags:
        flags = np.zeros(self._plan.channels, dtype=bool)
        flags[list(channels)] = True
        return flags

    def _occupancy(self, news: News) -> Message:
        report = news.report
        states = {
            key: parse_states(report[key], self._plan.channels)
            for key in ("state", *wire.LISTENING)
            if key in report
        }
        occupancy = Occupancy(
            slot=report["slot"],
            state=states["state"],
            age=np.array(report["age"]),
            censored=self._flags(report["censored"]),
            doubtful=self._flags(report["doubtful"]),
        )
        reserved = self._flags(news.reserved) if news.reserved else None
        raw = pack(slot=report["slot"], reserved=reserved, **states)
        if "lifetime" in report:
            raw = pack(
                raw,
                lifetime=report["lifetime"],
                schedule_channel=report.get("held"),
                schedule_slot=report["slot"] if report.get("chosen") else -1,
                granted=report.get("granted"),
            )
        return with_occupancy(Message(raw), occupancy)

    @handler
    def on_grant(self, raw: Pmt) -> None:
        self._answer(Message(raw))


class spectrum_server(Seat):
    """Puts a fading estimator and a scheduler at the service of one remote link.

    Outputs, for the estimator: `occupancy` and `sent` from the `spectrum_client`, and `outcome`
    and `stranger` from the `outcome_reporter`. Input: the scheduler's `grant`, which goes back as
    a schedule. An `address` other than the loopback needs `keys`, a directory made by `osa keys`.
    """

    # How many links it serves. A subclass that raises this gives the others their seats.
    _seats = 1

    def __init__(self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path = "") -> None:
        super().__init__("spectrum_server", plan, lambda grant: self._send_schedule(0, grant))
        self._address = address
        self._keys = keys
        self.reset()

    def reset(self) -> None:
        self._listener = Listener(self._address, self._keys)
        self.address = self._listener.address
        self._service = Service(self._plan, self._open_seat, self._seats)
        self._lock = threading.Lock()
        self._thread = self.helper_thread(self._serve)
        self._closed = False

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._thread.is_alive():
            self._listener.interrupt()
            self._thread.join()
        self._listener.close()

    def summary(self) -> dict[str, int]:
        """Counts of messages."""
        counts = self._service.counts
        return {key: counts[key] for key in ("reports", "feedback", "schedules", "dropped")} | {
            "invalid": self.rejected + self._listener.cut_off,
            "refused_keys": self._listener.refused_keys,
        }

    def _open_seat(self, number: int) -> Decider:
        return self.tell

    def _serve(self) -> None:
        for peer, frame in self._listener.receive():
            try:
                message = wire.decode(frame, ("report", "feedback", "heartbeat"))
                with self._lock:
                    replies = self._service.take(peer, message)
            except wire.WireError as error:
                self.reject(f"message dropped: {error}")
                replies = [(peer, wire.encode("refusal", reason=str(error)))]
            for reply in replies:
                self._listener.send(*reply)

    def _send_schedule(self, seat_number: int, grant: Message) -> None:
        schedule = {
            "slot": grant["slot"],
            "channel": grant.get("schedule_channel", 0),
            "send": _text(grant.get("schedule_send", ())),
            "belief": np.round(grant.get("belief", ()), 3).tolist(),
            "risk": grant.get("risk"),
        }
        if (ranking := grant.get("ranking")) is not None:
            permits = grant.get("permits")
            schedule |= {key: grant.get(key) for key in ("pause", "rechoose", "polite")}
            schedule |= {
                "ranking": ranking.tolist(),
                "steady": grant["steady"].tolist(),
                "held": grant.get("schedule_channel"),
                "permits": None if permits is None else _text(permits),
            }
        with self._lock:
            if not self._closed:
                for reply in self._service.answer(seat_number, schedule, grant.get("verdicts", [])):
                    self._listener.reply(*reply)
