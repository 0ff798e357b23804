"""The spectrum server's rules: who belongs to which link, and what each is answered.

A transmitter and a receiver belong together if they name the same link. Those that name none are
link 0. Its receiver draws an address, which the server hands to its transmitter, so that the pair
is safe from other benches without anyone choosing an id. If either is too old for that, both are
told to do without an address.
"""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..model.plan import Plan
from . import wire
from .reservations import Reservations
from .session import News, Session
from .sockets import SILENCE_S

MAX_RECEIVERS = 64
_ADVICE = "give each link's tx and rx their own --set link.id=N"

# Where a link's news go, to be decided on.
Decider = Callable[[News], None]
# Frames to send, each with its peer.
Replies = list[tuple[bytes, bytes]]


@dataclass
class _Receiver:
    """The receiver that has claimed a link, and the address that it takes."""

    address: int
    peer: bytes
    heard_at: float
    # When another receiver last claimed the same link.
    contested_at: float = -SILENCE_S


@dataclass
class _Seat:
    """One link's place at the server. `number` counts the seats from 0."""

    number: int
    decide: Decider
    session: Session


class Service:
    """Holds no socket and no lock: the caller brings messages one at a time, and sends the replies.

    `open_seat` makes the decider of the seat with a given number. There are `seats` at most.
    """

    def __init__(
        self,
        plan: Plan,
        open_seat: Callable[[int], Decider],
        seats: int,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._plan = plan
        self._open_seat = open_seat
        self._most_seats = seats
        self._clock = clock
        self._seats: dict[int, _Seat] = {}
        self._receivers: dict[int, _Receiver] = {}
        self._reservations = Reservations()
        self.counts: Counter[str] = Counter()

    def take(self, peer: bytes, message: dict[str, Any]) -> Replies:
        """Takes a report, feedback or heartbeat. Raises WireError if it is to be refused."""
        link = message.get("link", 0)
        if message["type"] == "report":
            return self._take_report(link, peer, message)
        self._note_receiver(link, peer, message.get("address", 0))
        if message["type"] == "feedback":
            self.counts["feedback"] += 1
            if link in self._seats:
                self._seats[link].session.take_feedback(message)
        return self._heartbeat(link)

    def answer(self, seat_number: int, schedule: dict[str, Any], verdicts: list[Any]) -> Replies:
        """Takes a seat's decision: a schedule's `slot`, `channel`, `send`, `belief` and `risk`.

        A ranked one has its own fields too, and the channel that the gate has `held`.
        """
        link = next((k for k, seat in self._seats.items() if seat.number == seat_number), None)
        if link is None:
            return []
        session = self._seats[link].session
        session.unanswered = max(session.unanswered - 1, 0)
        session.verdicts.extend(verdicts)
        channel = schedule["channel"] if schedule["send"] else None
        if "ranking" in schedule:
            schedule = self._share_ranking(link, schedule)
        elif not self._reservations.claim(link, channel, self._is_first(schedule["slot"])):
            schedule = schedule | {"send": ""}
        self.counts["schedules"] += 1
        frame = wire.encode(
            "schedule",
            **schedule,
            session=session.token,
            verdicts=list(session.verdicts),
            ack=session.ack,
            link=link,
            address=self._address(link),
        )
        return [(session.peer, frame)]

    def _share_ranking(self, link: int, schedule: dict[str, Any]) -> dict[str, Any]:
        """A link that is alone may use its whole ranking. Among others it gets one channel."""
        schedule = dict(schedule)
        steady, held = schedule.pop("steady"), schedule.pop("held")
        first = self._is_first(schedule["slot"] + 1)
        session = self._seats[link].session
        others = (seat.session for seat in self._seats.values() if seat.session is not session)
        if all(map(self._is_silent, others)):
            self._reservations.claim(link, None, first)
        else:
            closed = self._reservations.closed_to(link, first=False)
            idle = [channel for channel in schedule["ranking"] if steady[channel]]
            wanted = idle if first or held is None else [held]
            channel = next((channel for channel in wanted if channel not in closed), None)
            granted = self._reservations.claim(link, channel, first)
            schedule["ranking"] = [channel] if granted else []
            schedule["pause"] = schedule["pause"] or not granted
            schedule["polite"] = True
        session.note_ranking(schedule["slot"], schedule["ranking"])
        self._reservations.keep_closed(link, session.in_use())
        return schedule

    def _is_first(self, slot: int) -> bool:
        return slot % self._plan.mini_slots == 0

    def _is_silent(self, session: Session) -> bool:
        """For so long that it has no schedule in force, and may be taken to be gone."""
        control_slot_s = (self._plan.mini_slots + 1) * self._plan.mini_slot_s
        return self._clock() - session.heard_at > max(SILENCE_S, control_slot_s)

    def _address(self, link: int) -> int | None:
        """What the link's packets carry, or None while it has had no receiver."""
        seat = self._seats.get(link)
        if seat and not seat.session.can_address and not self._is_silent(seat.session):
            return 0
        return self._receivers[link].address if link in self._receivers else None

    def _heartbeat(self, link: int) -> Replies:
        if link not in self._receivers:
            return []
        return [(self._receivers[link].peer, wire.encode("heartbeat", address=self._address(link)))]

    def _note_receiver(self, link: int, peer: bytes, address: int) -> None:
        now = self._clock()
        known = self._receivers.get(link)
        if known and known.address == address:
            known.peer = peer
            known.heard_at = now
            return
        if known and now - known.heard_at <= SILENCE_S:
            known.contested_at = now
            raise wire.WireError(f"another receiver is being served: {_ADVICE}")
        if not known and len(self._receivers) >= MAX_RECEIVERS:
            oldest = min(self._receivers, key=lambda other: self._receivers[other].heard_at)
            del self._receivers[oldest]
        self._receivers[link] = _Receiver(address, peer, now)

    def _take_report(self, link: int, peer: bytes, report: dict[str, Any]) -> Replies:
        self._check_shape(report)
        replies = []
        if link not in self._seats or self._seats[link].session.token != report["session"]:
            self._begin_session(link, report)
            self._seats[link].session.heard_at = self._clock()
            replies = self._heartbeat(link)
        seat = self._seats[link]
        session = seat.session
        if report["slot"] <= session.slot or session.unanswered >= session.most_unanswered:
            if not self._is_silent(session):
                self.counts["dropped"] += 1
                return replies
            session.unanswered = 0
        session.peer = peer
        session.heard_at = self._clock()
        self.counts["reports"] += 1
        for other, its_seat in self._seats.items():
            if self._is_silent(its_seat.session):
                self._reservations.forget(other)
        # A fast gate's report is answered for the mini-slot after it.
        first = self._is_first(report["slot"] + ("lifetime" in report))
        reserved = self._reservations.closed_to(link, first)
        seat.decide(session.take_report(report, reserved))
        return replies

    def _begin_session(self, link: int, report: dict[str, Any]) -> None:
        """A new link gets a new seat while there is one, and then that of a link which has gone."""
        receiver = self._receivers.get(link)
        if receiver and self._clock() - receiver.contested_at < SILENCE_S:
            raise wire.WireError(f"two receivers claim this link: {_ADVICE}")
        if link not in self._seats and len(self._seats) < self._most_seats:
            number = len(self._seats)
            self._seats[link] = _Seat(number, self._open_seat(number), Session(report))
            return
        others = [link] if link in self._seats else list(self._seats)
        gone = [other for other in others if self._is_silent(self._seats[other].session)]
        if not gone and link in self._seats and self._most_seats > 1:
            raise wire.WireError(f"another transmitter is being served: {_ADVICE}")
        if not gone:
            raise wire.WireError(
                f"another transmitter is being served, and there is room for {self._most_seats}"
            )
        self._reservations.forget(gone[0])
        self._seats[link] = self._seats.pop(gone[0])
        self._seats[link].session = Session(report)

    def _check_shape(self, report: dict[str, Any]) -> None:
        channels = self._plan.channels
        mini_slots = self._plan.mini_slots
        lengths = {len(report[key]) for key in ("state", "age", *wire.LISTENING) if key in report}
        if lengths != {channels} or report["mini_slots"] != mini_slots:
            raise wire.WireError(
                f"the server has {channels} channels and mini_slots = {mini_slots}"
            )
        named = {key: max(report[key], default=0) for key in ("censored", "doubtful")}
        for key, highest in (named | {"held": report.get("held", 0)}).items():
            if highest >= channels:
                raise wire.WireError(f"report: {key} names a channel that is not in the plan")
