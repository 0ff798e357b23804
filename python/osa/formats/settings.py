"""A scenario's tables, with their defaults and ranges."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import InputError, require_choice, require_count, require_probability, require_range
from ..model.channel import Channel
from ..model.knowledge import Knowledge
from ..model.plan import MAX_MINI_SLOTS, Plan

MAX_TIMEOUT_SLOTS = 32
MAX_PAYLOAD_BYTES = 2048
# A B2xx waits 2 ms; a HackRF's firmware takes 0.8 ms, to which USB adds.
RETUNE_S = 2.5e-3


def _optional_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None:
        require_range(name, value, low, high)


@dataclass(frozen=True)
class Band:
    center_hz: float | None = None
    sample_rate: float | None = None
    spacing_hz: float = 200e3

    def __post_init__(self) -> None:
        _optional_range("center_hz", self.center_hz, 0, 1e11)
        _optional_range("sample_rate", self.sample_rate, 1, 1e9)
        require_range("spacing_hz", self.spacing_hz, 1e-3, 1e9)


@dataclass(frozen=True)
class Timing:
    mini_slot_s: float = 0.01
    mini_slots: int = 4
    sense_s: float | None = None
    turnaround_s: float | None = None
    guard_s: float | None = None

    def __post_init__(self) -> None:
        require_range("mini_slot_s", self.mini_slot_s, 1e-6, 60)
        require_count("mini_slots", self.mini_slots, 1, MAX_MINI_SLOTS)
        for name in ("sense_s", "turnaround_s", "guard_s"):
            _optional_range(name, getattr(self, name), 0, 60)


@dataclass(frozen=True)
class Scheduling:
    policy: str = "planner"
    model: str = "learned"
    discount: float = 0.9
    horizon: int = 6
    all_busy: str = "wait"
    max_collision: float = 1.0

    def __post_init__(self) -> None:
        require_choice("model", self.model, ("known", "learned"))
        require_range("discount", self.discount, 0, 1)
        require_count("horizon", self.horizon, 1, 10_000)
        require_choice("all_busy", self.all_busy, ("wait", "stop"))
        require_probability("max_collision", self.max_collision)


@dataclass(frozen=True)
class Detection:
    pfa: float = 0.001
    calibration_slots: int = 0
    threshold_db: float | None = None

    def __post_init__(self) -> None:
        require_range("pfa", self.pfa, 1e-9, 0.5)
        require_count("calibration_slots", self.calibration_slots, 0, 1024)
        _optional_range("threshold_db", self.threshold_db, -300, 300)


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


@dataclass(frozen=True)
class Link:
    payload_bytes: int | None = None
    timeout_slots: int = 4

    def __post_init__(self) -> None:
        if self.payload_bytes is not None:
            require_count("payload_bytes", self.payload_bytes, 1, MAX_PAYLOAD_BYTES)
        require_count("timeout_slots", self.timeout_slots, 1, MAX_TIMEOUT_SLOTS)


@dataclass(frozen=True)
class Radio:
    hopping: str = "digital"
    tx_args: str = ""
    sensor_args: str = ""
    rx_args: str = ""
    tx_gain_db: float = 0.0
    rx_gain_db: float = 20.0
    rx_offset_hz: float = 0.0
    retune_s: float = RETUNE_S
    tx_oversampling: int | None = None

    def __post_init__(self) -> None:
        require_choice("hopping", self.hopping, ("digital", "rf"))
        require_range("tx_gain_db", self.tx_gain_db, 0, 100)
        require_range("rx_gain_db", self.rx_gain_db, 0, 120)
        require_range("rx_offset_hz", self.rx_offset_hz, -1e7, 1e7)
        require_range("retune_s", self.retune_s, 0, 1)
        if self.tx_oversampling is not None:
            require_count("tx_oversampling", self.tx_oversampling, 1, 32)


@dataclass(frozen=True)
class Scenario:
    channels: tuple[Channel, ...]
    band: Band = Band()
    timing: Timing = Timing()
    scheduler: Scheduling = Scheduling()
    detector: Detection = Detection()
    air: Air = Air()
    link: Link = Link()
    radio: Radio = Radio()
    # The file or built-in name, for messages.
    name: str = "scenario"
    # A saved model for a learning run to start from.
    prior: tuple[Channel, ...] | None = None

    @property
    def knowledge(self) -> Knowledge:
        learn = self.scheduler.model == "learned"
        return Knowledge(len(self.channels), self.prior if learn else self.channels, learn)

    def plan(self) -> Plan:
        """Only runs with samples need one, so only they ask that the channels fit the band."""
        count, band = len(self.channels), self.band
        return Plan(
            count,
            Plan.center_hz if band.center_hz is None else band.center_hz,
            band.sample_rate or band.spacing_hz * max(10, 5 * math.ceil(count / 4)),
            band.spacing_hz,
            **vars(self.timing),
        )

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Names this scenario in the errors that building from it raises."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None


TABLES: dict[str, type] = {
    "band": Band,
    "timing": Timing,
    "scheduler": Scheduling,
    "detector": Detection,
    "air": Air,
    "link": Link,
    "radio": Radio,
}
