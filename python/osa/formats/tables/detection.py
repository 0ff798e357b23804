"""The detector's settings."""

from dataclasses import dataclass

from ...errors import require_count, require_optional_range, require_range


@dataclass(frozen=True)
class Detection:
    """`[detector]`: how the threshold is set."""

    pfa: float = 0.001
    calibration_slots: int = 0
    threshold_db: float | None = None
    # A file from `osa calibrate`.
    calibration: str = ""
    agc: bool = False

    def __post_init__(self) -> None:
        require_range("pfa", self.pfa, 1e-9, 0.5)
        require_count("calibration_slots", self.calibration_slots, 0, 1024)
        require_optional_range("threshold_db", self.threshold_db, -300, 300)
