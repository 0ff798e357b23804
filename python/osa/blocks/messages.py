"""The PMT dictionaries that blocks exchange. A key has the same type in every message."""

from typing import Any, NamedTuple

import numpy as np
import pmt

from .. import _native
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
_CODEC = _native.codec({key: kind.native for key, kind in _KEYS.items()})
_MOST_AGE = 2**31 - 1
_EMPTY = pmt.make_dict()
_CHANNEL = pmt.intern("channel")
# What PMT's errors arrive as.
_MALFORMED = (ValueError, TypeError, RuntimeError, OverflowError)


def pack(onto: Pmt = None, /, **fields: Any) -> Pmt:
    """A dictionary of `fields`, added to `onto` if given. Fields that are None are left out."""
    return _CODEC.pack(_EMPTY if onto is None else onto, fields)


class Message:
    """Reads a dictionary's keys on demand."""

    __slots__ = ("_entries", "raw")

    def __init__(self, raw: Pmt) -> None:
        try:
            self._entries = _native.dictionary(raw)
        except _MALFORMED:
            raise BadMessage("expected a PMT dictionary") from None
        self.raw = raw

    def get(self, key: str, default: Any = None) -> Any:
        try:
            value = _CODEC.get(self._entries, key)
            if value is None:
                return default
            return list(map(Verdict._make, value)) if key == "verdicts" else value
        except _MALFORMED as error:
            expected = _KEYS[key].expected
            raise BadMessage(f"{key!r} has the wrong type: expected {expected}") from error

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


def pack_occupancy(onto: Pmt, occupancy: Occupancy, **more: Any) -> Pmt:
    """Adds the ages, and `more` keys. Flags that are nowhere set, as is usual, are left out."""
    _, _, age, censored, doubtful = occupancy
    return pack(
        onto,
        # No age exceeds the mini-slot's number.
        age=age if occupancy.slot < _MOST_AGE else np.minimum(age, _MOST_AGE),
        censored=censored if True in censored.tolist() else None,
        doubtful=doubtful if True in doubtful.tolist() else None,
        **more,
    )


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
    return pack(pmt.dict_delete(grant, _CHANNEL), **fields)
