"""Explains a band in which nothing is ever idle."""

from ..model.arrays import IDLE, Floats, States
from .detection import Detector

_PATIENCE_S = 2.0
_FEWEST_SLOTS = 20
# Less than this is no rise of the whole band.
_LEAST_RISE_DB = 0.5


class SilenceWatch:
    """`reason` explains the last stretch of two seconds or more without an idle channel."""

    def __init__(self, detector: Detector, mini_slot_s: float) -> None:
        self._detector = detector
        self._patience = max(_FEWEST_SLOTS, round(_PATIENCE_S / mini_slot_s))
        self._silent_slots = 0
        self.reason: str | None = None

    def observe(self, state: States, powers: Floats) -> str | None:
        """Takes each mini-slot's verdicts and powers. Returns a reason once per such stretch, and
        then twice as patiently."""
        self._silent_slots = 0 if IDLE in state.tolist() else self._silent_slots + 1
        if self._silent_slots != self._patience:
            return None
        self.reason = f"no channel was idle for {self._patience} mini-slots: {self._cause(powers)}"
        self._patience *= 2
        return self.reason

    def _cause(self, powers: Floats) -> str:
        if not self._detector.is_usable(powers):
            return "the sensor gives exact zeros or NaN, so check its source"
        if not self._detector.has_floor:
            return "the floor is still being measured, or threshold_db is below the noise"
        rise_db = self._detector.rise_db(powers)
        if rise_db < _LEAST_RISE_DB:
            return (
                "every channel holds a signal; if that is the receiver's own, run `osa calibrate`"
            )
        return (
            f"the whole band is {rise_db:.1f} dB above the noise floor. Either a wide signal is "
            "on, or the gain rose unannounced: turn AGC off, and give the detector the new gain"
        )
