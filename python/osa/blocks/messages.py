"""The PMT dictionaries that blocks exchange. A key has the same type in every message."""

from typing import Any, NamedTuple

import numpy as np
import pmt

from .. import _native
from ..model.arrays import any_set, filled
from ..model.occupancy import Occupancy
from ..model.packets import Verdict

Pmt = Any


class BadMessage(ValueError):
    """A message lacks a key, or holds the wrong type under one."""


class _Kind(NamedTuple):
    """A type of value, and what a rejected message is told was `expected`."""

    native: Any
    expected: str

    def write(self, value: Any) -> Pmt:
        return _native.write_value(self.native, value)

    def read(self, value: Pmt) -> Any:
        return _native.read_value(self.native, value)


_INTEGER = _Kind(_native.kind.integer, "an integer")
_REAL = _Kind(_native.kind.real, "a real number")
_FLAG = _Kind(_native.kind.flag, "a boolean")
_SYMBOL = _Kind(_native.kind.symbol, "a symbol")
BYTES = _Kind(_native.kind.bytes, "a PMT u8vector")
REALS = _Kind(_native.kind.reals, "a PMT f64vector or f32vector")
# These are written as s8, u8, s32 and s64 vectors, and read from any integer vector that fits.
_STATES = _Kind(_native.kind.states, "a vector of integers from -128 to 127")
_FLAGS = _Kind(_native.kind.flags, "a vector of integers")
_COUNTS = _Kind(_native.kind.counts, "a vector of integers")
_SLOTS = _Kind(_native.kind.slots, "a vector of integers")
_VERDICTS = _Kind(_native.kind.verdicts, "a vector of dictionaries, each a verdict")

_KEYS = {
    key: kind
    for kind, keys in (
        (_INTEGER, "slot channel sequence heard radio_sample schedule_slot schedule_channel"),
        (_INTEGER, "length item link payload_bytes during"),
        (_REAL, "freq rate host_time at turnaround snr_db risk gain_db image_about carrier_at"),
        (_FLAG, "good late last informative unsent unused collided handed underflow mixed"),
        (_FLAG, "stranger overrun withheld"),
        (_SYMBOL, "result"),
        (BYTES, "payload ack"),
        (_STATES, "state truth heard_before heard_during heard_after"),
        (_FLAGS, "marginal censored doubtful schedule_send reserved"),
        (_COUNTS, "age onset"),
        (REALS, "power threshold belief p r doubt busy"),
        (_VERDICTS, "verdicts"),
        # To the fast gate: thresholds, and ranked schedules.
        (REALS, "floor busy_above fallen_below samples look_above heard_above"),
        (_FLAGS, "cells steady permits"),
        (_COUNTS, "ranking"),
        (_FLAG, "pause rechoose polite"),
        # From the fast gate.
        (_INTEGER, "lifetime thresholds_from schedule_from ticket newest_ticket queued"),
        (_INTEGER, "looked_until"),
        (_FLAG, "granted careful"),
        (_STATES, "gate_state"),
        (REALS, "cell_power listened look"),
        (_SLOTS, "dropped ran_dry"),
    )
    for key in keys.split()
}
# Stands for a value of the wrong type, which is an error only if it is read.
_WRONG_TYPE = object()
_CODEC = _native.codec({key: kind.native for key, kind in _KEYS.items()}, Verdict, _WRONG_TYPE)
_MOST_AGE = 2**31 - 1
_EMPTY = pmt.make_dict()
# What PMT's errors arrive as.
_MALFORMED = (ValueError, TypeError, RuntimeError, OverflowError)


class Message:
    """A dictionary as Python values, from a PMT or from another `Message`. It never changes.

    It becomes a PMT only when `raw` is asked for, so blocks that call each other directly make
    none. Keys that are not ours pass through.
    """

    __slots__ = ("_added", "_base", "_values")
    # `raw` is the PMT `_base`, with the `_values` of the keys that have been `_added` since.
    _base: Pmt
    _added: tuple[str, ...]
    _values: dict[str, Any]

    def __init__(self, source: "Pmt | Message") -> None:
        if isinstance(source, Message):
            self._base, self._added, self._values = source._base, source._added, source._values
            return
        try:
            self._base, self._added, self._values = source, (), _CODEC.unpack(source)
        except _MALFORMED:
            raise BadMessage("expected a PMT dictionary") from None

    @property
    def raw(self) -> Pmt:
        if not self._added:
            return self._base
        return _CODEC.pack(self._base, {key: self._values.get(key) for key in self._added})

    def adding(self, /, **fields: Any) -> "Message":
        """A copy with `fields`, but for those that are None. They are read back as they are given,
        so give them as a PMT's would be read, and do not change them afterwards."""
        given = {key: value for key, value in fields.items() if value is not None}
        copy = Message(self)
        copy._added, copy._values = (*self._added, *given), self._values | given
        return copy

    def without(self, key: str) -> "Message":
        if key not in self._values:
            return self
        copy = self.adding()
        del copy._values[key]
        if self._base is not _EMPTY:
            copy._base = pmt.dict_delete(self._base, pmt.intern(key))
        return copy

    def get(self, key: str, default: Any = None) -> Any:
        value = self._values.get(key, default)
        if value is _WRONG_TYPE:
            raise BadMessage(f"{key!r} has the wrong type: expected {_KEYS[key].expected}")
        return value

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
        nowhere = filled(channels, False)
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


BLANK = Message(_EMPTY)


class Burst(NamedTuple):
    """A PDU of complex samples that has not yet been made a PMT."""

    about: Message
    samples: Pmt

    @property
    def raw(self) -> Pmt:
        return pmt.cons(self.about.raw, self.samples)


_NOT_YET_PMT = (Message, Burst)


def as_pmt(message: "Pmt | Message | Burst") -> Pmt:
    return message.raw if isinstance(message, _NOT_YET_PMT) else message


def pack(onto: "Pmt | Message" = None, /, **fields: Any) -> Pmt:
    """A PMT of `fields`, added to `onto` if given. Fields that are None are left out."""
    return _CODEC.pack(_EMPTY if onto is None else as_pmt(onto), fields)


def with_occupancy(message: Message, occupancy: Occupancy, **more: Any) -> Message:
    """Adds the ages, and `more` keys. Flags that are nowhere set, as is usual, are left out."""
    _, _, age, censored, doubtful = occupancy
    return message.adding(
        # No age exceeds the mini-slot's number.
        age=age if occupancy.slot < _MOST_AGE else np.minimum(age, _MOST_AGE),
        censored=censored if any_set(censored) else None,
        doubtful=doubtful if any_set(doubtful) else None,
        **more,
    )


def pdu_bytes(pdu: Pmt) -> bytes:
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise BadMessage("expected a PDU of bytes")
    return bytes(BYTES.read(pmt.cdr(pdu)))


def burst_parts(pdu: "Pmt | Burst") -> Burst:
    if isinstance(pdu, Burst):
        return pdu
    if not (pmt.is_pair(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
        raise BadMessage("expected a PDU of complex samples")
    return Burst(Message(pmt.car(pdu)), pmt.cdr(pdu))


def without_channel(grant: Message, **fields: Any) -> Message:
    """Turns a grant into a pass."""
    return grant.without("channel").adding(**fields)
