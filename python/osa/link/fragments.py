"""Datagrams as packets."""

import struct

from .transfer import FRAGMENT

MAX_FRAGMENTS = 255
# Kind, datagram, fragment number, fragments in all.
_HEADER = struct.Struct(">BIBB")
_REMEMBERED = 256


def largest_datagram(payload_bytes: int) -> int:
    return min(MAX_FRAGMENTS * (payload_bytes - _HEADER.size), 65507)


def split(datagram: bytes, number: int, payload_bytes: int) -> list[bytes]:
    step = payload_bytes - _HEADER.size
    starts = range(0, max(len(datagram), 1), step)
    return [
        _HEADER.pack(FRAGMENT, number % 2**32, index, len(starts)) + datagram[start : start + step]
        for index, start in enumerate(starts)
    ]


class Joiner:
    """Gives each datagram once, whole, however its fragments are repeated or reordered."""

    def __init__(self) -> None:
        # None stands for a datagram that has been given.
        self._parts: dict[tuple[int, int], dict[int, bytes] | None] = {}

    def take(self, payload: bytes) -> bytes | None:
        if len(payload) < _HEADER.size:
            return None
        kind, number, index, count = _HEADER.unpack_from(payload)
        if kind != FRAGMENT or index >= count:
            return None
        if len(self._parts) > _REMEMBERED:
            del self._parts[next(iter(self._parts))]
        if (parts := self._parts.setdefault((number, count), {})) is None:
            return None
        parts[index] = payload[_HEADER.size :]
        if len(parts) < count:
            return None
        self._parts[number, count] = None
        return b"".join(parts[index] for index in range(count))
