import threading
from collections import deque
from pathlib import Path
from typing import Any

from ..net import wire
from ..net.sockets import DEFAULT_ADDRESS, SILENCE_S, Connection
from .base import Block, handler
from .messages import Message, Pmt

_FAREWELL_MS = 200


class outcome_reporter(Block):
    """Sends the receiver's `outcome` messages to a `spectrum_server`."""

    def __init__(self, address: str = DEFAULT_ADDRESS, keys: str | Path = "") -> None:
        super().__init__("outcome_reporter", ["outcome"], [])
        self._address, self._keys = address, keys
        self.reset()

    def reset(self) -> None:
        self._connection = Connection(self._address, self._keys, self.log.warn)
        self._outcomes: deque[list[Any]] = deque(maxlen=wire.REPEATED)
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = self.helper_thread(self._beat)
        self.good = self.bad = 0

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self.handle_backlog()
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._connection.close(_FAREWELL_MS)

    def _send(self, frame: bytes) -> None:
        with self._lock:
            while self._connection.receive(["heartbeat"]):
                pass
            self._connection.send(frame)

    def _beat(self) -> None:
        while not self._stopping.wait(SILENCE_S / 4):
            self._send(wire.encode("heartbeat"))

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        message = Message(raw)
        if message.get("heard") is not None:
            return
        slot, good = message["slot"], message["good"]
        self.good, self.bad = self.good + good, self.bad + (not good)
        self._outcomes.append([slot, message["channel"], good])
        # Older ones may be from a transmitter that has since started counting afresh.
        recent = [row for row in self._outcomes if 0 <= slot - row[0] < 2 * wire.REPEATED]
        self._send(wire.encode("feedback", outcomes=recent, ack=message.get("ack", b"").hex()))
