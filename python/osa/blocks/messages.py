"""The PMT dictionaries that blocks exchange. A key has the same type in every message."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..model.occupancy import Occupancy
from ..model.packets import Verdict

Pmt = Any


class BadMessage(ValueError):
    """A message lacks a key, or holds the wrong type under one."""


class _Kind(NamedTuple):
    """How a value is written and read, and what a rejected message is told was `expected`."""

    write: Callable[[Any], Pmt]
    read: Callable[[Pmt], Any]
    expected: str


_INTEGER_VECTORS = [f"{sign}{bits}vector" for bits in (8, 16, 32, 64) for sign in "su"]


def _integers(vector: Pmt) -> list[int]:
    """The elements of a PMT vector of integers of any width."""
    for name in _INTEGER_VECTORS:
        if getattr(pmt, f"is_{name}")(vector):
            return list(getattr(pmt, f"{name}_elements")(vector))
    if not pmt.is_vector(vector):
        raise TypeError("not a vector")
    return [pmt.to_long(pmt.vector_ref(vector, index)) for index in range(pmt.length(vector))]


def _vector(name: str, dtype: type) -> _Kind:
    """Written as the PMT type `name`. Integers are read from any integer vector that fits."""
    make, elements = getattr(pmt, f"init_{name}"), getattr(pmt, f"{name}_elements")
    is_native = getattr(pmt, f"is_{name}")
    real = name.startswith("f")

    def write(values: Any) -> Pmt:
        return make(len(values), np.asarray(values, dtype=float if real else int).tolist())

    def read(vector: Pmt) -> Any:
        if real or is_native(vector):
            return np.array(elements(vector), dtype=dtype)
        given = np.array(_integers(vector), dtype=np.int64)
        if dtype is not np.bool_ and (given.astype(dtype) != given).any():
            raise ValueError("out of range")
        return given.astype(dtype)

    return _Kind(write, read, f"a PMT {name}" if real else f"a vector of integers that fit {name}")


def _write_verdicts(verdicts: list[Verdict]) -> Pmt:
    vector = pmt.make_vector(len(verdicts), pmt.PMT_NIL)
    for index, verdict in enumerate(verdicts):
        pmt.vector_set(vector, index, pack(**verdict._asdict()))
    return vector


def _read_verdicts(vector: Pmt) -> list[Verdict]:
    entries = (Message(pmt.vector_ref(vector, index)) for index in range(pmt.length(vector)))
    return [Verdict(*(entry[key] for key in Verdict._fields)) for entry in entries]


_INTEGER = _Kind(pmt.from_long, pmt.to_long, "an integer")
_REAL = _Kind(pmt.from_double, pmt.to_double, "a real number")
_FLAG = _Kind(pmt.from_bool, pmt.to_bool, "a boolean")
_SYMBOL = _Kind(pmt.intern, pmt.symbol_to_string, "a symbol")
BYTES = _Kind(
    lambda data: pmt.init_u8vector(len(data), list(data)),
    lambda vector: bytes(pmt.u8vector_elements(vector)),
    "a PMT u8vector",
)

_KEYS = {
    key: (pmt.intern(key), kind)
    for kind, keys in (
        (_INTEGER, "slot channel sequence heard radio_sample schedule_slot schedule_channel"),
        (_INTEGER, "length item link payload_bytes"),
        (_REAL, "freq rate host_time at turnaround snr_db risk gain_db"),
        (_FLAG, "good late last informative unsent unused collided handed underflow mixed"),
        (_FLAG, "stranger"),
        (_SYMBOL, "result"),
        (_INTEGER, "payload_bytes"),
        (_FLAG, "overrun withheld"),
        (_REAL, "image_about carrier_at"),
        (_vector("f64vector", np.float64), "busy"),
        (BYTES, "payload ack"),
        (_vector("s8vector", np.int8), "state truth heard_before heard_during heard_after"),
        (_vector("u8vector", np.bool_), "marginal censored doubtful schedule_send reserved"),
        (_vector("s32vector", np.int64), "age onset"),
        (_vector("f64vector", np.float64), "power threshold belief p r doubt"),
        (_Kind(_write_verdicts, _read_verdicts, "a vector of dictionaries"), "verdicts"),
    )
    for key in keys.split()
}
# Held here, so that the bindings hand back this very object and `is` can test for it.
_ABSENT = pmt.intern("osa_absent")


def pack(onto: Pmt = None, /, **fields: Any) -> Pmt:
    """A dictionary of `fields`, added to `onto` if given. Fields that are None are left out."""
    message = pmt.make_dict() if onto is None else onto
    for key, value in fields.items():
        if value is not None:
            symbol, kind = _KEYS[key]
            message = pmt.dict_add(message, symbol, kind.write(value))
    return message


class Message:
    """Reads a dictionary's keys on demand."""

    def __init__(self, raw: Pmt) -> None:
        if not pmt.is_dict(raw):
            raise BadMessage("expected a PMT dictionary")
        self.raw = raw

    def get(self, key: str, default: Any = None) -> Any:
        symbol, kind = _KEYS[key]
        try:
            value = pmt.dict_ref(self.raw, symbol, _ABSENT)
            return default if value is _ABSENT else kind.read(value)
        except (ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise BadMessage(f"{key!r} has the wrong type: expected {kind.expected}") from error

    def __getitem__(self, key: str) -> Any:
        value = self.get(key)
        if value is None:
            raise BadMessage(f"{key!r} is missing")
        return value

    def per_channel(self, key: str, channels: int, default: Any = None) -> Any:
        values = self[key] if default is None else self.get(key, default)
        if len(values) != channels:
            raise BadMessage(f"{key!r} has {len(values)} entries, for {channels} channels")
        return values

    def channel(self, channels: int) -> int | None:
        channel: int | None = self.get("channel")
        if channel is not None and not 0 <= channel < channels:
            raise BadMessage(f"channel {channel} is not in the plan")
        return channel

    def occupancy(self, channels: int) -> Occupancy:
        nowhere = np.zeros(channels, dtype=bool)
        age = self.per_channel("age", channels)
        if age.min() < 0:
            raise BadMessage("an age is negative")
        return Occupancy(
            self["slot"],
            self.per_channel("state", channels),
            age,
            self.per_channel("censored", channels, nowhere),
            self.per_channel("doubtful", channels, nowhere),
        )


def pack_occupancy(onto: Pmt, occupancy: Occupancy) -> Pmt:
    """Adds the ages. Flags that are nowhere set, as is usual, are left out."""
    censored, doubtful = (f if f.any() else None for f in (occupancy.censored, occupancy.doubtful))
    age = np.minimum(occupancy.age, 2**31 - 1)
    return pack(onto, age=age, censored=censored, doubtful=doubtful)


def pdu_bytes(pdu: Pmt) -> bytes:
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise BadMessage("expected a PDU of bytes")
    return bytes(BYTES.read(pmt.cdr(pdu)))


def burst_parts(pdu: Pmt) -> tuple[Message, Pmt]:
    if not (pmt.is_pair(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
        raise BadMessage("expected a PDU of complex samples")
    return Message(pmt.car(pdu)), pmt.cdr(pdu)


def without_channel(grant: Pmt, **fields: Any) -> Pmt:
    """Turns a grant into a pass."""
    return pack(pmt.dict_delete(grant, _KEYS["channel"][0]), **fields)
