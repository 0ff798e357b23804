"""The link's settings."""

from dataclasses import dataclass

from ...errors import require_count
from ...link.addresses import require_link_id
from ...link.modem import MAX_PAYLOAD_BYTES, Modem
from ...link.modems import find_modem

MAX_TIMEOUT_SLOTS = 32


@dataclass(frozen=True)
class Link:
    """`[link]`: what a packet holds, how long its outcome is awaited, the modem, and the address.

    Without an `id`, a run draws its own.
    """

    payload_bytes: int | None = None
    timeout_slots: int = 4
    modem: str = "plain"
    id: int | None = None

    def __post_init__(self) -> None:
        if self.payload_bytes is not None:
            require_count("payload_bytes", self.payload_bytes, 1, MAX_PAYLOAD_BYTES)
        require_count("timeout_slots", self.timeout_slots, 1, MAX_TIMEOUT_SLOTS)
        self.find_modem()
        if self.id is not None:
            require_link_id("id", self.id)

    def find_modem(self) -> Modem:
        return find_modem(self.modem)
