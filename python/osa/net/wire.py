"""The messages between `osa server`, `osa tx` and `osa rx`: one JSON object per ZeroMQ frame."""

import json
from collections.abc import Collection
from typing import Any

from ..model.channel import MAX_CHANNELS
from ..model.packets import RESULTS
from ..model.plan import MAX_LIFETIME_SLOTS, MAX_MINI_SLOTS
from .rules import Rule, array, flag, integer, one_of, probability, row, text

WIRE_VERSION = 1
DEFAULT_ADDRESS = "tcp://127.0.0.1:5757"
MAX_BYTES = 1 << 16
# So many of the latest packets, outcomes and verdicts ride in every message, to survive losses.
REPEATED = 4
# And so many for a fast gate, of whose reports a host that is behind takes only some.
REPEATED_FAST = 16
# What the sensor heard in the parts of the previous mini-slot, if a report tells.
LISTENING = ("heard_before", "heard_during", "heard_after")


class WireError(ValueError):
    """A frame is not a message that this release understands."""


_SLOT = integer(2**32 - 1)
_CHANNEL = integer(MAX_CHANNELS - 1)
_LINK = integer(2**20 - 1)
_STATES = text("[01?]", MAX_CHANNELS)
_SESSION = text("[0-9a-f]", 32)
_ACK = text("[0-9a-f]{2}", 128)
_FIELDS: dict[str, dict[str, Rule]] = {
    "report": {
        "session": _SESSION,
        "slot": _SLOT,
        "mini_slots": integer(MAX_MINI_SLOTS),
        "state": _STATES,
        "age": array(integer(2**31 - 1), MAX_CHANNELS),
        "censored": array(_CHANNEL, MAX_CHANNELS),
        "doubtful": array(_CHANNEL, MAX_CHANNELS),
        # Mini-slot, channel, and whether the radio withdrew the packet.
        "packets": array(row(_SLOT, _CHANNEL, flag), REPEATED_FAST),
    },
    "schedule": {
        "session": _SESSION,
        "slot": _SLOT,
        "channel": _CHANNEL,
        # From the choice of channel to the end of the control slot, a 1 for each mini-slot that
        # may be used; empty for no channel.
        "send": text("[01]", MAX_MINI_SLOTS),
        "verdicts": array(row(_SLOT, _CHANNEL, one_of(RESULTS), flag), REPEATED_FAST),
        "belief": array(probability, MAX_CHANNELS),
        "ack": _ACK,
    },
    "feedback": {"outcomes": array(row(_SLOT, _CHANNEL, flag), REPEATED), "ack": _ACK},
    "heartbeat": {},
    "refusal": {"reason": text("[ -~]", 200)},
}
# gr-osa 0.1.0 neither sends nor reads these. `link` is the id that the user gave, or 0, and
# `address` is what the link's packets carry.
_OPTIONAL: dict[str, dict[str, Rule]] = {
    "report": {
        "link": _LINK,
        **dict.fromkeys(LISTENING, _STATES),
        # From a fast gate: how long its schedules last, which it used, and what it did.
        "lifetime": integer(MAX_LIFETIME_SLOTS),
        "schedule_from": _SLOT,
        "held": _CHANNEL,
        "chosen": flag,
        "granted": flag,
    },
    "schedule": {
        "link": _LINK,
        "address": _LINK,
        "risk": probability,
        # For a fast gate: the fields of a ranked schedule, with `permits` row after row.
        "ranking": array(_CHANNEL, MAX_CHANNELS),
        "permits": text("[01]", MAX_CHANNELS * MAX_LIFETIME_SLOTS),
        **dict.fromkeys(("pause", "rechoose", "polite"), flag),
    },
    "feedback": {"link": _LINK, "address": _LINK, "strangers": array(_CHANNEL, MAX_CHANNELS)},
    "heartbeat": {"link": _LINK, "address": _LINK},
}
_RULES = {kind: fields | _OPTIONAL.get(kind, {}) for kind, fields in _FIELDS.items()}


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
_DECODER = json.JSONDecoder(parse_constant=_refuse_constant)


def encode(kind: str, **fields: Any) -> bytes:
    """Fields that are None are left out."""
    message = {"version": WIRE_VERSION, "type": kind}
    message |= {key: value for key, value in fields.items() if value is not None}
    return _ENCODER.encode(message).encode()


def decode(frame: bytes, kinds: Collection[str]) -> dict[str, Any]:
    """Keys that a later release adds are passed over."""
    if len(frame) > MAX_BYTES:
        raise WireError(f"{len(frame)} bytes, over the limit of {MAX_BYTES}")
    try:
        message = _DECODER.decode(frame.decode())
    except (ValueError, RecursionError):
        raise WireError("not JSON") from None
    if not isinstance(message, dict) or message.get("version") != WIRE_VERSION:
        raise WireError(f"not a message of version {WIRE_VERSION}")
    kind = message.get("type")
    if not isinstance(kind, str) or kind not in kinds:
        raise WireError("not a type of message that is expected here")
    if not message.keys() >= _FIELDS[kind].keys():
        raise WireError(f"{kind}: a key breaks the rule 'required'")
    rules = _RULES[kind]
    for key, value in message.items():
        if key in rules and (broken := rules[key](value)):
            raise WireError(f"{kind}: {key} breaks the rule {broken!r}")
    return message
