"""From a scenario to what lib/air/scene.h needs, for the simulator and the virtual radios."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from ..blocks.modem.burst_transmitter import AMPLITUDE
from ..errors import InputError
from ..formats.recording import Samples
from ..formats.settings import Scenario
from ..formats.tables.air import Air
from ..formats.tables.band import Timing
from ..formats.tables.primary import Primary
from ..model.arrays import Floats, Ints
from ..model.plan import Plan
from ..sim import draws
from .background import load_background

_NOISE_AMPLITUDE = 0.01
_MAX_DELAY_SPREAD_SAMPLES = 32
_MAX_DOPPLER_SHARE = 1e-3
# A prime, so that a user's waveform does not repeat with the mini-slot.
_CYCLE_SAMPLES = 65521
# A user so narrow that a sensing window holds fewer independent samples of it is a tone.
_LEAST_NOISE_SAMPLES = 8
_FILTER_TAPS = 15
# A filter's droop and tilt are stated at this frequency and its negative, in cycles per sample.
_FILTER_EDGE = 0.4


def on_plan(scenario: Scenario, plan: Plan) -> Scenario:
    """The scenario with the plan's spacing and timing, since a block is given the two apart."""
    sample_s = plan.mini_slot_s / plan.slot_samples
    timing = Timing(
        plan.mini_slot_s,
        plan.mini_slots,
        sense_s=plan.sense_samples * sample_s,
        turnaround_s=(plan.packet_start - plan.sense_samples) * sample_s,
        guard_s=(plan.slot_samples - plan.packet_end) * sample_s,
    )
    band = dataclasses.replace(scenario.band, spacing_hz=plan.spacing_hz)
    return dataclasses.replace(scenario, timing=timing, band=band)


def to_samples(plan: Plan, slots: Floats) -> Ints:
    """Finite times in mini-slots, as the samples in which they fall."""
    return np.floor(slots * plan.slot_samples + 1e-4).astype(np.int64)


def _above_noise(plan: Plan, level_db: float) -> float:
    """The amplitude of a signal that is so far above the noise in one channel."""
    return _NOISE_AMPLITUDE * math.sqrt(plan.spacing_hz / plan.sample_rate * 10 ** (level_db / 10))


def _relative(level_db: float | None) -> float:
    return 0 if level_db is None else 10 ** (level_db / 20)


def scene_numbers(plan: Plan, scenario: Scenario) -> dict[str, float]:
    """Levels are amplitudes, times are in samples, and frequencies in cycles per sample."""
    air, rate = scenario.air, plan.sample_rate
    limits = {
        "delay_spread_s": _MAX_DELAY_SPREAD_SAMPLES / rate,
        "doppler_hz": _MAX_DOPPLER_SHARE * rate,
    }
    for name, most in limits.items():
        if getattr(air, name) > most:
            raise InputError(f"[air]: at {rate:.10g} S/s, {name} can be {most:.3g} at most")
    peer_db = air.snr_db if air.peer_snr_db is None else air.peer_snr_db
    return {
        # These two are in Hz.
        "rate": rate,
        "spacing": plan.spacing_hz,
        "channels": plan.channels,
        "off_grid": len(scenario.primaries),
        "noise": _NOISE_AMPLITUDE,
        "primary": _above_noise(plan, air.primary_snr_db),
        "dc": _above_noise(plan, air.dc_db),
        # Gains on a transmitter's bursts: ours, and another link's.
        "secondary": _above_noise(plan, air.snr_db) / AMPLITUDE,
        "peer": _above_noise(plan, peer_db) / AMPLITUDE,
        # At the transmitter: a gain on the burst, and a tone's amplitude.
        "image": _relative(air.image_db),
        "carrier": _relative(air.carrier_db) * AMPLITUDE,
        "carrier_offset": air.carrier_offset_hz / rate,
        "delay_spread": air.delay_spread_s * rate,
        "doppler": air.doppler_hz / rate,
        "gain_db": air.gain_db,
        "drift_db": air.drift_db or 0,
        "drift_frequency": 1 / (air.drift_period_s * rate),
    }


def _waveform(plan: Plan, user: Primary, level_db: float, rng: np.random.Generator) -> Samples:
    """One cycle of Gaussian noise, flat over the part of the user inside the sampled band."""
    distance_hz = abs(np.fft.fftfreq(_CYCLE_SAMPLES, 1 / plan.sample_rate) - user.offset_hz)
    bin_hz = plan.sample_rate / _CYCLE_SAMPLES
    if distance_hz.min() > max(user.width_hz / 2, bin_hz):
        return np.zeros(0, np.complex64)
    inside = distance_hz <= user.width_hz / 2
    if user.width_hz * plan.sense_end_s < _LEAST_NOISE_SAMPLES or not inside.any():
        inside = np.arange(_CYCLE_SAMPLES) == distance_hz.argmin()
        power = 1.0
    else:
        power = inside.sum() * bin_hz / min(user.width_hz, plan.spacing_hz)
    spectrum = inside * np.exp(2j * np.pi * rng.random(_CYCLE_SAMPLES))
    scale = _above_noise(plan, level_db) * math.sqrt(power / inside.sum())
    return np.asarray(scale * np.fft.ifft(spectrum, norm="forward"), dtype=np.complex64)


def _filter_taps(air: Air) -> Samples:
    """The receivers' filter. Droop alone takes three taps, which keeps the virtual radios cheap."""
    droop = 10 ** (-(air.droop_db or 0) / 20)
    side = (1 - droop) / (1 - math.cos(2 * math.pi * _FILTER_EDGE)) / 2
    taps = np.array([side, 1 - 2 * side, side] if side else [1])
    if air.tilt_db:
        frequencies = np.linspace(-_FILTER_EDGE, _FILTER_EDGE, 8 * _FILTER_TAPS)
        wanted = 10 ** (air.tilt_db / 20 * frequencies / (2 * _FILTER_EDGE))
        delays = np.arange(_FILTER_TAPS) - _FILTER_TAPS // 2
        responses = np.exp(-2j * np.pi * np.outer(frequencies, delays))
        taps = np.convolve(taps, np.linalg.lstsq(responses, wanted, rcond=None)[0])
    return taps.astype(np.complex64)


def write_scene(directory: Path, plan: Plan, scenario: Scenario, seed: int) -> None:
    """Writes `filter`, `background` and a `primaryN` for each user off the grid, as cf32."""
    air = scenario.air
    _filter_taps(air).tofile(directory / "filter")
    background = np.zeros(0, np.complex64)
    if air.background:
        background = load_background(scenario, plan, _NOISE_AMPLITUDE)
    background.tofile(directory / "background")
    for index, user in enumerate(scenario.primaries):
        level_db = air.primary_snr_db if user.snr_db is None else user.snr_db
        rng = draws.stream(seed, draws.WAVEFORM, index)
        _waveform(plan, user, level_db, rng).tofile(directory / f"primary{index}")
