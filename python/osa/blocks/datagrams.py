"""Carries UDP datagrams over the link. The stock socket blocks cannot split or repeat them."""

import contextlib
import secrets
import socket
from collections import deque

from ..errors import RunError, require_count
from ..link.fragments import Joiner, largest_datagram, split
from ..link.transfer import require_room
from ..model.packets import GOOD, REVISION_SLOTS
from ..model.plan import Plan
from .base import Block, handler
from .messages import Message, Pmt, pack, without_channel
from .packet_size import payload_size

QUEUE_PACKETS = 512
_TRIES = 16
_LOOPBACK = "127.0.0.1"


class udp_sender(Block):
    """Goes between the scheduler and the transmitter, and fills grants with the datagrams that
    reach `port` on 127.0.0.1. A packet that fails is tried up to 16 times.

    A datagram is dropped, and counted in `dropped`, if it is too long or finds the queue full.
    """

    def __init__(self, plan: Plan, port: int = 5758, payload_bytes: int = 0) -> None:
        super().__init__("udp_sender", ["grant"], ["grant"])
        require_count("port", port, 1, 65535)
        self._port, self._payload_bytes = port, payload_size(plan, payload_bytes)
        require_room(self._payload_bytes)
        self.reset()

    def reset(self) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.bind((_LOOPBACK, self._port))
        except OSError as error:
            self._socket.close()
            raise RunError(f"UDP port {self._port} cannot be opened: {error.strerror}") from None
        # Fragments, each with the tries it has left.
        self._queue: deque[tuple[bytes, int]] = deque()
        self._in_flight: dict[int, tuple[bytes, int]] = {}
        self._first_number, self.taken, self.dropped = secrets.randbits(32), 0, 0

    def close(self) -> None:
        self._socket.close()

    def _take_datagrams(self) -> None:
        with contextlib.suppress(BlockingIOError):
            for _ in range(QUEUE_PACKETS):
                datagram, fragments = self._socket.recv(1 << 16), []
                if len(datagram) <= largest_datagram(self._payload_bytes):
                    fragments = split(
                        datagram, self._first_number + self.taken, self._payload_bytes
                    )
                if 0 < len(fragments) <= QUEUE_PACKETS - len(self._queue):
                    self._queue.extend((fragment, _TRIES) for fragment in fragments)
                    self.taken += 1
                else:
                    self.dropped += 1

    @handler
    def on_grant(self, raw: Pmt) -> None:
        grant = Message(raw)
        slot, results = grant["slot"], {v.slot: v.result for v in grant.get("verdicts", ())}
        # A grant that the transmitter found late never gets a verdict.
        for sent in [s for s in self._in_flight if s in results or slot - s > REVISION_SLOTS // 2]:
            fragment, tries = self._in_flight.pop(sent)
            if results.get(sent) != GOOD and tries > 1:
                self._queue.appendleft((fragment, tries - 1))
        self._take_datagrams()
        if grant.get("channel") is not None:
            if self._queue:
                self._in_flight[slot] = self._queue.popleft()
                raw = pack(raw, payload=self._in_flight[slot][0])
            else:
                raw = without_channel(raw, unused=True)
        self.publish("grant", raw)


class udp_receiver(Block):
    """Goes after the receiver, and sends each whole datagram, once, to `port` on 127.0.0.1."""

    def __init__(self, port: int = 5759) -> None:
        super().__init__("udp_receiver", ["outcome"], ["outcome"])
        require_count("port", port, 1, 65535)
        self._port = port
        self.reset()

    def reset(self) -> None:
        self._socket, self._joiner = socket.socket(type=socket.SOCK_DGRAM), Joiner()
        self.delivered = 0

    def close(self) -> None:
        self._socket.close()

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        datagram = self._joiner.take(Message(raw).get("payload", b""))
        if datagram is not None:
            with contextlib.suppress(OSError):
                self._socket.sendto(datagram, (_LOOPBACK, self._port))
                self.delivered += 1
        self.publish("outcome", raw)
