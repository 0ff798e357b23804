"""The simulated air."""

from dataclasses import dataclass

from ...errors import require_optional_range, require_range

MAX_LINKS = 8


@dataclass(frozen=True)
class Air:
    """The simulated air. Levels are relative to the noise in one channel."""

    snr_db: float = 20.0
    primary_snr_db: float = 20.0
    fade_db: float = 30.0
    dc_db: float = 10.0
    carrier_offset_hz: float = 0.0
    mid_slot_returns: bool = False
    # How long a step of the channels' laws, and a row of a trace, last. Without them, primary
    # users keep to our mini-slots.
    law_step_s: float | None = None
    trace_step_s: float | None = None
    # Rows last so much longer, and so slide past mini-slots that are a multiple of them.
    trace_drift_ppm: float = 0.0

    def __post_init__(self) -> None:
        for name in ("snr_db", "primary_snr_db", "dc_db"):
            require_range(name, getattr(self, name), -100, 60)
        require_range("fade_db", self.fade_db, 0, 200)
        require_range("carrier_offset_hz", self.carrier_offset_hz, -1e8, 1e8)
        for name in ("law_step_s", "trace_step_s"):
            require_optional_range(name, getattr(self, name), 1e-6, 3600)
        require_range("trace_drift_ppm", self.trace_drift_ppm, 0, 1e4)
