"""The channel plan and its timing."""

from dataclasses import dataclass

from ...errors import require_count, require_optional_range, require_range
from ...model.plan import MAX_MINI_SLOTS


@dataclass(frozen=True)
class Band:
    """`[band]`: where the channels are. Values left out follow from the number of channels."""

    center_hz: float | None = None
    sample_rate: float | None = None
    spacing_hz: float = 200e3

    def __post_init__(self) -> None:
        require_optional_range("center_hz", self.center_hz, 0, 1e11)
        require_optional_range("sample_rate", self.sample_rate, 1, 1e9)
        require_range("spacing_hz", self.spacing_hz, 1e-3, 1e9)


@dataclass(frozen=True)
class Timing:
    """`[timing]`: the mini-slot and its parts, in seconds, and mini-slots per control slot."""

    mini_slot_s: float = 0.01
    mini_slots: int = 4
    sense_s: float | None = None
    turnaround_s: float | None = None
    guard_s: float | None = None

    def __post_init__(self) -> None:
        require_range("mini_slot_s", self.mini_slot_s, 1e-6, 60)
        require_count("mini_slots", self.mini_slots, 1, MAX_MINI_SLOTS)
        for name in ("sense_s", "turnaround_s", "guard_s"):
            require_optional_range(name, getattr(self, name), 0, 60)
