"""The receiver's end of the connection to a spectrum server."""

import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from ...link.addresses import UNADDRESSED, link_id_for, require_link_id
from ...model.channel import MAX_CHANNELS
from ...net import wire
from ...net.sockets import SILENCE_S, Connection
from ...net.wire import DEFAULT_ADDRESS
from ..base import Block, handler
from ..messages import Message, Pmt, pack

_FAREWELL_MS = 200
_TICK_S = 0.05
_HEARTBEAT_S = SILENCE_S / 4


class outcome_reporter(Block):
    """Sends the receiver's `outcome` and `stranger` messages to a `spectrum_server`.

    `link_id` is that of the receiver, and of the transmitter's `spectrum_client`. Or leave it at 0
    and join the output `link` to the receiver: an address is then agreed through the server.
    """

    def __init__(
        self, address: str = DEFAULT_ADDRESS, keys: str | Path = "", link_id: int = 0
    ) -> None:
        super().__init__("outcome_reporter", ["outcome", "stranger"], ["link"])
        require_link_id("link_id", link_id)
        self._address = address
        self._keys = keys
        self._link_id = link_id
        self.reset()

    def reset(self) -> None:
        self._connection = Connection(self._address, self._keys, self.log.warn)
        self._outcomes: deque[list[Any]] = deque(maxlen=wire.REPEATED)
        self._strangers: set[int] = set()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = self.helper_thread(self._beat)
        self._sent_at = -_HEARTBEAT_S
        # The address that we ask for, and the one that the receiver has been told.
        self._wanted = self._link_id
        self._told: int | None = None
        self.good = 0
        self.bad = 0

    def open(self) -> None:
        if self._link_id == UNADDRESSED and self.is_connected("link"):
            self._wanted = link_id_for()
        self._tell_receiver(self._wanted)
        self._thread.start()

    def close(self) -> None:
        self.handle_backlog()
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._connection.close(_FAREWELL_MS)

    def _tell_receiver(self, address: int) -> None:
        if address != self._told:
            self._told = address
            self.publish("link", pack(link=address))

    def _send(self, kind: str, **fields: Any) -> None:
        """Call with the lock held."""
        frame = wire.encode(kind, link=self._link_id, address=self._wanted, **fields)
        if self._connection.send(frame):
            self._sent_at = time.monotonic()

    def _send_feedback(self, outcomes: list[list[Any]], ack: bytes) -> None:
        strangers = sorted(self._strangers) or None
        self._strangers.clear()
        self._send("feedback", outcomes=outcomes, ack=ack.hex(), strangers=strangers)

    def _read_replies(self) -> None:
        while reply := self._connection.receive(["heartbeat"]):
            # No address means a server of gr-osa 0.1.0, and 0 a transmitter of that release.
            unaddressed = self._link_id == UNADDRESSED and not reply.get("address")
            self._tell_receiver(UNADDRESSED if unaddressed else self._wanted)

    def _beat(self) -> None:
        while not self._stopping.wait(_TICK_S):
            with self._lock:
                self._read_replies()
                if self._strangers:
                    self._send_feedback([], b"")
                elif time.monotonic() - self._sent_at >= _HEARTBEAT_S:
                    self._send("heartbeat")

    @handler
    def on_stranger(self, raw: Pmt) -> None:
        channel = Message(raw).channel(MAX_CHANNELS)
        if channel is not None:
            with self._lock:
                self._strangers.add(channel)

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        message = Message(raw)
        if message.get("heard") is not None:
            return
        slot = message["slot"]
        good = message["good"]
        self._outcomes.append([slot, message["channel"], good])
        if good:
            self.good += 1
        else:
            self.bad += 1
        # Older ones may be from a transmitter that has since started counting afresh.
        recent = [row for row in self._outcomes if 0 <= slot - row[0] < 2 * wire.REPEATED]
        with self._lock:
            self._send_feedback(recent, message.get("ack", b""))
            self._read_replies()
