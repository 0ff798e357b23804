"""Checks a PDU's metadata, in PMT's own serialised form, before PMT is allowed to read it.

PMT trusts the lengths that it finds: a false one can abort the process, and a short vector is
filled with invented bytes. What comes off the air is therefore walked once here.
"""

MAX_METADATA_BYTES = 4096
_MAX_DEPTH = 128

# By tag. True, false and nil have no content; then int32, double, complex, uint64 and int64.
_FIXED_BYTES = {0x00: 0, 0x01: 0, 0x06: 0, 0x03: 4, 0x04: 8, 0x05: 16, 0x0B: 8, 0x0D: 8}
_SYMBOL = 0x02
_PAIR, _DICT = 0x07, 0x09
_VECTOR, _TUPLE = 0x08, 0x0C
_UNIFORM_VECTOR = 0x0A
# By subtype: u8, s8, u16, s16, u32, s32, u64, s64, f32, f64, c32, c64.
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def is_well_formed(serialised: bytes) -> bool:
    """Whether it is exactly one PMT, within the limits of size and depth."""
    try:
        return len(serialised) <= MAX_METADATA_BYTES and _end(serialised, 0, 0) == len(serialised)
    except (IndexError, ValueError):
        return False


def _end(data: bytes, start: int, depth: int) -> int:
    """Where the PMT at `start` ends, which may be past the data."""

    def number(at: int, size: int) -> int:
        return int.from_bytes(data[at : at + size], "big")

    tag = data[start]
    at = start + 1
    if tag in _FIXED_BYTES:
        return at + _FIXED_BYTES[tag]
    if tag == _SYMBOL:
        return at + 2 + number(at, 2)
    if tag == _UNIFORM_VECTOR:
        padding = data[at + 5]
        return at + 6 + padding + number(at + 1, 4) * _ITEM_BYTES[data[at]]
    if tag in (_PAIR, _DICT):
        items = 2
    elif tag in (_VECTOR, _TUPLE):
        items = number(at, 4)
        at += 4
    else:
        raise ValueError(f"unknown tag {tag}")
    if depth >= _MAX_DEPTH:
        raise ValueError("nested too deeply")
    for _ in range(items):
        at = _end(data, at, depth + 1)
    return at
