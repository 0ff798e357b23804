"""The channel plan and the timing of a mini-slot, which every block shares."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError, require_count, require_range
from .arrays import Floats
from .channel import MAX_CHANNELS

MAX_MINI_SLOTS = 256
# A fast gate's thresholds and schedule lapse after so many mini-slots: by default, and at most.
LIFETIME_SLOTS, MAX_LIFETIME_SLOTS = 32, 48
MAX_SLOT_SAMPLES = 1 << 24
# What a link may do when the primary user returns within a control slot.
ON_RETURN = ("wait", "rechoose")
# The parts of a mini-slot that are not given, as shares of it.
SENSE_SHARE, TURNAROUND_SHARE, GUARD_SHARE = 0.15, 0.25, 0.05


@dataclass(frozen=True)
class Plan:
    """Equally spaced channels about `center_hz`, lowest first, and mini-slots laid out as
    sense | turnaround | packet | guard. A control slot is `mini_slots` of them.

    The middle `sensed_fraction` of each channel is sensed; the rest forms the gaps, which show
    the detector the noise when channels are busy.
    """

    channels: int = 8
    center_hz: float = 915e6
    sample_rate: float = 2e6
    spacing_hz: float = 200e3
    mini_slot_s: float = 0.01
    mini_slots: int = 4
    sense_s: float | None = None
    turnaround_s: float | None = None
    guard_s: float | None = None
    sensed_fraction: float = 0.9

    def __post_init__(self) -> None:
        require_count("channels", self.channels, 1, MAX_CHANNELS)
        require_count("mini_slots", self.mini_slots, 1, MAX_MINI_SLOTS)
        require_range("center_hz", self.center_hz, 0)
        require_range("sample_rate", self.sample_rate, 1e-3, 1e10)
        require_range("spacing_hz", self.spacing_hz, 1e-9)
        require_range("mini_slot_s", self.mini_slot_s, 0)
        require_range("sensed_fraction", self.sensed_fraction, 0.1, 1)
        for name in ("sense_s", "turnaround_s", "guard_s"):
            require_range(name, getattr(self, name) or 0, 0, self.mini_slot_s)
        width = self.channels * self.spacing_hz
        if width > self.sample_rate * (1 + 1e-9):
            raise InputError(
                f"channels lie outside the band: {self.channels} at spacing_hz = "
                f"{self.spacing_hz:g} span {width:g} Hz, but sample_rate is {self.sample_rate:g}"
            )
        require_count("a mini-slot in samples", self.slot_samples, 2, MAX_SLOT_SAMPLES)
        if self.packet_samples < 0:
            raise InputError("sense_s, turnaround_s and guard_s add up to more than mini_slot_s")

    def _samples(self, seconds: float | None, share: float) -> int:
        return round(self.sample_rate * (self.mini_slot_s * share if seconds is None else seconds))

    @cached_property
    def slot_samples(self) -> int:
        return self._samples(None, 1)

    @cached_property
    def sense_samples(self) -> int:
        return self._samples(self.sense_s, SENSE_SHARE)

    @cached_property
    def packet_start(self) -> int:
        """In samples from the start of the mini-slot, as is `packet_end`."""
        return self.sense_samples + self._samples(self.turnaround_s, TURNAROUND_SHARE)

    @cached_property
    def packet_end(self) -> int:
        return self.slot_samples - self._samples(self.guard_s, GUARD_SHARE)

    @property
    def packet_samples(self) -> int:
        return self.packet_end - self.packet_start

    @cached_property
    def offsets_hz(self) -> Floats:
        """Each channel's distance from `center_hz`."""
        return (np.arange(self.channels) - (self.channels - 1) / 2) * self.spacing_hz

    @cached_property
    def centers_hz(self) -> Floats:
        return self.center_hz + self.offsets_hz

    @property
    def sense_end_s(self) -> float:
        """In seconds from the start of the mini-slot, as is `packet_start_s`."""
        return self.sense_samples / self.sample_rate

    @property
    def packet_start_s(self) -> float:
        return self.packet_start / self.sample_rate

    @property
    def samples_per_symbol(self) -> int:
        """A burst fills at most 56% of a channel, leaving the rest for carrier offset."""
        return 4 * math.ceil(0.6 * self.sample_rate / self.spacing_hz - 1e-9)
