"""From channel powers to idle, busy or unknown."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature

from ..model.arrays import Floats
from ..model.plan import Plan
from ..sensing.detection import Detector
from ..sensing.spectrum import layout
from .base import Block, wait_for_packet_start
from .messages import Message, pack

_SLOT_TAG = pmt.intern("osa_slot")


class energy_detector(Block):
    """Calls each channel idle, busy or unknown, with false alarms at the rate `pfa`.

    Inputs: the two outputs of `channel_power`. Outputs: a `detection` message per mini-slot and,
    optionally, the states as a stream of byte vectors. The noise floor is found and tracked,
    unless the first `calibration_slots` mini-slots are to fix it or `threshold_db` replaces it.
    """

    def __init__(
        self,
        plan: Plan,
        pfa: float = 0.001,
        calibration_slots: int = 0,
        threshold_db: float | None = None,
    ) -> None:
        powers = [(np.float32, (plan.channels,)), (np.float32, (plan.channels + 1,))]
        states = py_io_signature(0, 1, [(np.int8, (plan.channels,))])
        super().__init__("energy_detector", [], ["detection"], powers, states)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._plan, self._calibration_slots = plan, calibration_slots
        self._pfa, self._threshold_db = pfa, threshold_db
        self.reset()

    def reset(self) -> None:
        self._detector = Detector(
            layout(self._plan), self._pfa, self._calibration_slots, self._threshold_db
        )
        self._slot = 0

    def set_pfa(self, pfa: float) -> None:
        self._detector.set_targets(pfa, self._threshold_db)
        self._pfa = pfa

    def set_threshold_db(self, threshold_db: float | None) -> None:
        self._detector.set_targets(self._pfa, threshold_db)
        self._threshold_db = threshold_db

    def prime(self, powers: Floats) -> None:
        """For recordings: finds the floor from rows of both inputs, side by side, read ahead."""
        self._detector.prime(powers)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        count = min(len(stream) for stream in (*inputs, *outputs))
        rows = np.concatenate([stream[:count] for stream in inputs], axis=1, dtype=float)
        first = self.nitems_read(0)
        tags = self.get_tags_in_range(0, first, first + count, _SLOT_TAG)
        stamps = {tag.offset - first: tag.value for tag in tags}
        announce = self.is_connected("detection")
        for index, row in enumerate(rows):
            stamp = stamps.get(index)
            if stamp is not None:
                self._slot = Message(stamp)["slot"]
            threshold = self._detector.threshold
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
                    threshold=threshold,
                )
                self.publish("detection", detection)
            if stamp is not None:
                wait_for_packet_start(Message(stamp), self._plan)
            self._detector.adapt()
            self._slot += 1
        self.consume_each(count)
        return count
