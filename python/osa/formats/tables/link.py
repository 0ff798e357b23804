"""The link's settings."""

from dataclasses import dataclass

from ...errors import require_count

MAX_TIMEOUT_SLOTS = 32
MAX_PAYLOAD_BYTES = 2048


@dataclass(frozen=True)
class Link:
    """`[link]`: what a packet holds, and how long its outcome is awaited."""

    payload_bytes: int | None = None
    timeout_slots: int = 4

    def __post_init__(self) -> None:
        if self.payload_bytes is not None:
            require_count("payload_bytes", self.payload_bytes, 1, MAX_PAYLOAD_BYTES)
        require_count("timeout_slots", self.timeout_slots, 1, MAX_TIMEOUT_SLOTS)
