"""The simulated air."""

from dataclasses import dataclass

from ...errors import require_range


@dataclass(frozen=True)
class Air:
    """The simulated air. Levels are relative to the noise in one channel."""

    snr_db: float = 20.0
    primary_snr_db: float = 20.0
    fade_db: float = 30.0
    dc_db: float = 10.0
    carrier_offset_hz: float = 0.0
    mid_slot_returns: bool = False

    def __post_init__(self) -> None:
        for name in ("snr_db", "primary_snr_db", "dc_db"):
            require_range(name, getattr(self, name), -100, 60)
        require_range("fade_db", self.fade_db, 0, 200)
        require_range("carrier_offset_hz", self.carrier_offset_hz, -1e8, 1e8)
