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
    # A file of IQ to add, and its noise floor relative to the air's.
    background: str = ""
    background_db: float = -6.0
    delay_spread_s: float = 0.0
    doppler_hz: float = 0.0
    # The transmitter's leaks, relative to its burst, and the receivers' flaws. None is flawless in
    # the simulator, and typical on a virtual radio.
    image_db: float | None = None
    carrier_db: float | None = None
    droop_db: float | None = None
    drift_db: float | None = None
    drift_period_s: float = 60.0
    tilt_db: float = 0.0
    gain_db: float = 0.0
    # With several links: the level at which they hear each other, by default `snr_db`, and the
    # share of a mini-slot by which each lags the one before.
    peer_snr_db: float | None = None
    link_offset: float = 0.0

    def __post_init__(self) -> None:
        for name in ("snr_db", "primary_snr_db", "dc_db"):
            require_range(name, getattr(self, name), -100, 60)
        require_range("fade_db", self.fade_db, 0, 200)
        require_range("carrier_offset_hz", self.carrier_offset_hz, -1e8, 1e8)
        for name in ("law_step_s", "trace_step_s"):
            require_optional_range(name, getattr(self, name), 1e-6, 3600)
        require_range("trace_drift_ppm", self.trace_drift_ppm, 0, 1e4)
        require_range("background_db", self.background_db, -60, 40)
        require_range("delay_spread_s", self.delay_spread_s, 0, 1)
        require_range("doppler_hz", self.doppler_hz, 0, 1e6)
        for name in ("image_db", "carrier_db"):
            require_optional_range(name, getattr(self, name), -200, 0)
        for name in ("droop_db", "drift_db"):
            require_optional_range(name, getattr(self, name), 0, 20)
        require_range("drift_period_s", self.drift_period_s, 0.1, 1e6)
        require_range("tilt_db", self.tilt_db, -20, 20)
        require_range("gain_db", self.gain_db, -60, 60)
        require_optional_range("peer_snr_db", self.peer_snr_db, -100, 60)
        require_range("link_offset", self.link_offset, 0, 1)
