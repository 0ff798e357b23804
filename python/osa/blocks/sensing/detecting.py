"""What the two detector blocks share: their settings, changes of gain, and `detection`."""

import math
from collections import deque
from pathlib import Path

import pmt

from ...errors import InputError, require_optional_range
from ...formats.calibration import load_calibration
from ...model.arrays import Flags, Floats, States, any_set
from ...model.plan import Plan
from ...sensing.detection import Detector
from ...sensing.silence import SilenceWatch
from ...sensing.spectrum import layout, listening_layouts
from ..base import Block, handler
from ..messages import BadMessage, Message, Pmt

_GAIN = pmt.intern("gain")
# Samples taken at the old gain may go on arriving for so long.
_GAIN_SETTLING_S = 0.3


class Detecting(Block):
    """A subclass calls `_configure` once. For each mini-slot it sets `_slot`, and calls `_decide`,
    `_announce` and then its detector's `adapt`."""

    def _configure(
        self,
        plan: Plan,
        pfa: float,
        calibration_slots: int,
        threshold_db: float | None,
        calibration: str | Path,
        agc: bool,
        gain_db: float | None,
    ) -> None:
        if bool(calibration) + bool(calibration_slots) > 1:
            raise InputError("give calibration or calibration_slots, not both")
        require_optional_range("gain_db", gain_db, -200, 200)
        self._plan = plan
        self._parts = listening_layouts(plan)
        self._layouts = tuple(self._parts.values())
        self._pfa = pfa
        self._calibration_slots = calibration_slots
        self._threshold_db = threshold_db
        self._calibration = load_calibration(Path(calibration), plan) if calibration else None
        self._agc = agc
        self._gain_db = gain_db
        self.reset()

    def reset(self) -> None:
        self._detector = Detector(
            layout(self._plan),
            self._pfa,
            self._calibration_slots,
            self._threshold_db,
            self._calibration,
            self._agc,
        )
        calibrated_db = self._calibration.gain_db if self._calibration else None
        if calibrated_db is not None and self._gain_db not in (None, calibrated_db):
            assert self._gain_db is not None
            self._detector.announce_gain(self._gain_db - calibrated_db)
        self._watch = SilenceWatch(self._detector, self._plan.mini_slot_s)
        # Filled by any thread, and applied between mini-slots.
        self._gain_changes: deque[float | None] = deque()
        self._slot = 0

    @property
    def silence(self) -> str | None:
        """Why no channel was idle for seconds on end, the last time that this happened."""
        return self._watch.reason

    def set_pfa(self, pfa: float) -> None:
        self._detector.set_targets(pfa, self._threshold_db)
        self._pfa = pfa

    def set_threshold_db(self, threshold_db: float | None) -> None:
        self._detector.set_targets(self._pfa, threshold_db)
        self._threshold_db = threshold_db

    def set_gain_db(self, gain_db: float | None) -> None:
        """Announces the sensor's new gain. Channels are unknown until the floor is found again."""
        require_optional_range("gain_db", gain_db, -200, 200)
        if gain_db is not None and gain_db != self._gain_db:
            self._gain_changes.append(None if self._gain_db is None else gain_db - self._gain_db)
            self._gain_db = gain_db

    @handler
    def on_command(self, raw: Pmt) -> None:
        if pmt.is_pair(raw) and pmt.is_symbol(pmt.car(raw)):
            raw = pmt.dict_add(pmt.make_dict(), pmt.car(raw), pmt.cdr(raw))
        gain = pmt.dict_ref(Message(raw).raw, _GAIN, pmt.PMT_NIL)
        if pmt.is_real(gain) or pmt.is_integer(gain):
            self.set_gain_db(pmt.to_double(gain))
        elif not pmt.is_null(gain):
            raise BadMessage("'gain' must be a number of decibels")

    def _decide(self, powers: Floats) -> tuple[States, Flags]:
        while self._gain_changes:
            settling_slots = math.ceil(_GAIN_SETTLING_S / self._plan.mini_slot_s)
            self._detector.announce_gain(self._gain_changes.popleft(), settling_slots)
        return self._detector.decide(powers)

    def _announce(
        self,
        stamp: Message,
        powers: Floats,
        state: States,
        marginal: Flags,
        listened: Floats | None,
    ) -> None:
        """`stamp` is what is known of the mini-slot so far. `listened` are the channels' powers in
        the rest of the mini-slot before, a part after another."""
        heard = {}
        if listened is not None:
            states = self._detector.listen(listened.reshape(len(self._parts), -1), self._layouts)
            heard = dict(zip(self._parts, states, strict=True))
        detection = stamp.adding(
            slot=self._slot,
            state=state,
            marginal=marginal if any_set(marginal) else None,
            power=powers[: len(state)],
            threshold=self._detector.threshold,
            **heard,
        )
        self.publish("detection", detection)
        if reason := self._watch.observe(state, powers):
            self.log.warn(reason)
