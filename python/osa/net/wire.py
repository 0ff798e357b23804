"""The messages between `osa server`, `osa tx` and `osa rx`: one JSON object per ZeroMQ frame."""

import json
from collections.abc import Collection
from typing import Any

import jsonschema

from ..model.channel import MAX_CHANNELS
from ..model.packets import RESULTS
from ..model.plan import MAX_MINI_SLOTS

WIRE_VERSION = 1
MAX_BYTES = 1 << 16
# So many of the latest packets, outcomes and verdicts ride in every message, to survive losses.
REPEATED = 4
# What the sensor heard in the parts of the previous mini-slot, if a report tells.
LISTENING = ("heard_before", "heard_during", "heard_after")

Schema = dict[str, Any]


class WireError(ValueError):
    """A frame is not a message that this release understands."""


def _integer(highest: int) -> Schema:
    return {"type": "integer", "minimum": 0, "maximum": highest}


def _text(letters: str, longest: int) -> Schema:
    return {"type": "string", "pattern": rf"\A(?:{letters})*\Z", "maxLength": longest}


def _list(items: Schema, longest: int) -> Schema:
    return {"type": "array", "items": items, "maxItems": longest}


def _row(*items: Schema) -> Schema:
    return {"type": "array", "items": [*items], "minItems": len(items), "maxItems": len(items)}


_SLOT = _integer(2**32 - 1)
_CHANNEL = _integer(MAX_CHANNELS - 1)
_LINK = _integer(2**20 - 1)
_FLAG = {"type": "boolean"}
_PROBABILITY = {"type": "number", "minimum": 0, "maximum": 1}
_STATES = _text("[01?]", MAX_CHANNELS)
_SESSION = _text("[0-9a-f]", 32)
_ACK = _text("[0-9a-f]{2}", 128)
_FIELDS: dict[str, dict[str, Schema]] = {
    "report": {
        "session": _SESSION,
        "slot": _SLOT,
        "mini_slots": _integer(MAX_MINI_SLOTS),
        "state": _STATES,
        "age": _list(_integer(2**31 - 1), MAX_CHANNELS),
        "censored": _list(_CHANNEL, MAX_CHANNELS),
        "doubtful": _list(_CHANNEL, MAX_CHANNELS),
        # Mini-slot, channel, and whether the radio withdrew the packet.
        "packets": _list(_row(_SLOT, _CHANNEL, _FLAG), REPEATED),
    },
    "schedule": {
        "session": _SESSION,
        "slot": _SLOT,
        "channel": _CHANNEL,
        # From the choice of channel to the end of the control slot, a 1 for each mini-slot that
        # may be used; empty for no channel.
        "send": _text("[01]", MAX_MINI_SLOTS),
        "verdicts": _list(_row(_SLOT, _CHANNEL, {"enum": list(RESULTS)}, _FLAG), REPEATED),
        "belief": _list(_PROBABILITY, MAX_CHANNELS),
        "ack": _ACK,
    },
    "feedback": {"outcomes": _list(_row(_SLOT, _CHANNEL, _FLAG), REPEATED), "ack": _ACK},
    "heartbeat": {},
    "refusal": {"reason": _text("[ -~]", 200)},
}
# gr-osa 0.1.0 neither sends nor reads these. `link` is the id that the user gave, or 0, and
# `address` is what the link's packets carry.
_OPTIONAL: dict[str, dict[str, Schema]] = {
    "report": {"link": _LINK, **dict.fromkeys(LISTENING, _STATES)},
    "schedule": {"link": _LINK, "address": _LINK, "risk": _PROBABILITY},
    "feedback": {"link": _LINK, "address": _LINK, "strangers": _list(_CHANNEL, MAX_CHANNELS)},
    "heartbeat": {"link": _LINK, "address": _LINK},
}
_VALIDATORS = {
    kind: jsonschema.Draft4Validator(
        {"properties": fields | _OPTIONAL.get(kind, {}), "required": list(fields)}
    )
    for kind, fields in _FIELDS.items()
}


def encode(kind: str, **fields: Any) -> bytes:
    """Fields that are None are left out."""
    message = {"version": WIRE_VERSION, "type": kind}
    message |= {key: value for key, value in fields.items() if value is not None}
    return json.dumps(message, separators=(",", ":"), allow_nan=False).encode()


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


def decode(frame: bytes, kinds: Collection[str]) -> dict[str, Any]:
    """Keys that a later release adds are passed over."""
    if len(frame) > MAX_BYTES:
        raise WireError(f"{len(frame)} bytes, over the limit of {MAX_BYTES}")
    try:
        message = json.loads(frame.decode(), parse_constant=_refuse_constant)
    except (ValueError, RecursionError):
        raise WireError("not JSON") from None
    if not isinstance(message, dict) or message.get("version") != WIRE_VERSION:
        raise WireError(f"not a message of version {WIRE_VERSION}")
    kind = message.get("type")
    if not isinstance(kind, str) or kind not in kinds:
        raise WireError("not a type of message that is expected here")
    try:
        _VALIDATORS[kind].validate(message)
    except jsonschema.ValidationError as error:
        place = error.path[0] if error.path else "a key"
        raise WireError(f"{kind}: {place} breaks the rule {error.validator!r}") from None
    except RecursionError:
        raise WireError(f"{kind}: nested too deeply") from None
    return message
