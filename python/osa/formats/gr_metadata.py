"""Recordings by GNU Radio's File Meta Sink, with headers inline or in a `.hdr` file.

A header is a serialised PMT dictionary of fixed size, then one of extra tags. Its few fields are
picked out by name, because PMT's own reader trusts the lengths in a damaged file.
"""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, require_range
from .captures import Capture, lay_out
from .recording import MAX_SEGMENTS, Recording, whole_samples

_HEADER_BYTES = 149
_MAX_EXTRA_BYTES = 1 << 20
# By the numbers of `gr_file_types`.
_COMPONENTS = {0: "i1", 1: "<i2", 2: "<i4", 5: "<f4", 6: "<f8"}
# After a key: PMT's tag for the value's type, and the value's layout.
_INT, _DOUBLE, _UINT64 = (b"\x03", ">i"), (b"\x04", ">d"), (b"\x0b", ">Q")
_TIME = (b"\x0c\0\0\0\x02\x0b", ">Qxd")


def _key(name: str) -> bytes:
    return b"\x02" + struct.pack(">H", len(name)) + name.encode()


def _field(header: bytes, name: str, kind: tuple[bytes, str]) -> tuple[Any, ...]:
    """The numbers under the key `name`. Empty if it is missing."""
    _, found, rest = header.partition(_key(name) + kind[0])
    return (
        struct.unpack_from(kind[1], rest) if found and len(rest) >= struct.calcsize(kind[1]) else ()
    )


def is_header(head: bytes) -> bool:
    """Whether a file that begins with `head` begins with a File Meta Sink's header."""
    return all(_key(name) in head[:_HEADER_BYTES] for name in ("strt", "bytes", "rx_rate"))


def open_gr_metadata(
    path: Path, detached: Path | None, rate: float | None, chosen: int
) -> Recording:
    """`detached` is the file of headers, if they are not inline. See `lay_out` for `chosen`."""
    size = path.stat().st_size
    warnings: list[str] = []
    captures: list[Capture] = []
    first = None
    center = None
    position = 0
    with open(detached or path, "rb") as file:
        while len(captures) < MAX_SEGMENTS and is_header(header := file.read(_HEADER_BYTES)):
            try:
                (length,) = _field(header, "strt", _UINT64)
                (stated,) = _field(header, "bytes", _UINT64)
                (header_rate,) = _field(header, "rx_rate", _DOUBLE)
                (kind,) = _field(header, "type", _INT)
                (item,) = _field(header, "size", _INT)
                seconds, fraction = _field(header, "rx_time", _TIME)
            except ValueError:
                break
            if not _HEADER_BYTES <= length <= _MAX_EXTRA_BYTES:
                break
            if first is None:
                first = (header_rate, kind, item)
                origin = seconds
                if kind not in _COMPONENTS or _key("cplx") + b"\0" not in header:
                    raise InputError("its header says that the samples are not complex IQ")
                component = np.dtype(_COMPONENTS[kind])
                require_range("rx_rate", header_rate, 1e-3, 1e10)
            elif (header_rate, kind, item) != first:
                break
            extra = file.read(length - _HEADER_BYTES)
            (center,) = _field(extra, "rx_freq", _DOUBLE) or (center,)
            require_range("rx_freq", center or 0, -1e13, 1e13)
            position += 0 if detached else length
            # The sink fills in a segment's size when it ends, so a killed run leaves zero.
            unfinished = not stated and not is_header(file.peek(_HEADER_BYTES) or b"")
            present = max(size - position, 0)
            if stated > present:
                warnings.append(f"truncated: {present} of a segment's {stated} bytes are there")
            held = present if unfinished else min(stated, present)
            samples = whole_samples(held, 2 * component.itemsize, warnings)
            captures.append(Capture(position, samples, center, seconds - origin + fraction, 1e-9))
            position += held
            if position >= size:
                break
            if not detached:
                file.seek(position)
    if first is None:
        raise InputError("the header of GNU Radio's File Meta Sink is missing or damaged")
    if position < size:
        warnings.append(
            f"the last {size - position} bytes are left out: their header is damaged, changes the "
            f"rate or type, or is past the limit of {MAX_SEGMENTS} segments"
        )
    # Times within the file follow the header's own rate, even if it was left at 1.
    filled = [capture for capture in captures if capture.samples] or captures
    _, segments, center = lay_out(filled, first[0], chosen, warnings)
    stated_rate = None if first[0] == 1 else first[0]
    return Recording(path, component, segments, rate or stated_rate, center, warnings=warnings)
