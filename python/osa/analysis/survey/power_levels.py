"""From a power log to occupancy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...formats.level_table import NO_NUMBER, PowerLog
from ...formats.tables.detection import Detection
from ...model.arrays import BUSY, IDLE, UNKNOWN, Flags, Floats, Ints
from . import log_floor
from .channel_grid import Grid, Wanted, channel_list, sweep_grid
from .log_floor import Floors, Quiet, Surroundings
from .verdicts import Picture, Verdicts

# The floor is found from so many readings at most, drawn from the whole log.
_SAMPLE_READINGS = 4096
# The least spread allowed for: a receiver's drift, or rounding in a log of whole decibels.
_DRIFT_DB, _ROUNDING_DB = 0.5, 1.0
# Beside a bin this far above the floor, one without a number is taken to have overflowed.
_STRONG_DB = 10.0
# A floor that rests on a smaller share of the readings gets a warning.
_THIN_SHARE = 0.1
_PICTURE_COLUMNS = 1200


def _mean_db(levels_db: Floats, starts: Ints) -> Floats:
    """Mean power, in dB, of the groups of columns from each of `starts`. NaN if there is none."""
    has_number = levels_db < NO_NUMBER
    power = np.where(has_number, 10 ** (levels_db / 10), 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.add.reduceat(power, starts, 1) / np.add.reduceat(has_number, starts, 1, float)
        return np.where(mean > 0, 10 * np.log10(mean), np.nan)


class LogChannels:
    """A log's channels: groups of a sweep's bins on `grid`, or plain columns with no grid."""

    def __init__(self, log: PowerLog, wanted: Wanted) -> None:
        self.grid: Grid | None = None
        if log.bins is None:
            self.count = log.spool.width
            if wanted.channels not in (None, self.count):
                raise InputError(f"{self.count} column(s), but --channels is {wanted.channels}")
            positions = np.arange(self.count) + 0.5
            if wanted.spacing_hz and wanted.center_hz is not None:
                offsets = (np.arange(self.count + 1) - self.count / 2) * wanted.spacing_hz
                self.grid = Grid([wanted.center_hz + offsets])
        else:
            frequencies = log.bins.frequencies_hz
            self.grid = sweep_grid(wanted, log.bins.ranges_hz, len(frequencies))
            self.count = self.grid.channels
            positions = self.grid.positions(frequencies)
        # Which of the log's bins lie in a channel. The rest of the fields count only those.
        self.used: Flags = np.isfinite(positions)
        self.positions: Floats = positions[self.used]
        self.of_bin: Ints = self.positions.astype(int)
        self.sizes: Ints = np.bincount(self.of_bin, minlength=self.count)
        self.starts: Ints = np.cumsum(self.sizes) - self.sizes
        if not self.sizes.all():
            raise InputError(
                f"ch{self.sizes.argmin()} holds none of the sweep's {len(positions)} bins: "
                "give fewer --channels, or a wider --spacing"
            )

    def levels_db(self, bins_db: Floats) -> Floats:
        """From [reading, bin of the log] to [reading, channel]."""
        return _mean_db(bins_db[:, self.used], self.starts).round(6)


class _Overview(NamedTuple):
    """What a first pass over the log finds."""

    quiets: list[Quiet]
    # The share of each channel's readings that its quiet cluster holds.
    quiet_share: Floats
    # Bins that have no number in any sweep, as when a recorder blanks DC.
    blank: Flags


def _first_pass(log: PowerLog, channels: LogChannels) -> _Overview:
    rng = np.random.default_rng(0)
    parts = []
    whole_decibels = True
    blank = np.ones(log.spool.width, dtype=bool)
    for _, bins_db in log.batches():
        drawn = rng.random(len(bins_db)) * log.spool.rows < _SAMPLE_READINGS
        parts.append(channels.levels_db(bins_db[drawn]))
        has_number = np.isfinite(bins_db)
        whole_decibels = whole_decibels and not (bins_db[has_number] % 1).any()
        blank &= ~has_number.any(axis=0)
    sample = np.concatenate(parts)
    known = np.isfinite(sample).sum(axis=0)
    if not known.any():
        raise InputError("every level is missing")
    least_spread_db = _ROUNDING_DB if whole_decibels else _DRIFT_DB
    quiets = [log_floor.quiet_level(column, least_spread_db) for column in sample.T]
    share = np.array([quiet.readings for quiet in quiets]) / np.maximum(known, 1)
    return _Overview(quiets, share, blank[channels.used])


def _quiet_spectrum_db(log: PowerLog, channels: LogChannels, quiets: list[Quiet]) -> Floats:
    """Each bin's mean power over the sweeps in which its channel was at its quiet level."""
    ceiling = np.array([quiet.level_db + 2 * quiet.spread_db for quiet in quiets])
    power, counts = np.zeros((2, log.spool.width))
    for _, bins_db in log.batches():
        counted = np.isfinite(bins_db)
        counted[:, channels.used] &= (channels.levels_db(bins_db) <= ceiling)[:, channels.of_bin]
        power += np.where(counted, 10 ** (bins_db / 10), 0).sum(axis=0)
        counts += counted.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(10 * np.log10(power / counts))


def _surroundings(log: PowerLog, channels: LogChannels, quiets: list[Quiet]) -> Surroundings:
    quiet_db = np.array([quiet.level_db for quiet in quiets])
    if not (log.bins and channels.grid):
        # Columns have no order in frequency, so the quietest speak for all.
        lowest = np.nanpercentile(quiet_db, 10, method="lower")
        return Surroundings(np.full(channels.count, lowest), np.zeros(channels.count))
    spectrum_db = _quiet_spectrum_db(log, channels, quiets)
    passband_db = np.where(log.bins.in_passband, spectrum_db, np.nan)
    frequencies = log.bins.frequencies_hz
    parts = []
    for edges in channels.grid.edges_hz:
        low, high = next(span for span in log.bins.ranges_hz if span[0] <= edges.mean() <= span[1])
        inside = (frequencies >= low) & (frequencies <= high)
        parts.append(log_floor.band_floor_db(frequencies[inside], passband_db[inside], edges))
    band_db = np.concatenate(parts)
    ripple = log_floor.ripple_db(passband_db)
    by_channel = np.split(spectrum_db[channels.used], channels.starts[1:])
    # In more sweeps than these the spread shows in time, where spurs do not add to it.
    sweeps = np.median([quiet.readings for quiet in quiets])
    return Surroundings(
        band_floor_db=np.where(np.isnan(band_db), quiet_db, band_db),
        peak_lift_db=np.array([log_floor.peak_lift_db(part, ripple) for part in by_channel]),
        spread_db=ripple * np.sqrt(sweeps / np.median(channels.sizes)) if sweeps < 5 else 0.0,
        adjacent=True,
    )


class _Overflows:
    """Finds the channels that a bin without a number may hide a signal in.

    rtl_power's sums overflow in the strongest bins, and print as NaN. A lone NaN in noise is a
    stray. One is taken for an overflow if it is beside another, or beside a strong bin, or if the
    same bin has none in the sweep before or after.
    """

    def __init__(self, channels: LogChannels, floor_db: Floats, blank: Flags) -> None:
        self._channels = channels
        self._strong_db = (floor_db + _STRONG_DB)[channels.of_bin]
        self._blank = blank
        self._before = np.zeros((1, len(blank)), dtype=bool)

    def suspects(self, bins_db: Floats) -> Flags:
        """From levels [sweep, used bin] to flags [sweep, channel]."""
        lacking = bins_db == NO_NUMBER
        strong = np.pad(bins_db > self._strong_db, ((0, 0), (1, 1)))
        again = np.vstack([self._before, lacking[:-1]])
        again[:-1] |= lacking[1:]
        again &= ~self._blank
        self._before = lacking[-1:]
        suspect = lacking & (strong[:, :-2] | strong[:, 2:] | again)
        return np.asarray(np.logical_or.reduceat(suspect, self._channels.starts, 1))


def _floor_warnings(floors: Floors, overview: _Overview, busy_share: float) -> list[str]:
    warnings = []
    if floors.steady.any():
        warnings.append(
            f"never down at the floor nearby, so taken to hold a steady signal: "
            f"{channel_list(floors.steady)}. A high floor would look the same; "
            "if it is that, give --own-floors"
        )
    if floors.raised.any():
        warnings.append(
            f"a little above the floor nearby, and taken for a higher floor: "
            f"{channel_list(floors.raised)}. A weak steady signal would look the same; "
            "--threshold-db sets one threshold for all"
        )
    thin = (overview.quiet_share < _THIN_SHARE) & (overview.quiet_share > 0) & ~floors.steady
    if thin.any():
        warnings.append(
            f"the floor rests on under {_THIN_SHARE:.0%} of the readings: {channel_list(thin)}. "
            "If those are dropouts, give --threshold-db"
        )
    one_level = (overview.quiet_share[overview.quiet_share > 0] > 0.99).all()
    if one_level and busy_share <= 0.01:
        warnings.append(
            "the level hardly changes, and is taken for noise. A steady signal over the whole "
            "band would look the same; if it is that, give --threshold-db"
        )
    return warnings


def _picture_columns(channels: LogChannels) -> Ints:
    """The first bin of each of the waterfall's columns, which are equal parts of a channel."""
    each = int(max(1, min(_PICTURE_COLUMNS // channels.count, channels.sizes.min())))
    within = np.arange(each) * channels.sizes[:, None] // each
    return np.asarray(channels.starts[:, None] + within).ravel()


def judge_log(
    log: PowerLog,
    channels: LogChannels,
    detection: Detection,
    own_floors: bool,
    verdicts: Verdicts,
    draw: bool,
    progress: Callable[[], None],
) -> tuple[Floors, list[str]]:
    """Adds every reading's states to `verdicts`. Returns the floors and thresholds, and warnings.

    With `own_floors`, each channel's quiet level is its floor, whatever its neighbours show.
    """
    overview = _first_pass(log, channels)
    if own_floors:
        quiet_db = np.array([quiet.level_db for quiet in overview.quiets])
        around = Surroundings(quiet_db, np.zeros(channels.count))
    else:
        around = _surroundings(log, channels, overview.quiets)
    floors = log_floor.choose_floors(overview.quiets, around, detection.pfa)
    if detection.threshold_db is not None:
        floors = floors._replace(threshold_db=np.full(channels.count, detection.threshold_db))
    columns = _picture_columns(channels)
    if draw:
        verdicts.picture = Picture(log.slots, channels.count, len(columns), (0, channels.count))
    overflows = _Overflows(channels, floors.floor_db, overview.blank)
    overflowed = np.zeros(channels.count, dtype=bool)
    for slots, all_bins_db in log.batches():
        levels_db = channels.levels_db(all_bins_db)
        bins_db = all_bins_db[:, channels.used]
        suspect = overflows.suspects(bins_db) if log.bins else np.zeros_like(levels_db, bool)
        overflowed |= suspect.any(axis=0)
        unmeasured = np.logical_or.reduceat(np.isnan(bins_db), channels.starts, 1)
        states = np.full(levels_db.shape, IDLE, dtype=np.int8)
        states[unmeasured | np.isnan(levels_db + floors.threshold_db)] = UNKNOWN
        states[levels_db > floors.threshold_db + 1e-9] = BUSY
        states[suspect & np.isfinite(levels_db)] = BUSY
        verdicts.add(slots, states, levels_db)
        if verdicts.picture:
            verdicts.picture.add_spectra(slots, _mean_db(bins_db, columns))
        progress()
    warnings = []
    if overflowed.any():
        warnings.append(
            f"bins overflowed in {channel_list(overflowed)}, and are taken for strong "
            "signals; record with less gain"
        )
    if detection.threshold_db is None:
        busy_share = verdicts.busy.sum() / max(verdicts.known.sum(), 1)
        warnings += _floor_warnings(floors, overview, busy_share)
    return floors, warnings
