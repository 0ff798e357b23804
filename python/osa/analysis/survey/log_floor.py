"""The noise floor and the busy threshold of each channel in a power log.

A log does not say how its levels were averaged, so the noise is measured, in two ways.

In time: a channel's *quiet level* is the lowest cluster of its readings, however few they are.
That is its floor if the channel ever falls silent, whatever the receiver's tilt.

In frequency: the *band floor* is the low envelope of the quiet spectrum nearby. A channel whose
quiet level stands well above it holds a steady signal, and gets the band floor as its own. So
does one whose quiet spectrum has a peak, such as a weak FM station, that lifts its mean.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...model.arrays import Flags, Floats

# A quiet level within this of the band floor is noise.
TOLERANCE_DB = 3.0
# So is one that climbs from such a channel by gentle steps, up to a height.
_GENTLE_STEP_DB, _HIGHEST_CLIMB_DB = 2.5, 6.0
# The band floor looks this far to each side: past the widest signals, LTE blocks and Wi-Fi.
_REACH_HZ = 50e6
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 8192
_BLOCK_SPREAD_DB = 0.5
_ENVELOPE_PERCENTILE = 10
# So many readings give their own spread. A smaller cluster must stand clear of the rest.
ENOUGH_READINGS = 24
_CLEAR_SPREADS = 5
_CLUSTER_PFA = 1e-4
# A peak stands this far above its channel's median bin, is wider than a spur, and lifts the mean.
_PEAK_DB, _PEAK_BINS, _PEAK_LIFT_DB = 4.0, 4, 1.0
_ONE_SIGMA = 0.1587

# Noise averaged over n samples has a gamma law. Its spread in dB tells n.
_SAMPLES = np.geomspace(1e5, 1, 200)
_MEDIANS = special.gammaincinv(_SAMPLES, 0.5)
_SPREADS_DB = 10 * np.log10(_MEDIANS / special.gammaincinv(_SAMPLES, _ONE_SIGMA))
# A spread up to this may be drift instead, which is normal in dB and so reaches higher.
_MOST_DRIFT_DB = 2.5


def margin_db(spread_db: float, pfa: float) -> float:
    """How far above its median noise of this spread reaches, with the chance `pfa`."""
    samples = np.interp(spread_db, _SPREADS_DB, _SAMPLES)
    reach = special.gammainccinv(samples, pfa) / special.gammaincinv(samples, 0.5)
    drift_db = -special.ndtri(pfa) * min(spread_db, _MOST_DRIFT_DB)
    return float(max(10 * np.log10(reach), drift_db))


class Quiet(NamedTuple):
    """The lowest cluster of a channel's readings. The level is NaN if there are none."""

    level_db: float
    # From the median down to the 16th percentile, a side that signals leave alone.
    spread_db: float
    readings: int


def _cluster(ordered: Floats, least_spread_db: float) -> Quiet:
    low, median = np.quantile(ordered, [_ONE_SIGMA, 0.5])
    # The mean depth below the median is a second measure, in which dropouts count for little.
    depths = np.minimum(median - ordered[: (len(ordered) + 1) // 2], 4 * (median - low))
    spread = max(median - low, depths.mean() * np.sqrt(np.pi / 2))
    # A spread from few readings may well be too small, so it is raised by its standard error.
    spread *= 1 + 1.5 / np.sqrt(len(ordered))
    return Quiet(float(median), max(float(spread), least_spread_db), len(ordered))


def quiet_level(levels_db: Floats, least_spread_db: float) -> Quiet:
    """Grows a cluster from the lowest readings, until no more lie within its reach."""
    ordered = np.sort(levels_db[np.isfinite(levels_db)])
    if not len(ordered):
        return Quiet(np.nan, np.nan, 0)
    count = max(3, len(ordered) // 100)
    while True:
        quiet = _cluster(ordered[:count], least_spread_db)
        if count >= len(ordered):
            return quiet
        reach = quiet.level_db + margin_db(quiet.spread_db, _CLUSTER_PFA)
        within = int(np.searchsorted(ordered, reach, "right"))
        if within > count:
            count = within
            continue
        if count >= ENOUGH_READINGS:
            return quiet
        # A few readings may lie close by chance, so the others' spread counts too.
        rest = _cluster(ordered[count:], least_spread_db)
        spread_db = quiet.spread_db if count >= 10 else max(quiet.spread_db, rest.spread_db)
        if ordered[count] - quiet.level_db > _CLEAR_SPREADS * spread_db:
            return quiet
        count += 1


def ripple_db(spectrum_db: Floats) -> float:
    """The standard deviation of a spectrum's noise, from the steps between neighbouring bins."""
    steps = np.abs(np.diff(spectrum_db[np.isfinite(spectrum_db)]))
    return float(np.median(steps) / 0.954) if len(steps) >= 8 else 0.0


def band_floor_db(frequencies_hz: Floats, spectrum_db: Floats, edges_hz: Floats) -> Floats:
    """The low envelope of one range's quiet spectrum, at each channel between `edges_hz`.

    Bins are averaged in blocks until they are steady. A low percentile of the blocks nearby passes
    under signals. On a slope it lies too low, so the highest such value nearby is taken.
    """
    known = np.isfinite(spectrum_db)
    centres = (edges_hz[1:] + edges_hz[:-1]) / 2
    if not known.any():
        return np.full(len(centres), np.nan)
    ripple = ripple_db(spectrum_db)
    steady = min(np.ceil((ripple / _BLOCK_SPREAD_DB) ** 2), known.sum() // _FEWEST_BLOCKS)
    size = int(max(1, steady, known.sum() // _MOST_BLOCKS))
    starts = np.arange(0, known.sum() - size + 1, size)
    sizes = np.diff(starts, append=known.sum())
    places = np.add.reduceat(frequencies_hz[known], starts) / sizes
    blocks = 10 * np.log10(np.add.reduceat(10 ** (spectrum_db[known] / 10), starts) / sizes)
    lows = np.empty(len(centres))
    for channel, centre in enumerate(centres):
        distance = np.abs(places - centre)
        reach = max(_REACH_HZ, edges_hz[1] - centres[0], np.sort(distance)[:_FEWEST_BLOCKS][-1])
        lows[channel] = np.percentile(blocks[distance <= reach], _ENVELOPE_PERCENTILE)
    # The percentile of noise lies this far under its mean.
    lows -= special.ndtri(_ENVELOPE_PERCENTILE / 100) * min(ripple / size**0.5, _BLOCK_SPREAD_DB)
    return np.array([lows[np.abs(centres - at) <= 0.7 * _REACH_HZ].max() for at in centres])


def peak_lift_db(spectrum_db: Floats, ripple: float) -> float:
    """How far peaks lift the mean of one channel's quiet spectrum. Zero if they hardly do."""
    levels = spectrum_db[np.isfinite(spectrum_db)]
    if len(levels) < 2 * _PEAK_BINS:
        return 0.0
    in_peak = levels > np.median(levels) + _PEAK_DB + 3 * ripple
    power = 10 ** (levels / 10)
    lift = float(10 * np.log10(power.mean() / power[~in_peak].mean()))
    return lift if in_peak.sum() >= _PEAK_BINS and lift > _PEAK_LIFT_DB else 0.0


class Surroundings(NamedTuple):
    """What the spectrum in and around each channel says of its floor."""

    band_floor_db: Floats
    peak_lift_db: Floats
    # A channel's spread as the bins' ripple implies it, for logs too short to show it in time.
    spread_db: float = 0.0
    # Whether the channels lie side by side in frequency.
    adjacent: bool = False


class Floors(NamedTuple):
    """By channel. Levels are NaN for a channel that was never measured."""

    floor_db: Floats
    threshold_db: Floats
    # The channel never falls to the band floor, and is taken to hold a steady signal.
    steady: Flags
    # It stays above the band floor too, but by so little that this is taken for its own floor.
    raised: Flags


def _climb(is_noise: Flags, quiet_db: Floats, excess_db: Floats) -> None:
    """Extends `is_noise` to the channels that a gently sloping floor reaches from either side."""
    count = len(is_noise)
    upward = zip(range(count - 1), range(1, count), strict=True)
    downward = zip(range(count - 1, 0, -1), range(count - 2, -1, -1), strict=True)
    for beside, channel in (*upward, *downward):
        gentle = quiet_db[channel] - quiet_db[beside] <= _GENTLE_STEP_DB
        if is_noise[beside] and gentle and excess_db[channel] <= _HIGHEST_CLIMB_DB:
            is_noise[channel] = True


def choose_floors(quiets: list[Quiet], around: Surroundings, pfa: float) -> Floors:
    """Sets each channel's quiet level against its surroundings, for false alarms at rate `pfa`."""
    band_db, lift_db = around.band_floor_db, around.peak_lift_db
    quiet_db, spread_db, readings = np.array(quiets, dtype=float).T
    excess_db = quiet_db - band_db
    lowest = excess_db <= max(TOLERANCE_DB, np.nanmin(excess_db))
    usual_spread = float(np.median(spread_db[lowest]))
    if readings.max() < ENOUGH_READINGS:
        usual_spread = max(usual_spread, around.spread_db)
    usual_margin = margin_db(usual_spread, pfa)
    doubt_db = usual_margin / np.sqrt(np.maximum(readings, 1))
    is_noise = excess_db <= np.maximum(TOLERANCE_DB, doubt_db)
    if around.adjacent:
        _climb(is_noise, quiet_db, excess_db)
    steady = ~is_noise & (readings > 0)
    margins = [
        margin_db(quiet.spread_db, pfa) if quiet.readings >= ENOUGH_READINGS else usual_margin
        for quiet in quiets
    ]
    floor_db = np.where(steady, band_db, quiet_db)
    threshold_db = floor_db + np.where(steady, usual_margin, margins)
    peaked = is_noise & (lift_db > 0)
    floor_db[peaked] -= lift_db[peaked]
    threshold_db[peaked] = floor_db[peaked] + np.minimum(lift_db[peaked] / 2, usual_margin)
    steady |= peaked
    raised = is_noise & ~peaked & (excess_db > np.maximum(TOLERANCE_DB / 2, doubt_db))
    return Floors(floor_db, threshold_db, steady, raised)
