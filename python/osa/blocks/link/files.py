"""Carries a file over the link."""

import time
from pathlib import Path
from typing import Any

from ...errors import require_count
from ...link.transfer import Download, Upload
from ...model.plan import Plan
from ..packet_size import payload_size
from .link_ends import ReceivingEnd, SendingEnd


class file_sender(SendingEnd):
    """Goes between the scheduler and the transmitter, and puts a chunk of `path` in each `grant`.

    A chunk goes again if the `file_receiver` has not acknowledged it after `resend_slots`. Grants
    are marked `last`, which ends the run, once the file is whole, the receiver cannot go on, or
    3000 mini-slots have brought no progress.
    """

    outbox: Upload

    def __init__(
        self,
        plan: Plan,
        path: str | Path,
        payload_bytes: int = 0,
        modem: str = "plain",
        resend_slots: int = 6,
    ) -> None:
        super().__init__("file_sender")
        require_count("resend_slots", resend_slots, 1, 64)
        self._resend_slots = resend_slots
        self._path = Path(path)
        self._payload_bytes = payload_size(plan, payload_bytes, modem)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.outbox = Upload(self._path, self._payload_bytes, self._resend_slots)

    def progress(self) -> dict[str, Any]:
        """`bytes` acknowledged, the file's `size`, and whether it is `complete`."""
        upload = self.outbox
        return {"bytes": upload.acknowledged, "size": upload.size, "complete": upload.complete}


class file_receiver(ReceivingEnd):
    """Goes after the receiver, and adds an acknowledgement to each `outcome` that holds a chunk.

    The file takes the name `path` only when it is whole and its SHA-256 agrees. If it cannot be
    written, the sender is told, and `error` is set when the flowgraph stops.
    """

    def __init__(self, path: str | Path) -> None:
        super().__init__("file_receiver")
        self._path = Path(path)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.download = Download(self._path)
        self._heard_at = time.monotonic()

    def close(self) -> None:
        self.download.discard()
        super().close()

    def progress(self) -> dict[str, Any]:
        """`bytes` received, the file's `size` once known, and whether it is `complete`."""
        download = self.download
        return {"bytes": download.received, "size": download.size, "complete": download.complete}

    def is_done(self, quiet_s: float) -> bool:
        """The file is whole, and the sender has said goodbye or been quiet for so long. Or the
        file cannot be written, and the sender has been told."""
        quiet = time.monotonic() - self._heard_at > quiet_s
        return self.download.closed or (self.download.complete and quiet) or self.has_given_up()

    def take(self, payload: bytes) -> bytes | None:
        if ack := self.download.take(payload):
            self._heard_at = time.monotonic()
        return ack
