"""The spectrum server's socket."""

import asyncio
import contextlib
import inspect
import secrets
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import zmq
import zmq.auth

from ..errors import RunError
from .keys import server_keys
from .relay import Relay
from .sockets import closer, endpoint, limited_socket

# Without a domain, a libzmq that enforces RFC 27 asks nobody, and admits every key.
ZAP_DOMAIN = "gr-osa"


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


def _listen(address: str) -> tuple[socket.socket, str]:
    """A listening TCP socket, and its address with the host and port as numbers."""
    host, _, port = address.rpartition(":")
    try:
        # ZeroMQ resolves the host, as it also knows `*` and the names of interfaces.
        with zmq.Context() as context, context.socket(zmq.PULL) as resolver:
            resolver.ipv6 = "[" in host
            resolver.bind(f"{host}:0")
            host = resolver.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[0]
        ipv6 = "[" in host
        listening = socket.create_server(
            (host.removeprefix("tcp://").strip("[]"), int(port)),
            family=socket.AF_INET6 if ipv6 else socket.AF_INET,
            dualstack_ipv6=ipv6,
        )
    except (zmq.ZMQError, OSError) as error:
        reason = zmq.strerror(error.errno or 0)
        raise RunError(f"cannot listen on {address}: {reason}") from None
    return listening, f"{host}:{listening.getsockname()[1]}"


class Listener:
    """The server's end. One thread calls `receive`; another may call `reply` and `interrupt`."""

    def __init__(self, address: str, keys: str | Path) -> None:
        address = endpoint(address, keys)
        secret, clients = server_keys(Path(keys)) if keys else (None, set())
        listening, self.address = _listen(address)
        context: zmq.Context[Any] = zmq.Context()
        self._router = limited_socket(context, zmq.ROUTER)
        self._replies = context.socket(zmq.PULL)
        self._replier = context.socket(zmq.PUSH)
        self._replies.bind("inproc://replies")
        self._replier.connect("inproc://replies")

        self._allowed = _AllowList(clients)
        # Driven from `receive`, so that it needs no thread of its own.
        self._authenticator: Any = zmq.auth.Authenticator(context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(ZAP_DOMAIN, self._allowed)
        self._handshakes = self._authenticator.zap_socket
        if secret:
            self._router.curve_secretkey = secret
            self._router.curve_server = True
            self._router.zap_domain = ZAP_DOMAIN.encode()

        # On Linux the name is an abstract one, which leaves no file behind.
        name = f"@gr-osa-{secrets.token_hex(8)}" if sys.platform == "linux" else "*"
        self._router.bind(f"ipc://{name}")
        path = self._router.last_endpoint.decode().removeprefix("ipc://")
        self._relay = Relay(listening, "\0" + path[1:] if path.startswith("@") else path)
        sockets = self._router, self._handshakes, self._replies, self._replier
        self._close_sockets = closer(self, context, *sockets)

    @property
    def refused_keys(self) -> int:
        return self._allowed.refused

    @property
    def cut_off(self) -> int:
        """Peers that were dropped for a message without end."""
        return self._relay.cut_off

    def receive(self) -> Iterator[tuple[bytes, bytes]]:
        """Each message with its sender, until `interrupt`. One of several frames comes as empty."""
        ours = [(end, zmq.POLLIN) for end in (self._router, self._handshakes, self._replies)]
        while True:
            ready = dict(zmq.zmq_poll([*ours, *self._relay.awaited().items()], -1))
            self._relay.move(ready)
            if self._handshakes in ready:
                self._answer_handshake()
            if self._replies in ready:
                if (reply := self._replies.recv_multipart()) == [b""]:
                    return
                self.send(*reply)
            elif self._router in ready:
                yield self._next_message()

    def _next_message(self) -> tuple[bytes, bytes]:
        peer = self._router.recv()
        frame = self._router.recv(copy=False)
        content = b"" if frame.more else frame.bytes
        while frame.more:
            frame = self._router.recv(copy=False)
        self._relay.completed(frame)
        return peer, content

    def _answer_handshake(self) -> None:
        answer = self._authenticator.handle_zap_message(self._handshakes.recv_multipart())
        # From pyzmq 25 it is a coroutine.
        if inspect.iscoroutine(answer):
            asyncio.run(answer)

    def send(self, peer: bytes, frame: bytes) -> None:
        """For the receiving thread. A router drops what a slow peer has no room for."""
        self._router.send_multipart([peer, frame])

    def reply(self, peer: bytes, frame: bytes) -> None:
        """For other threads, one at a time."""
        with contextlib.suppress(zmq.Again):
            self._replier.send_multipart([peer, frame], zmq.NOBLOCK)

    def interrupt(self) -> None:
        self._replier.send(b"")

    def close(self) -> None:
        self._relay.close()
        self._close_sockets()
