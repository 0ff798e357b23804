"""Primary users that keep to neither our channels nor our mini-slots."""

from dataclasses import dataclass

from ...errors import require_optional_range, require_range
from ...model.laws import Law

MAX_PRIMARIES = 64


@dataclass(frozen=True)
class Primary:
    """`[[primary]]`: a user `width_hz` wide, `offset_hz` from the band's centre.

    `snr_db` is its level over the noise in a channel that holds as much of it as fits; by default
    `air.primary_snr_db`. Without `occupancy` it is always on. A step of that law lasts `step_s`;
    by default `air.law_step_s`, or else as long as a mini-slot.
    """

    width_hz: float
    offset_hz: float = 0.0
    snr_db: float | None = None
    step_s: float | None = None
    occupancy: Law | None = None

    def __post_init__(self) -> None:
        require_range("width_hz", self.width_hz, 1, 1e10)
        require_range("offset_hz", self.offset_hz, -1e10, 1e10)
        require_optional_range("snr_db", self.snr_db, -100, 60)
        require_optional_range("step_s", self.step_s, 1e-6, 3600)
