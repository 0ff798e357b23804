"""The link layer: what goes into the next packet, and what a packet that arrives amounts to.

It works on payloads alone, so it serves any modem. The first byte of a payload says which of the
two services it belongs to: datagrams (`datagrams.py`) or a file (`transfer.py`). Either may be
answered by an acknowledgement, which travels back beside the packet's verdict.
"""

from collections.abc import Sequence
from typing import Protocol

from ..errors import InputError
from ..model.packets import Verdict

CHUNK, CLOSE, FRAGMENT, DESCRIBED_FRAGMENT = 1, 2, 3, 4
SMALLEST_PAYLOAD = 16
MAX_ACK_BYTES = 64
# Longer than any other acknowledgement, so that gr-osa 0.1.0 passes it over.
_STOP = b"the receiver stops"


class Outbox(Protocol):
    """The sending end of a service. Each mini-slot calls `learn`, and then maybe `packet`."""

    @property
    def over(self) -> bool:
        """Whether nothing more will ever be sent."""

    def learn(self, slot: int, verdicts: Sequence[Verdict], ack: bytes) -> None:
        """Takes the verdicts and the acknowledgement that have come, the latter perhaps empty."""

    def packet(self, slot: int) -> bytes | None:
        """The payload to send in this mini-slot, if there is one."""


def require_room(payload_bytes: int) -> None:
    if payload_bytes < SMALLEST_PAYLOAD:
        raise InputError(f"carrying data needs packets of {SMALLEST_PAYLOAD} bytes or more")


def stop_ack(reason: str) -> bytes:
    """The acknowledgement by which a receiver says that it cannot go on."""
    return (_STOP + reason.encode("ascii", "replace"))[:MAX_ACK_BYTES]


def stop_reason(ack: bytes) -> str | None:
    """Why the receiver stops, as printable text, or None if it does not."""
    if not ack.startswith(_STOP):
        return None
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in ack[len(_STOP) :])
