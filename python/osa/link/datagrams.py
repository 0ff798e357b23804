"""Datagrams as packets: split, sent again until each packet's verdict is good, and joined."""

import secrets
import struct
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.packets import GOOD, REVISION_SLOTS, UNSENT, Verdict
from .layer import DESCRIBED_FRAGMENT, FRAGMENT, require_room

MAX_FRAGMENTS = 255
MAX_DATAGRAM_BYTES = 65507
QUEUE_PACKETS = 512
TRIES = 16
# Kind, datagram, fragment number, fragments in all.
_HEADER = struct.Struct(">BIBB")
# Starts a datagram that has metadata, and gives the length of that.
_METADATA_LENGTH = struct.Struct(">H")
_REMEMBERED = 256


class Datagram(NamedTuple):
    """The user's bytes, and any description that travels with them."""

    data: bytes
    metadata: bytes = b""


def largest_datagram(payload_bytes: int) -> int:
    """Metadata counts towards it, with two bytes more."""
    return min(MAX_FRAGMENTS * (payload_bytes - _HEADER.size), MAX_DATAGRAM_BYTES)


def split(datagram: Datagram, number: int, payload_bytes: int) -> list[bytes]:
    """The payloads that carry it: none if it is too long."""
    data, metadata = datagram
    extra = _METADATA_LENGTH.size + len(metadata) if metadata else 0
    if len(data) + extra > largest_datagram(payload_bytes):
        return []
    kind = DESCRIBED_FRAGMENT if metadata else FRAGMENT
    body = _METADATA_LENGTH.pack(len(metadata)) + metadata + data if metadata else data
    step = payload_bytes - _HEADER.size
    starts = range(0, max(len(body), 1), step)
    return [
        _HEADER.pack(kind, number % 2**32, index, len(starts)) + body[start : start + step]
        for index, start in enumerate(starts)
    ]


@dataclass
class _Sending:
    """A datagram whose fragments are not all settled yet."""

    datagram: Datagram
    unacknowledged: int
    abandoned: bool = False


@dataclass
class _Fragment:
    """One packet's worth of a datagram, and the tries that it has left."""

    payload: bytes
    whole: _Sending
    tries_left: int = TRIES


class DatagramOutbox:
    """An `Outbox` for the datagrams that it is offered. One is given up when any of its packets
    has failed 16 times.

    `taken` and `dropped` count the datagrams that were queued and refused.
    """

    over = False

    def __init__(self, payload_bytes: int) -> None:
        require_room(payload_bytes)
        self._payload_bytes = payload_bytes
        self._queue: deque[_Fragment] = deque()
        self._in_flight: dict[int, _Fragment] = {}
        self._finished: deque[tuple[Datagram, bool]] = deque(maxlen=QUEUE_PACKETS)
        # Drawn, so that a receiver takes nothing from a restarted sender for a repeat.
        self._first_number = secrets.randbits(32)
        self.taken = 0
        self.dropped = 0

    def offer(self, datagram: Datagram) -> bool:
        """Returns False if it is too long, or finds the queue full."""
        payloads = split(datagram, self._first_number + self.taken, self._payload_bytes)
        if not 0 < len(payloads) <= QUEUE_PACKETS - len(self._queue):
            self.dropped += 1
            return False
        whole = _Sending(datagram, len(payloads))
        self._queue.extend(_Fragment(payload, whole) for payload in payloads)
        self.taken += 1
        return True

    def finished(self) -> list[tuple[Datagram, bool]]:
        """Those settled since the last call, each with whether it is known to have arrived."""
        settled = list(self._finished)
        self._finished.clear()
        return settled

    def learn(self, slot: int, verdicts: Sequence[Verdict], ack: bytes) -> None:
        results = {verdict.slot: verdict.result for verdict in verdicts}
        for sent in list(self._in_flight):
            # Behind a server, a grant that was late never gets a verdict.
            if sent in results or slot - sent > REVISION_SLOTS // 2:
                fragment = self._in_flight.pop(sent)
                if results.get(sent) == UNSENT:
                    fragment.tries_left += 1
                self._settle(fragment, results.get(sent) == GOOD)

    def packet(self, slot: int) -> bytes | None:
        if not self._queue:
            return None
        fragment = self._in_flight[slot] = self._queue.popleft()
        fragment.tries_left -= 1
        return fragment.payload

    def _settle(self, fragment: _Fragment, arrived: bool) -> None:
        whole = fragment.whole
        if whole.abandoned:
            return
        if arrived:
            whole.unacknowledged -= 1
            if not whole.unacknowledged:
                self._finished.append((whole.datagram, True))
        elif fragment.tries_left:
            self._queue.appendleft(fragment)
        else:
            whole.abandoned = True
            self._queue = deque(other for other in self._queue if other.whole is not whole)
            self._finished.append((whole.datagram, False))


class Joiner:
    """Gives each datagram once, whole, however its fragments are repeated or reordered."""

    def __init__(self) -> None:
        # By kind, number and count of fragments. None stands for a datagram that has been given.
        self._parts: dict[tuple[int, int, int], dict[int, bytes] | None] = {}

    def take(self, payload: bytes) -> Datagram | None:
        """The datagram that this payload completes, if any."""
        if len(payload) < _HEADER.size:
            return None
        kind, number, index, count = _HEADER.unpack_from(payload)
        if kind not in (FRAGMENT, DESCRIBED_FRAGMENT) or index >= count:
            return None
        if len(self._parts) > _REMEMBERED:
            del self._parts[next(iter(self._parts))]
        if (parts := self._parts.setdefault((kind, number, count), {})) is None:
            return None
        parts[index] = payload[_HEADER.size :]
        if len(parts) < count:
            return None
        self._parts[kind, number, count] = None
        body = b"".join(parts[index] for index in range(count))
        return Datagram(body) if kind == FRAGMENT else _described(body)


def _described(body: bytes) -> Datagram | None:
    start = _METADATA_LENGTH.size
    end = start + int.from_bytes(body[:start], "big")
    return Datagram(body[end:], body[start:end]) if end <= len(body) else None
