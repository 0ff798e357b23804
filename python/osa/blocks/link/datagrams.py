"""Carries UDP datagrams over the link."""

import contextlib
import socket

from ...errors import RunError, require_count
from ...link.datagrams import QUEUE_PACKETS, Datagram, DatagramOutbox
from ...model.plan import Plan
from ..packet_size import payload_size
from .pdus import DatagramReceiver, DatagramSender

_LOOPBACK = "127.0.0.1"


class udp_sender(DatagramSender):
    """Goes between the scheduler and the transmitter, and fills grants with the datagrams that
    reach `port` on 127.0.0.1. A packet that fails is tried up to 16 times.

    A datagram is dropped, and counted in `dropped`, if it is too long or finds the queue full.
    """

    def __init__(
        self, plan: Plan, port: int = 5758, payload_bytes: int = 0, modem: str = "plain"
    ) -> None:
        super().__init__("udp_sender")
        require_count("port", port, 1, 65535)
        self._port = port
        self._payload_bytes = payload_size(plan, payload_bytes, modem)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.outbox = DatagramOutbox(self._payload_bytes)
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.bind((_LOOPBACK, self._port))
        except OSError as error:
            self._socket.close()
            raise RunError(f"UDP port {self._port} cannot be opened: {error.strerror}") from None

    def close(self) -> None:
        self._socket.close()
        super().close()

    def before_packet(self) -> None:
        with contextlib.suppress(BlockingIOError):
            for _ in range(QUEUE_PACKETS):
                self.outbox.offer(Datagram(self._socket.recv(1 << 16)))


class udp_receiver(DatagramReceiver):
    """Goes after the receiver, and sends each whole datagram, once, to `port` on 127.0.0.1."""

    def __init__(self, port: int = 5759) -> None:
        super().__init__("udp_receiver")
        require_count("port", port, 1, 65535)
        self._port = port
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._socket = socket.socket(type=socket.SOCK_DGRAM)

    def close(self) -> None:
        self._socket.close()
        super().close()

    def deliver(self, datagram: Datagram) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(datagram.data, (_LOOPBACK, self._port))
            self.delivered += 1
