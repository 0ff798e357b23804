"""The ZeroMQ sockets of the spectrum server and its clients."""

import asyncio
import contextlib
import inspect
import ipaddress
import re
import time
import weakref
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.utils.monitor import recv_monitor_message

from ..errors import InputError, RunError
from . import wire
from .keys import client_keys, server_keys

DEFAULT_ADDRESS = "tcp://127.0.0.1:5757"
# A peer that has been silent for this long is taken to be gone.
SILENCE_S = 2.0
_QUEUED_MESSAGES = 16


def endpoint(address: str, keys: str | Path) -> str:
    """Checks `tcp://HOST:PORT` or `HOST:PORT`. Only the loopback may go without keys."""
    parts = re.fullmatch(r"(?:tcp://)?(\[[0-9a-fA-F:]+\]|[\w.*-]+):([0-9]{1,5})", address)
    if not parts or int(parts[2]) > 65535:
        raise InputError(f"{address!r} is not an address such as {DEFAULT_ADDRESS}")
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


def _socket(context: zmq.Context[Any], kind: int, address: str) -> Any:
    socket = context.socket(kind)
    socket.linger, socket.maxmsgsize, socket.ipv6 = 0, wire.MAX_BYTES, "[" in address
    socket.sndhwm = socket.rcvhwm = _QUEUED_MESSAGES
    socket.heartbeat_ivl, socket.heartbeat_timeout = 1000, int(2000 * SILENCE_S)
    return socket


def _closer(owner: object, context: zmq.Context[Any], *sockets: Any) -> Callable[[], object]:
    """Also runs if `owner` is collected. A context collected with its sockets would block."""

    def close() -> None:
        for socket in sockets:
            socket.close(None if socket is sockets[0] else 0)
        context.term()

    closer = weakref.finalize(owner, close)
    closer.atexit = False
    return closer


class _AllowList:
    """Tells `zmq.auth` which clients' public keys are admitted, and counts the others."""

    def __init__(self, keys: set[bytes]) -> None:
        self._keys = keys
        self.refused = 0

    def callback(self, domain: str, key: bytes) -> bool:
        allowed = key in self._keys
        if not allowed:
            self.refused += 1
        return allowed


class Listener:
    """The server's end. One thread calls `receive`; another may call `reply` and `interrupt`."""

    def __init__(self, address: str, keys: str | Path) -> None:
        address = endpoint(address, keys)
        secret, clients = server_keys(Path(keys)) if keys else (None, set())
        self._context: zmq.Context[Any] = zmq.Context()
        self._router = _socket(self._context, zmq.ROUTER, address)
        self._replies = self._context.socket(zmq.PULL)
        self._replier = self._context.socket(zmq.PUSH)
        self._allowed = _AllowList(clients)
        # Driven from `receive`, so that no handshake is answered by a server that is not serving.
        self._authenticator = zmq.auth.Authenticator(self._context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback("*", self._allowed)
        self._gatekeeper = self._authenticator.zap_socket
        self.close = _closer(
            self, self._context, self._router, self._gatekeeper, self._replies, self._replier
        )
        self._replies.bind("inproc://replies")
        self._replier.connect("inproc://replies")
        if secret:
            self._router.curve_secretkey, self._router.curve_server = secret, True
        self._poller = zmq.Poller()
        for socket in (self._router, self._gatekeeper, self._replies):
            self._poller.register(socket, zmq.POLLIN)
        try:
            self._router.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise RunError(f"cannot listen on {address}: {zmq.strerror(error.errno)}") from None
        self.address: str = self._router.last_endpoint.decode()

    @property
    def refused_keys(self) -> int:
        return self._allowed.refused

    def receive(self) -> Iterator[tuple[bytes, bytes]]:
        """Each frame with its sender, until `interrupt`."""
        while True:
            ready = dict(self._poller.poll())
            if self._gatekeeper in ready:
                self._answer_handshake()
            if self._replies in ready:
                if (reply := self._replies.recv_multipart()) == [b""]:
                    return
                self.send(*reply)
            elif self._router in ready:
                peer, *frames = self._router.recv_multipart()
                yield peer, frames[0] if len(frames) == 1 else b""

    def _answer_handshake(self) -> None:
        authenticator: Any = self._authenticator
        answer = authenticator.handle_zap_message(self._gatekeeper.recv_multipart())
        # From pyzmq 25 it is a coroutine.
        if inspect.iscoroutine(answer):
            asyncio.run(answer)

    def send(self, peer: bytes, frame: bytes) -> None:
        """For the receiving thread. A router drops what a slow peer has no room for."""
        self._router.send_multipart([peer, frame])

    def reply(self, peer: bytes, frame: bytes) -> None:
        with contextlib.suppress(zmq.Again):
            self._replier.send_multipart([peer, frame], zmq.NOBLOCK)

    def interrupt(self) -> None:
        self._replier.send(b"")


class Connection:
    """A client's end. Nothing is queued while the server is away, and no call waits for it."""

    def __init__(self, address: str, keys: str | Path, warn: Callable[[str], None]) -> None:
        self._address, self._warn = endpoint(address, keys), warn
        self._keys = client_keys(Path(keys)) if keys else None
        self._warned = ""
        self._connect()

    def _connect(self) -> None:
        self._context: zmq.Context[Any] = zmq.Context()
        self._dealer = dealer = _socket(self._context, zmq.DEALER, self._address)
        dealer.immediate = True
        if self._keys:
            dealer.curve_publickey, dealer.curve_secretkey, dealer.curve_serverkey = self._keys
        self._refusals = dealer.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
        self._close = _closer(self, self._context, dealer, self._refusals)
        self._unanswered_since: float | None = None
        try:
            dealer.connect(self._address)
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {self._address}: {error.strerror}") from None

    def send(self, frame: bytes) -> bool:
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
