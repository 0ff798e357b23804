"""Sensing as one block."""

from pathlib import Path

from ...model.plan import Plan
from ..arguments import require_plan
from ..base import Hierarchy
from .channel_power import channel_power
from .energy_detector import energy_detector
from .occupancy_tracker import occupancy_tracker


class spectrum_sensor(Hierarchy):
    """Wideband IQ in; for every mini-slot, an `occupancy` out: each channel's state and age.

    It holds a `channel_power`, an `energy_detector` and an `occupancy_tracker`. The arguments,
    the setters and the input `command` are the detector's. Behind a radio, mini-slots are tied to
    the host's clock.
    """

    def __init__(
        self,
        plan: Plan,
        pfa: float = 0.001,
        calibration: str | Path = "",
        threshold_db: float | None = None,
        agc: bool = False,
        gain_db: float | None = None,
    ) -> None:
        super().__init__("spectrum_sensor", 1, 0)
        require_plan(plan)
        power = self.add(channel_power(plan))
        detector = energy_detector(
            plan, pfa, threshold_db=threshold_db, calibration=calibration, agc=agc, gain_db=gain_db
        )
        self._detector = self.add(detector)
        tracker = self.add(occupancy_tracker(plan))
        self.connect(self, power, detector)
        self.connect((power, 1), (detector, 1))
        self.msg_connect(detector, "detection", tracker, "detection")
        self.take("command", detector)
        self.give("occupancy", tracker)

    def set_pfa(self, pfa: float) -> None:
        self._detector.set_pfa(pfa)

    def set_threshold_db(self, threshold_db: float | None) -> None:
        self._detector.set_threshold_db(threshold_db)

    def set_gain_db(self, gain_db: float | None) -> None:
        """Announces the radio's new gain. Channels are unknown until the floor is found again."""
        self._detector.set_gain_db(gain_db)
