"""From a scenario and its ground truth to samples, for the simulator and the virtual radio."""

import math

import numpy as np

from ..blocks.burst_transmitter import AMPLITUDE
from ..formats.settings import Scenario
from ..formats.tables.air import Air
from ..model.arrays import IDLE, Ints
from ..model.fading import RayleighFading
from ..model.plan import Plan
from ..sim.world import Truth

_NOISE_AMPLITUDE = 0.01


def amplitudes(plan: Plan, air: Air) -> dict[str, float]:
    """`secondary` is a gain on the transmitter's bursts."""

    def above_noise(level_db: float) -> float:
        share = plan.spacing_hz / plan.sample_rate
        return _NOISE_AMPLITUDE * math.sqrt(share * 10 ** (level_db / 10))

    return {
        "noise": _NOISE_AMPLITUDE,
        "primary": above_noise(air.primary_snr_db),
        "secondary": above_noise(air.snr_db) / AMPLITUDE,
        "dc": above_noise(air.dc_db),
    }


def onsets(plan: Plan, truth: Truth) -> Ints:
    """The sample at which each primary user comes on; the mini-slot's length for never."""
    early = plan.sense_samples + truth.onset * (plan.packet_end - plan.sense_samples)
    return np.where(truth.state == IDLE, np.minimum(early, plan.slot_samples), 0).astype(int)


def path_gain(scenario: Scenario, truth: Truth, channel: int) -> complex:
    if isinstance(scenario.channels[channel].fading, RayleighFading):
        return complex(truth.gain[channel])
    return 1 if truth.good[channel] else 10 ** (-scenario.air.fade_db / 20)
