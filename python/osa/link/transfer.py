"""A file as packets, with selective repeat.

What is sent is the file's size and SHA-256, then its bytes, cut into numbered chunks. Each chunk
received is answered by an acknowledgement that tells all the receiver has, so losing one costs
nothing, and a receiver that starts again is simply sent everything again.
"""

import hashlib
import os
import struct
import zlib
from pathlib import Path

from ..errors import InputError, RunError
from ..files import partial_path, reading, require_writable, writing

MAX_FILE_BYTES = 1 << 30
# The first byte of a payload says what it is.
CHUNK, CLOSE, FRAGMENT = 1, 2, 3
# Kind, transfer, chunk number.
_CHUNK = struct.Struct(">BII")
_PREAMBLE = struct.Struct(">Q32s")
# Transfer, first chunk missing, a bit for each chunk of the window, whether the file is whole.
_ACK = struct.Struct(">IIQ?")
_WINDOW = 64
SMALLEST_PAYLOAD = 16


def require_room(payload_bytes: int) -> None:
    if payload_bytes < SMALLEST_PAYLOAD:
        raise InputError(f"carrying data needs packets of {SMALLEST_PAYLOAD} bytes or more")


def _sha256(path: Path) -> bytes:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


class Upload:
    def __init__(self, path: Path, payload_bytes: int, resend_slots: int) -> None:
        require_room(payload_bytes)
        self._path, self._resend_slots = path, resend_slots
        self._chunk_bytes = payload_bytes - _CHUNK.size
        with reading(path):
            self.size, self._modified = self._status()
            if not path.is_file() or self.size > MAX_FILE_BYTES:
                raise InputError(f"{path}: only an ordinary file of up to 1 GiB can be sent")
            digest = _sha256(path)
        self._preamble = _PREAMBLE.pack(self.size, digest)
        self._transfer = zlib.crc32(self._preamble, payload_bytes)
        self._chunks = -(-(_PREAMBLE.size + self.size) // self._chunk_bytes)
        self._first_missing = self._held = 0
        self._sent_at: dict[int, int] = {}
        self.complete = False

    def _status(self) -> tuple[int, int]:
        status = self._path.stat()
        return status.st_size, status.st_mtime_ns

    @property
    def acknowledged(self) -> int:
        """Bytes of the file."""
        return min(max(self._first_missing * self._chunk_bytes - _PREAMBLE.size, 0), self.size)

    def acknowledge(self, ack: bytes) -> bool:
        """Returns whether it was news."""
        if len(ack) != _ACK.size or self.complete:
            return False
        transfer, first, held, whole = _ACK.unpack(ack)
        if transfer != self._transfer or (first, held) == (self._first_missing, self._held):
            return False
        self._first_missing, self._held, self.complete = first, held, whole
        self._sent_at = {n: at for n, at in self._sent_at.items() if 0 <= n - first < _WINDOW}
        return True

    def packet(self, slot: int) -> bytes | None:
        """None while every chunk of the window is held or may still be acknowledged."""
        if self.complete:
            return _CHUNK.pack(CLOSE, self._transfer, 0)
        for ahead in range(min(_WINDOW, self._chunks - self._first_missing)):
            number = self._first_missing + ahead
            waited = slot - self._sent_at.get(number, -self._resend_slots)
            if not self._held >> ahead & 1 and waited >= self._resend_slots:
                self._sent_at[number] = slot
                return _CHUNK.pack(CHUNK, self._transfer, number) + self._chunk(number)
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
    """Writes beside `path`, and takes that name only once the checksum agrees."""

    def __init__(self, path: Path) -> None:
        self._path = path
        require_writable(path)
        self._partial: Path | None = None
        # `closed` is set once the sender has said that it knows the file is whole.
        self.complete = self.closed = False
        self._begin(None)

    def _begin(self, transfer: int | None) -> None:
        self.discard()
        self._transfer, self._first_missing = transfer, 0
        self._held: dict[int, bytes] = {}
        self._preamble, self._hash = b"", hashlib.sha256()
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
        self.closed |= self.complete and (kind, transfer) == (CLOSE, self._transfer)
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
        self._preamble, data = self._preamble + chunk[:wanted], chunk[wanted:]
        if len(self._preamble) < _PREAMBLE.size:
            return
        size, digest = _PREAMBLE.unpack(self._preamble)
        if size > MAX_FILE_BYTES:
            raise RunError(f"{self._path}: the sender announces {size} bytes, over 1 GiB")
        self.size, self.received = size, self.received + len(data)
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
