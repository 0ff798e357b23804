"""The radios' settings."""

from dataclasses import dataclass

from ...errors import require_choice, require_count, require_optional_range, require_range
from ...model.plan import LIFETIME_SLOTS, MAX_LIFETIME_SLOTS

# A B2xx waits 2 ms; a HackRF's firmware takes 0.8 ms, to which USB adds.
RETUNE_S = 2.5e-3
# What a USRP's cable and buffers add to the turnaround, both ways together, unless it is given.
TRANSPORT_S = 1e-3
# As a receive gain: a starting value from the device's own range.
AUTO = "auto"


@dataclass(frozen=True)
class Radio:
    """`[radio]`: the devices, their gains, and how they hop."""

    hopping: str = "digital"
    tx_args: str = ""
    sensor_args: str = ""
    rx_args: str = ""
    tx_gain_db: float = 0.0
    rx_gain_db: float | str = 20.0
    rx_offset_hz: float = 0.0
    retune_s: float = RETUNE_S
    tx_oversampling: int | None = None
    # By default `rx_gain_db`.
    sensor_gain_db: float | str | None = None
    sensor_offset_hz: float = 0.0
    # By default, what radio/tuning.py chooses.
    lo_offset_hz: float | None = None
    gate: str = "python"
    # These three are for the native gate.
    transport_s: float = TRANSPORT_S
    lifetime_slots: int = LIFETIME_SLOTS
    real_time: bool = True

    def __post_init__(self) -> None:
        require_choice("hopping", self.hopping, ("digital", "rf"))
        require_choice("gate", self.gate, ("python", "native"))
        require_range("transport_s", self.transport_s, 0, 1)
        require_count("lifetime_slots", self.lifetime_slots, 1, MAX_LIFETIME_SLOTS)
        require_range("tx_gain_db", self.tx_gain_db, 0, 100)
        for name in ("rx_gain_db", "sensor_gain_db"):
            if isinstance(gain := getattr(self, name), str):
                require_choice(name, gain, [AUTO])
            else:
                require_optional_range(name, gain, 0, 120)
        for name in ("rx_offset_hz", "sensor_offset_hz"):
            require_range(name, getattr(self, name), -1e7, 1e7)
        require_optional_range("lo_offset_hz", self.lo_offset_hz, -1e8, 1e8)
        require_range("retune_s", self.retune_s, 0, 1)
        if self.tx_oversampling is not None:
            require_count("tx_oversampling", self.tx_oversampling, 1, 32)

    def set_for_native_gate(self) -> list[str]:
        """The keys that only the native gate reads, and that are not at their defaults."""
        keys = ("transport_s", "lifetime_slots", "real_time")
        return [key for key in keys if getattr(self, key) != getattr(Radio, key)]

    @property
    def fixed_sensor_gain_db(self) -> float | None:
        """The sensor's gain, or None where it is left to the device's range."""
        gain = self.rx_gain_db if self.sensor_gain_db is None else self.sensor_gain_db
        return None if isinstance(gain, str) else gain
