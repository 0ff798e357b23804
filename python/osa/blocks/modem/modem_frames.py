"""The bytes that a stock modem carries: the channel, our own frame, and padding."""

from typing import Any

from ... import _native

_CHANNEL_BYTES = 2
# A modulator's filter holds back the end of a packet, so that end must not matter.
_PADDING = b"\x55" * 3


def frame_bytes(slot: int, sequence: int, channel: int, payload: bytes, link_id: int) -> bytes:
    frame: bytes = _native.encode_frame(slot, sequence, channel, payload, link_id)
    return channel.to_bytes(_CHANNEL_BYTES, "big") + frame + _PADDING


def read_frame(data: bytes) -> dict[str, Any] | None:
    """The header's fields and the `payload`, which is None if it is damaged. None if the header
    is."""
    channel = int.from_bytes(data[:_CHANNEL_BYTES], "big")
    fields = _native.decode_frame(data[_CHANNEL_BYTES:], channel)
    return fields | {"channel": channel} if fields else None
