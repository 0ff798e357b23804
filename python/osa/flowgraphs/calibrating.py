"""From a receiver's noise, live, simulated or recorded, to its calibration."""

import dataclasses
import itertools
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..analysis.survey.slot_reader import SlotReader
from ..analysis.survey.slotting import Slotting
from ..errors import RunError
from ..formats.recording import Recording
from ..formats.settings import Scenario
from ..model.arrays import Floats
from ..model.calibration import Calibration
from ..model.plan import Plan
from ..radio.simulator import channel_simulator
from ..sensing.calibrating import calibrate, require_noise
from ..sensing.spectrum import layout
from .sense import measure_powers, measure_source

# A radio's first samples are taken while its gain and DC correction settle.
_SETTLING_S = 0.3
_PATIENCE_S = 60


def without_users(scenario: Scenario) -> Scenario:
    """The scenario's air as a receiver hears it with a load in place of its antenna."""
    air = dataclasses.replace(scenario.air, primary_snr_db=-100, background="")
    return dataclasses.replace(scenario, air=air, primaries=())


def _calibration(plan: Plan, rows: list[Floats]) -> Calibration:
    powers = np.reshape(rows, (len(rows), 2 * plan.channels + 1))
    usable = np.isfinite(powers).all(axis=1) & (powers[:, : plan.channels] > 0).all(axis=1)
    require_noise(layout(plan), powers[usable])
    return calibrate(layout(plan), powers[usable])


def calibrate_source(source: Any, plan: Plan, slots: int) -> Calibration:
    """From so many mini-slots of a block that gives IQ without end."""
    skipped = round(_SETTLING_S / plan.mini_slot_s)
    rows: list[Floats] = []
    deadline = time.monotonic() + _PATIENCE_S + 10 * slots * plan.mini_slot_s

    def enough() -> bool:
        if time.monotonic() > deadline:
            raise RunError("the sensor gives no samples, or too few: check its cable")
        return len(rows) >= skipped + slots

    measure_source(source, plan, rows.extend, enough)
    return _calibration(plan, rows[skipped : skipped + slots])


class _SimulatedSensor(gr.hier_block2):
    """The sensor's IQ on a simulated air that runs freely."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "simulated_sensor", gr.io_signature(0, 0, 0), stream)
        self._air = channel_simulator(scenario.plan(), scenario, seed=seed, lockstep=False)
        self.connect(self._air, self)
        self.connect((self._air, 1), blocks.null_sink(gr.sizeof_gr_complex))


def calibrate_simulator(scenario: Scenario, slots: int, seed: int) -> Calibration:
    """Of the simulated receiver. `scenario` gives its flaws, and should be `without_users`."""
    return calibrate_source(_SimulatedSensor(scenario, seed), scenario.plan(), slots)


def calibrate_recording(recording: Recording, slotting: Slotting, slots: int) -> Calibration:
    """From the first mini-slots of a recording, `slots` at most."""
    reader = SlotReader(recording, slotting, None)
    rows: list[Floats] = []
    samples = itertools.takewhile(lambda _: len(rows) < slots, reader)
    measure_powers(samples, slotting.plan, rows.extend)
    return _calibration(slotting.plan, rows[:slots])
