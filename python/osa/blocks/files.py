"""Carries a file over the link."""

import time
from pathlib import Path
from typing import Any

from ..link.transfer import Download, Upload
from ..model.packets import GOOD
from ..model.plan import Plan
from .base import Block, handler
from .messages import Message, Pmt, pack, without_channel
from .packet_size import payload_size

PATIENCE_SLOTS = 3000
_RESEND_SLOTS = 6
_CLOSING_PACKETS = 12


class file_sender(Block):
    """Goes between the scheduler and the transmitter, and puts a chunk of `path` in each `grant`.

    Chunks are sent again until the `file_receiver` acknowledges them. Grants are marked `last`,
    which ends the run, once the file is whole or 3000 mini-slots have brought no progress.
    """

    def __init__(self, plan: Plan, path: str | Path, payload_bytes: int = 0) -> None:
        super().__init__("file_sender", ["grant"], ["grant"])
        self._path, self._payload_bytes = Path(path), payload_size(plan, payload_bytes)
        self.reset()

    def reset(self) -> None:
        self._upload = Upload(self._path, self._payload_bytes, _RESEND_SLOTS)
        self._waited = 0
        self._closing: list[int] = []
        self._over = False

    def progress(self) -> dict[str, Any]:
        """`bytes` acknowledged, the file's `size`, and whether it is `complete`."""
        upload = self._upload
        return {"bytes": upload.acknowledged, "size": upload.size, "complete": upload.complete}

    @handler
    def on_grant(self, raw: Pmt) -> None:
        grant = Message(raw)
        self._waited = 0 if self._upload.acknowledge(grant.get("ack", b"")) else self._waited + 1
        heard = any(v.result == GOOD and v.slot in self._closing for v in grant.get("verdicts", ()))
        given_up = self._waited > PATIENCE_SLOTS or len(self._closing) > _CLOSING_PACKETS
        self._over |= heard or given_up
        if self._over:
            raw = pack(raw, last=True)
        elif grant.get("channel") is not None:
            if self._upload.complete:
                self._closing.append(grant["slot"])
            payload = self._upload.packet(grant["slot"])
            raw = pack(raw, payload=payload) if payload else without_channel(raw, unused=True)
        self.publish("grant", raw)


class file_receiver(Block):
    """Goes after the receiver, and adds an acknowledgement to each `outcome` that holds a chunk.

    The file takes the name `path` only when it is whole and its SHA-256 agrees.
    """

    def __init__(self, path: str | Path) -> None:
        super().__init__("file_receiver", ["outcome"], ["outcome"])
        self._path = Path(path)
        self.reset()

    def reset(self) -> None:
        self._download = Download(self._path)
        self._heard_at = time.monotonic()

    def close(self) -> None:
        self._download.discard()

    def progress(self) -> dict[str, Any]:
        """`bytes` received, the file's `size` once known, and whether it is `complete`."""
        download = self._download
        return {"bytes": download.received, "size": download.size, "complete": download.complete}

    def is_done(self, quiet_s: float) -> bool:
        """The file is whole, and the sender has said goodbye or been quiet for so long."""
        quiet = time.monotonic() - self._heard_at > quiet_s
        return self._download.closed or (self._download.complete and quiet)

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        if ack := self._download.take(Message(raw).get("payload", b"")):
            self._heard_at = time.monotonic()
        self.publish("outcome", pack(raw, ack=ack))
