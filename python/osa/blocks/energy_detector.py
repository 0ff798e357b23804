"""From channel powers to idle, busy or unknown."""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature

from ..errors import InputError, require_optional_range
from ..formats.calibration import load_calibration
from ..model.arrays import Floats, States
from ..model.plan import Plan
from ..sensing.detection import Detector
from ..sensing.silence import SilenceWatch
from ..sensing.spectrum import layout, listening_layouts
from .base import Block, handler, wait_for_packet_start
from .messages import BadMessage, Message, Pmt, pack

_SLOT_TAG = pmt.intern("osa_slot")
_LISTENED_TAG = pmt.intern("osa_listened")
_GAIN = pmt.intern("gain")
# Samples taken at the old gain may go on arriving for so long.
_GAIN_SETTLING_S = 0.3


class energy_detector(Block):
    """Calls each channel idle, busy or unknown, with false alarms at the rate `pfa`.

    Inputs: the two outputs of `channel_power`. Outputs: a `detection` message per mini-slot and,
    optionally, the states as a stream of byte vectors.

    The noise floor is found and tracked, starting from the file `calibration` or from the first
    `calibration_slots` mini-slots if either is given. `threshold_db` replaces it. A rise of the
    whole band is a signal, unless `agc` is set or a change of gain is announced: by `set_gain_db`,
    or by the radio's own `gain` command on the port `command`. `gain_db` is the gain at the start.
    """

    def __init__(
        self,
        plan: Plan,
        pfa: float = 0.001,
        calibration_slots: int = 0,
        threshold_db: float | None = None,
        calibration: str | Path = "",
        agc: bool = False,
        gain_db: float | None = None,
    ) -> None:
        powers = [(np.float32, (plan.channels,)), (np.float32, (plan.channels + 1,))]
        states = py_io_signature(0, 1, [(np.int8, (plan.channels,))])
        super().__init__("energy_detector", ["command"], ["detection"], powers, states)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if bool(calibration) + bool(calibration_slots) > 1:
            raise InputError("give calibration or calibration_slots, not both")
        require_optional_range("gain_db", gain_db, -200, 200)
        self._plan = plan
        self._parts = listening_layouts(plan)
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

    def prime(self, powers: Floats) -> None:
        """For recordings: finds the floor from rows of both inputs, side by side, read ahead."""
        self._detector.prime(powers)

    @handler
    def on_command(self, raw: Pmt) -> None:
        if pmt.is_pair(raw) and pmt.is_symbol(pmt.car(raw)):
            raw = pmt.dict_add(pmt.make_dict(), pmt.car(raw), pmt.cdr(raw))
        gain = pmt.dict_ref(Message(raw).raw, _GAIN, pmt.PMT_NIL)
        if pmt.is_real(gain) or pmt.is_integer(gain):
            self.set_gain_db(pmt.to_double(gain))
        elif not pmt.is_null(gain):
            raise BadMessage("'gain' must be a number of decibels")

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        count = min(len(stream) for stream in (*inputs, *outputs))
        rows = np.concatenate([stream[:count] for stream in inputs], axis=1, dtype=float)
        stamps = self._tags(_SLOT_TAG, count)
        listened = self._tags(_LISTENED_TAG, count)
        announce = self.is_connected("detection")
        for index, row in enumerate(rows):
            while self._gain_changes:
                settling_slots = math.ceil(_GAIN_SETTLING_S / self._plan.mini_slot_s)
                self._detector.announce_gain(self._gain_changes.popleft(), settling_slots)
            stamp = stamps.get(index)
            if stamp is not None:
                self._slot = Message(stamp)["slot"]
            state, marginal = self._detector.decide(row)
            if outputs:
                outputs[0][index] = state
            if announce:
                detection = pack(
                    stamp,
                    slot=self._slot,
                    state=state,
                    marginal=marginal if marginal.any() else None,
                    power=row[: len(state)],
                    threshold=self._detector.threshold,
                    **self._listen(listened.get(index)),
                )
                self.publish("detection", detection)
                if reason := self._watch.observe(state, row):
                    self.log.warn(reason)
            if stamp is not None:
                wait_for_packet_start(Message(stamp), self._plan)
            self._detector.adapt()
            self._slot += 1
        self.consume_each(count)
        return count

    def _tags(self, key: Pmt, count: int) -> dict[int, Pmt]:
        first = self.nitems_read(0)
        tags = self.get_tags_in_range(0, first, first + count, key)
        return {tag.offset - first: tag.value for tag in tags}

    def _listen(self, tag: Pmt | None) -> dict[str, States]:
        """States in the rest of the mini-slot before, by message key."""
        if tag is None:
            return {}
        powers = np.reshape(pmt.f32vector_elements(tag), (len(self._parts), -1))
        return {
            key: self._detector.listen(row, part)
            for (key, part), row in zip(self._parts.items(), powers, strict=True)
        }
