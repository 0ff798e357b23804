"""From channel powers to idle, busy or unknown."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature

from ... import _native
from ...model.arrays import Floats
from ...model.plan import Plan
from ..base import wait_for_packet_start
from ..messages import BLANK, Message
from .detecting import Detecting


class energy_detector(Detecting):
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
        self._configure(plan, pfa, calibration_slots, threshold_db, calibration, agc, gain_db)

    def prime(self, powers: Floats) -> None:
        """For recordings: finds the floor from rows of both inputs, side by side, read ahead."""
        self._detector.prime(powers)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        count = min(map(len, (*inputs, *outputs)))
        rows = _native.sensed_rows(self.gateway, *inputs, count)
        for index, (row, stamped, listened) in enumerate(rows):
            stamp = BLANK if stamped is None else Message(stamped)
            self._slot = stamp.get("slot", self._slot)
            state, marginal = self._decide(row)
            if outputs:
                outputs[0][index] = state
            if self.is_connected("detection"):
                self._announce(stamp, row, state, marginal, listened)
            wait_for_packet_start(stamp, self._plan)
            self._detector.adapt()
            self._slot += 1
        self.gateway.consume_each(count)
        return count
