"""The server's TCP port, which bounds what one peer can make ZeroMQ hold.

ZeroMQ limits the size of a frame, but not the number of frames in a message, and it shows nothing
of a message before the last has come. So peers do not reach it directly. Their bytes are passed on
unread, and counted, and a peer that sends too many without completing a message is cut off.
"""

import contextlib
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import zmq

from .wire import MAX_BYTES

MAX_CONNECTIONS = 256
# Room for the whole messages that may be on their way through ZeroMQ, unseen as yet.
MAX_UNFINISHED_BYTES = 8 * MAX_BYTES


@dataclass
class _Direction:
    """Bytes from `source` to `sink`. Nothing more is read until `pending` has been written."""

    source: socket.socket
    sink: socket.socket
    pending: bytes = b""

    def move(self) -> int:
        """Returns how many bytes were read. Raises OSError when either end has gone."""
        read = 0
        with contextlib.suppress(BlockingIOError):
            if not self.pending:
                self.pending = self.source.recv(MAX_BYTES)
                read = len(self.pending)
                if not read:
                    raise ConnectionResetError
            self.pending = self.pending[self.sink.send(self.pending) :]
        return read

    @property
    def awaited(self) -> tuple[int, int]:
        """The file descriptor and the event on it that let it move."""
        if self.pending:
            return self.sink.fileno(), zmq.POLLOUT
        return self.source.fileno(), zmq.POLLIN


class _Connection:
    """A peer's socket, and ours to ZeroMQ."""

    def __init__(self, outer: socket.socket, inner: socket.socket) -> None:
        self.name = inner.getsockname()
        self.inward = _Direction(outer, inner)
        self.outward = _Direction(inner, outer)
        self.unfinished_bytes = 0

    def close(self) -> None:
        self.inward.source.close()
        self.inward.sink.close()


class Relay:
    """Joins each peer of `listening` to the local socket at `inner_path`. One thread drives it."""

    def __init__(self, listening: socket.socket, inner_path: str) -> None:
        listening.setblocking(False)
        self._listening = listening
        self._inner_path = inner_path
        self._connections: list[_Connection] = []
        self.cut_off = 0

    def awaited(self) -> dict[int, int]:
        """The events to poll for, by file descriptor."""
        events = {self._listening.fileno(): int(zmq.POLLIN)}
        for connection in self._connections:
            for direction in (connection.inward, connection.outward):
                descriptor, event = direction.awaited
                events[descriptor] = events.get(descriptor, 0) | event
        return events

    def move(self, ready: Mapping[Any, int]) -> None:
        """Does what the poll found possible."""
        for connection in list(self._connections):
            if not self._move(connection, ready):
                connection.close()
                self._connections.remove(connection)
        if self._listening.fileno() in ready:
            self._accept()

    def completed(self, frame: zmq.Frame) -> None:
        """Call with the last frame of each message that ZeroMQ delivers."""
        try:
            descriptor: Any = frame.get(zmq.SRCFD)
            with socket.fromfd(descriptor, socket.AF_UNIX, socket.SOCK_STREAM) as end:
                name = end.getpeername()
        except OSError:
            return
        for connection in self._connections:
            if connection.name == name:
                connection.unfinished_bytes = 0

    def close(self) -> None:
        for connection in self._connections:
            connection.close()
        self._listening.close()

    def _move(self, connection: _Connection, ready: Mapping[Any, int]) -> bool:
        """Returns whether the connection lives on."""
        try:
            if connection.outward.awaited[0] in ready:
                connection.outward.move()
            if connection.inward.awaited[0] in ready:
                connection.unfinished_bytes += connection.inward.move()
        except OSError:
            return False
        if connection.unfinished_bytes > MAX_UNFINISHED_BYTES:
            self.cut_off += 1
            return False
        return True

    def _accept(self) -> None:
        with contextlib.suppress(OSError), contextlib.ExitStack() as unless_kept:
            outer = unless_kept.enter_context(self._listening.accept()[0])
            if len(self._connections) >= MAX_CONNECTIONS:
                return
            outer.setblocking(False)
            outer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            outer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
            inner = unless_kept.enter_context(socket.socket(socket.AF_UNIX))
            inner.setblocking(False)
            if self._inner_path.startswith("\0"):
                # Linux then gives it a name, by which `completed` knows it.
                inner.bind("")
            inner.connect(self._inner_path)
            self._connections.append(_Connection(outer, inner))
            unless_kept.pop_all()
