"""A file as packets, with selective repeat.

What is sent is the file's size and SHA-256, then its bytes, cut into numbered chunks. Each chunk
received is answered by an acknowledgement that tells all the receiver has, so losing one costs
nothing, and a receiver that starts again is simply sent everything again.
"""

import hashlib
import os
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError, RunError
from ..files import partial_path, reading, require_writable, writing
from ..model.packets import GOOD, Verdict
from .layer import CHUNK, CLOSE, require_room

MAX_FILE_BYTES = 1 << 30
PATIENCE_SLOTS = 3000
_RESEND_SLOTS = 6
_CLOSING_PACKETS = 12
# Kind, transfer, chunk number.
_CHUNK = struct.Struct(">BII")
_PREAMBLE = struct.Struct(">Q32s")
# Transfer, first chunk missing, a bit for each chunk of the window, whether the file is whole.
_ACK = struct.Struct(">IIQ?")
_WINDOW = 64


def _sha256(path: Path) -> bytes:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


class Upload:
    """An `Outbox` for one file. A chunk goes again if unacknowledged after `resend_slots`.

    Once the file is whole it says goodbye, until that has been heard or tried 12 times. It also
    gives up after 3000 mini-slots without news. `transfer` tells this file from others.
    """

    def __init__(self, path: Path, payload_bytes: int, resend_slots: int = _RESEND_SLOTS) -> None:
        require_room(payload_bytes)
        self._path = path
        self._resend_slots = resend_slots
        self._chunk_bytes = payload_bytes - _CHUNK.size
        with reading(path):
            self.size, self._modified = self._status()
            if not path.is_file() or self.size > MAX_FILE_BYTES:
                raise InputError(f"{path}: only an ordinary file of up to 1 GiB can be sent")
            digest = _sha256(path)
        self._preamble = _PREAMBLE.pack(self.size, digest)
        self.transfer = zlib.crc32(self._preamble, payload_bytes)
        self._chunks = -(-(_PREAMBLE.size + self.size) // self._chunk_bytes)
        self._first_missing = 0
        # A bit for each chunk of the window that the receiver has.
        self._held = 0
        self._sent_at: dict[int, int] = {}
        self._slots_without_news = 0
        self._goodbye_slots: list[int] = []
        self.complete = False
        self.over = False

    def _status(self) -> tuple[int, int]:
        status = self._path.stat()
        return status.st_size, status.st_mtime_ns

    @property
    def acknowledged(self) -> int:
        """Bytes of the file."""
        return min(max(self._first_missing * self._chunk_bytes - _PREAMBLE.size, 0), self.size)

    def learn(self, slot: int, verdicts: Sequence[Verdict], ack: bytes) -> None:
        self._slots_without_news = 0 if self.acknowledge(ack) else self._slots_without_news + 1
        heard = any(v.result == GOOD and v.slot in self._goodbye_slots for v in verdicts)
        stalled = self._slots_without_news > PATIENCE_SLOTS
        if heard or stalled or len(self._goodbye_slots) > _CLOSING_PACKETS:
            self.over = True

    def acknowledge(self, ack: bytes) -> bool:
        """Returns whether it was news."""
        if len(ack) != _ACK.size or self.complete:
            return False
        transfer, first, held, whole = _ACK.unpack(ack)
        if transfer != self.transfer or (first, held) == (self._first_missing, self._held):
            return False
        self._first_missing = first
        self._held = held
        self.complete = whole
        self._sent_at = {n: at for n, at in self._sent_at.items() if 0 <= n - first < _WINDOW}
        return True

    def packet(self, slot: int) -> bytes | None:
        """None while every chunk of the window is held or may still be acknowledged."""
        if self.complete:
            self._goodbye_slots.append(slot)
            return _CHUNK.pack(CLOSE, self.transfer, 0)
        for ahead in range(min(_WINDOW, self._chunks - self._first_missing)):
            number = self._first_missing + ahead
            waited = slot - self._sent_at.get(number, -self._resend_slots)
            if not self._held >> ahead & 1 and waited >= self._resend_slots:
                self._sent_at[number] = slot
                return _CHUNK.pack(CHUNK, self.transfer, number) + self._chunk(number)
        return None

    def _chunk(self, number: int) -> bytes:
        start = number * self._chunk_bytes
        head = self._preamble[start : start + self._chunk_bytes]
        with reading(self._path), open(self._path, "rb") as file:
            file.seek(max(start - _PREAMBLE.size, 0))
            data = file.read(self._chunk_bytes - len(head))
            if self._status() != (self.size, self._modified):
                raise RunError(f"{self._path}: changed while it was being sent")
        return head + data


class Download:
    """Writes beside `path`, and takes that name only once the checksum agrees.

    Where the sender is known, set `only` to its `transfer`, and no other file is taken.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        require_writable(path)
        self._partial: Path | None = None
        self.only: int | None = None
        self.complete = False
        # `closed` is set once the sender has said that it knows the file is whole.
        self.closed = False
        self._begin(None)

    def _begin(self, transfer: int | None) -> None:
        self.discard()
        self._transfer = transfer
        self._first_missing = 0
        self._held: dict[int, bytes] = {}
        self._preamble = b""
        self._hash = hashlib.sha256()
        self.received = 0
        self.size: int | None = None

    def discard(self) -> None:
        if self._partial:
            self._partial.unlink(missing_ok=True)
        self._partial = None

    def take(self, payload: bytes) -> bytes | None:
        """The acknowledgement, if the payload is a chunk."""
        if len(payload) < _CHUNK.size:
            return None
        kind, transfer, number = _CHUNK.unpack_from(payload)
        if self.only not in (None, transfer):
            return None
        if self.complete and (kind, transfer) == (CLOSE, self._transfer):
            self.closed = True
        if kind != CHUNK or (self.complete and transfer != self._transfer):
            return None
        if transfer != self._transfer:
            self._begin(transfer)
        if 0 <= number - self._first_missing < _WINDOW:
            self._held[number] = payload[_CHUNK.size :]
        while self._first_missing in self._held and not self.complete:
            self._append(self._held.pop(self._first_missing))
            self._first_missing += 1
        held = sum(1 << number - self._first_missing for number in self._held)
        return _ACK.pack(transfer, self._first_missing, held, self.complete)

    def _append(self, chunk: bytes) -> None:
        wanted = _PREAMBLE.size - len(self._preamble)
        self._preamble += chunk[:wanted]
        data = chunk[wanted:]
        if len(self._preamble) < _PREAMBLE.size:
            return
        size, digest = _PREAMBLE.unpack(self._preamble)
        if size > MAX_FILE_BYTES:
            raise RunError(f"{self._path}: the sender announces {size} bytes, over 1 GiB")
        self.size = size
        self.received += len(data)
        self._hash.update(data)
        self._partial = self._partial or partial_path(self._path)
        with writing(self._path), open(self._partial, "ab") as file:
            file.write(data)
            if self.received < size:
                return
            if self._hash.digest() != digest:
                raise RunError(f"{self._path}: not written: the checksum does not match")
            file.flush()
            os.fsync(file.fileno())
            os.replace(self._partial, self._path)
        self.complete = True
