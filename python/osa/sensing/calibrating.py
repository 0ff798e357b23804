"""Measures a receiver's noise from mini-slots that should hold nothing else."""

import numpy as np
from scipy import special

from ..errors import InputError
from ..model.arrays import Flags, Floats
from ..model.calibration import Calibration
from .spectrum import Layout

FEWEST_SLOTS = 32
_OUTLIER_SIGMAS = 5
_MOST_OUTLIERS = 0.1
_WIDEST_SPREAD_DB = 4.0


def _levels_db(powers: Floats) -> tuple[Floats, Floats]:
    """Each power against its cell's median, and each cell's standard deviation by that measure."""
    levels_db = 10 * np.log10(np.maximum(powers, 1e-300))
    levels_db -= np.median(levels_db, axis=0)
    return levels_db, np.median(np.abs(levels_db), axis=0) / special.ndtri(0.75)


def _outliers(powers: Floats) -> Flags:
    levels_db, spread_db = _levels_db(powers)
    return (levels_db > _OUTLIER_SIGMAS * spread_db) & (len(powers) >= FEWEST_SLOTS)


def calibrate(layout: Layout, powers: Floats) -> Calibration:
    """`powers` has a row per mini-slot: the channels, then the gaps. Stray bursts are left out."""
    samples = np.array([cell.samples for cell in layout.channels + layout.gaps])
    noise = ~_outliers(powers)
    level = np.mean(powers, axis=0, where=noise)
    # A gap too narrow to hold a bin is taken to be like the channel beside it.
    channels = len(layout.channels)
    beside = np.concatenate([level[:channels], level[:channels], level[channels - 1 : channels]])
    level = np.where(samples > 0, level, beside)
    theory = 1 / np.maximum(samples, 1e-9)
    variance = np.var(powers / level, axis=0, where=noise)
    significant = variance > theory * (1 + 4 * np.sqrt((2 + 6 * theory) / len(powers)))
    return Calibration(level, np.where(significant, variance - theory, 0))


def require_noise(layout: Layout, powers: Floats) -> None:
    """Refuses powers in which a signal comes and goes. A steady one cannot be told from a spur."""
    if len(powers) < FEWEST_SLOTS:
        raise InputError(f"{len(powers)} usable mini-slots, but calibration needs {FEWEST_SLOTS}")
    channels = powers[:, : len(layout.channels)]
    unsteady = _outliers(channels).mean(axis=0) > _MOST_OUTLIERS
    unsteady |= _levels_db(channels)[1] > _WIDEST_SPREAD_DB
    if unsteady.any():
        raise InputError(
            f"ch{unsteady.argmax()} does not hold noise alone, as its power comes and goes: put a "
            "50-ohm load in place of the antenna, and set the gain so that the noise is several "
            "steps of the converter high"
        )
