"""Addresses, what all our ZeroMQ sockets share, and the socket of a server's client."""

import ipaddress
import re
import time
import weakref
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.utils.monitor import recv_monitor_message

from ..errors import InputError, RunError
from . import wire
from .keys import client_keys

# A peer that has been silent for this long is taken to be gone.
SILENCE_S = 2.0
_QUEUED_MESSAGES = 16


def endpoint(address: str, keys: str | Path) -> str:
    """Checks `tcp://HOST:PORT` or `HOST:PORT`. Only the loopback may go without keys."""
    parts = re.fullmatch(r"(?:tcp://)?(\[[0-9a-fA-F:]+\]|[\w.*-]+):([0-9]{1,5})", address)
    if not parts or int(parts[2]) > 65535:
        raise InputError(f"{address!r} is not an address such as {wire.DEFAULT_ADDRESS}")
    host = "127.0.0.1" if parts[1] == "localhost" else parts[1]
    try:
        local = ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        local = False
    if not (local or keys):
        raise InputError(
            f"{address} is not the loopback, so it needs CURVE keys: "
            "make them with `osa keys DIR`, and give --keys DIR at both ends"
        )
    return f"tcp://{host}:{parts[2]}"


def limited_socket(context: zmq.Context[Any], kind: int) -> Any:
    """With short queues and no large frames.

    It sends no ZMTP heartbeats, as libzmq aborts if one times out while the receive queue is full,
    which pausing a process brings about. Our own messages show whether a peer is there.
    """
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = wire.MAX_BYTES
    socket.sndhwm = _QUEUED_MESSAGES
    socket.rcvhwm = _QUEUED_MESSAGES
    return socket


def closer(owner: object, context: zmq.Context[Any], *sockets: Any) -> Callable[[], object]:
    """A function that closes the sockets and the context. Only the first socket may linger.

    It also runs if `owner` is collected, as a context collected with its sockets would block.
    """

    def close() -> None:
        for socket in sockets:
            socket.close(None if socket is sockets[0] else 0)
        context.term()

    finalizer = weakref.finalize(owner, close)
    finalizer.atexit = False
    return finalizer


class Connection:
    """A client's end. Nothing is queued while the server is away, and no call waits for it."""

    def __init__(self, address: str, keys: str | Path, warn: Callable[[str], None]) -> None:
        self._address = endpoint(address, keys)
        self._warn = warn
        self._keys = client_keys(Path(keys)) if keys else None
        self._warned = ""
        self._connect()

    def _connect(self) -> None:
        self._context: zmq.Context[Any] = zmq.Context()
        self._dealer = dealer = limited_socket(self._context, zmq.DEALER)
        dealer.ipv6 = "[" in self._address
        dealer.immediate = True
        if self._keys:
            dealer.curve_publickey, dealer.curve_secretkey, dealer.curve_serverkey = self._keys
        self._refusals = dealer.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
        self._close = closer(self, self._context, dealer, self._refusals)
        self._unanswered_since: float | None = None
        try:
            dealer.connect(self._address)
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {self._address}: {error.strerror}") from None

    def send(self, frame: bytes) -> bool:
        """Returns whether the frame is on its way."""
        now = time.monotonic()
        if self._refusals.poll(0) and recv_monitor_message(self._refusals):
            raise RunError(f"the server at {self._address} refused our key: it lacks client.key")
        if now - (self._unanswered_since or now) > SILENCE_S:
            self._warn_once(
                f"no answer from {self._address}: is the server up, with the same keys?"
            )
            # ZeroMQ gives up for good on a peer that has broken its protocol.
            self.close()
            self._connect()
        self._unanswered_since = self._unanswered_since or now
        try:
            self._dealer.send(frame, zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def receive(self, kinds: Collection[str], until: float = 0) -> dict[str, Any] | None:
        """The next valid message, waiting for it until this time on the host's clock."""
        for _ in range(4 * _QUEUED_MESSAGES):
            if not self._dealer.poll(max(int(1e3 * (until - time.monotonic())), 0)):
                break
            try:
                message = wire.decode(self._dealer.recv(), (*kinds, "refusal"))
            except wire.WireError as error:
                self._warn_once(f"message from {self._address} dropped: {error}")
                continue
            self._unanswered_since = None
            if message["type"] != "refusal":
                return message
            self._warn_once(f"the server at {self._address} refuses us: {message['reason']}")
        return None

    def _warn_once(self, text: str) -> None:
        if text != self._warned:
            self._warned = text
            self._warn(text)

    def close(self, linger_ms: int = 0) -> None:
        if self._dealer.closed:
            return
        self._dealer.disable_monitor()
        self._dealer.linger = linger_ms
        self._close()
