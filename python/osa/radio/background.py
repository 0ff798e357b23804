"""Makes recorded IQ fit to be part of the air: its rate, its frequency and its level."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
from gnuradio import gr

from ..errors import InputError
from ..files import printable
from ..formats.inputs import open_recording
from ..formats.recording import Samples
from ..formats.settings import Scenario
from ..model.plan import Plan

MAX_SAMPLES = 1 << 25
_BLOCK = 1 << 18
_BINS, _FRAMES_PER_CELL = 64, 16
# The noise floor is read from the quietest tenth of the cells of time and frequency. For cells of
# so many frames, that quantile of noise lies at this share of its mean.
_QUIET, _QUIET_SHARE = 0.1, 0.7
# No cell is raised further above the air's noise, so that a recording without noise still fits.
_LOUDEST = 10 ** (45 / 10)
_RATE_TOLERANCE = 1e-4


def _cell_powers(samples: Samples) -> np.ndarray:
    """Power in cells of time and frequency, scaled so that white noise reads its own power."""
    cell = _BINS * _FRAMES_PER_CELL
    window = np.hanning(_BINS) / math.sqrt(np.sum(np.hanning(_BINS) ** 2))
    powers = []
    for first in range(0, len(samples) - cell + 1, _BLOCK):
        block = samples[first : first + _BLOCK]
        frames = block[: len(block) // cell * cell].reshape(-1, _FRAMES_PER_CELL, _BINS)
        powers.append((abs(np.fft.fft(frames * window)) ** 2).mean(axis=1))
    return np.concatenate(powers)


def _mix(samples: Samples, cycles_per_sample: float) -> None:
    if cycles_per_sample:
        for first in range(0, len(samples), _BLOCK):
            block = samples[first : first + _BLOCK]
            block *= np.exp(2j * np.pi * cycles_per_sample * (first + np.arange(len(block))))


def _resample(samples: Samples, ratio: Fraction, width: float) -> Samples:
    """Changes the rate by `ratio`, keeping `width` (a share of the old rate) about zero."""
    from scipy import signal  # Slow to import.

    if ratio == 1 and width >= 1:
        return samples
    up, down = ratio.numerator, ratio.denominator
    cutoff = min(width / up, 1 / down, 0.999)
    taps = signal.firwin(32 * max(up, down, 4) + 1, cutoff, window=("kaiser", 7))
    if ratio == 1:
        return np.asarray(signal.oaconvolve(samples, taps.astype(np.float32), "same"))
    return np.asarray(signal.resample_poly(samples, up, down, window=taps.astype(np.float32)))


def load_background(scenario: Scenario, plan: Plan, noise_amplitude: float) -> Samples:
    """The recording `air.background`, at the plan's rate, to be added to noise of this amplitude.

    A recording that does not state its rate is taken to have the plan's. It lies at its own
    frequency if both it and the scenario state one, and otherwise at the band's centre. Its noise
    floor is set `air.background_db` above the air's.
    """
    path = Path(scenario.air.background)
    recording = open_recording(path)
    log = gr.logger("air")
    for warning in recording.warnings:
        log.warn(f"the background: {printable(warning)}")
    rate = recording.sample_rate or plan.sample_rate
    ratio = Fraction(plan.sample_rate / rate).limit_denominator(2000)
    if abs(ratio * rate / plan.sample_rate - 1) > _RATE_TOLERANCE or ratio.numerator > 20_000:
        raise InputError(
            f"{path}: cannot be resampled from {rate:.10g} to {plan.sample_rate:.10g} S/s: "
            "set band.sample_rate to the recording's"
        )
    offset = 0.0
    if recording.center_hz and scenario.band.center_hz:
        offset = recording.center_hz - plan.center_hz
    # The part that lies in the sampled band, in Hz from the band's centre.
    low = max(offset - rate / 2, -plan.sample_rate / 2)
    high = min(offset + rate / 2, plan.sample_rate / 2)
    if low >= high:
        raise InputError(
            f"{path}: recorded at {recording.center_hz:.10g} Hz, "
            f"outside the band at {plan.center_hz:.10g} Hz"
        )
    most = int(MAX_SAMPLES / max(float(ratio), 1.0))
    if recording.samples > most:
        log.warn(f"only the background's first {most / rate:.3g} s are played")
    if recording.samples < _BINS * _FRAMES_PER_CELL:
        raise InputError(f"{path}: a background needs {_BINS * _FRAMES_PER_CELL} samples or more")
    samples = np.concatenate(list(recording.blocks(most)))

    # The receiver's own DC offset is no signal, and would be one once it had been moved.
    samples -= samples.mean(dtype=complex)
    powers = _cell_powers(samples) * float(ratio)
    floor = np.quantile(powers, _QUIET) / _QUIET_SHARE / 10 ** (scenario.air.background_db / 10)
    reference = max(floor, powers.max() / _LOUDEST)
    if not reference > 0:
        raise InputError(f"{path}: the recording holds no signal and no noise")
    samples *= noise_amplitude / math.sqrt(reference)

    middle = (low + high) / 2
    _mix(samples, (offset - middle) / rate)
    samples = _resample(samples, ratio, (high - low) / rate).astype(np.complex64, copy=False)
    _mix(samples, middle / plan.sample_rate)
    return samples
