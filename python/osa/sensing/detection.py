"""Energy detection at a chosen false-alarm rate. Idle needs evidence; busy does not."""

import math

import numpy as np
from scipy import special

from ..errors import require_count, require_range
from ..model.arrays import BUSY, LOUD, UNKNOWN, Flags, Floats, States
from ..model.calibration import Calibration
from .calibrating import calibrate
from .noise_floor import NoiseFloor
from .spectrum import Layout
from .thresholds import LOUD_RATIO, Thresholds, exceeding

WARM_UP_SLOTS = 4
MAX_CALIBRATION_SLOTS = 1024
# A busy verdict is marginal below the threshold for a false-alarm rate this many times lower.
_MARGINAL = 1e-3
# A gap's false alarms fall on two channels, so each gap gets this share of a channel's rate.
_GAP_SHARE = 0.025
# Doubt about the floor raises the threshold no further than for a floor of so many mini-slots.
_LEAST_WEIGHT = 3
_LISTENING_PFA = 1e-4
# For each frame of a last look, which has up to some tens of them.
_LOOK_PFA = 1e-5
# The floor was measured with another window, and drifts: 0.1 dB, in nepers squared.
_LEAST_LISTENING_JITTER = 5e-4
_MOST_SPILL = 1.0


def threshold_factor(samples: Floats, floor_weight: Floats, pfa: float | Floats) -> Floats:
    """Threshold over floor, where the floor is itself an average of `floor_weight` mini-slots."""
    return np.asarray(1 / special.fdtri(2 * samples * floor_weight, 2 * samples, pfa))


def _are_powers(values: list[float]) -> bool:
    """Exact silence comes from a dead sensor, never from an idle channel.

    This and others that run in every mini-slot use lists: NumPy's reductions are slow to start.
    """
    return math.isfinite(sum(values)) and min(values) > 0


class Detector:
    """Call `decide` and then `adapt` for every mini-slot.

    `calibration` is the receiver's own noise; or the first `calibration_slots` are noise, and
    give one. With `threshold_db`, that power is every channel's threshold and no floor is sought.
    With `agc`, every step of the whole band is taken for a change of gain.
    """

    def __init__(
        self,
        layout: Layout,
        pfa: float,
        calibration_slots: int = 0,
        threshold_db: float | None = None,
        calibration: Calibration | None = None,
        agc: bool = False,
    ) -> None:
        require_count("calibration_slots", calibration_slots, 0, MAX_CALIBRATION_SLOTS)
        self._layout = layout
        self._channels = len(layout.channels)
        self._floor = NoiseFloor(layout, calibration)
        self._gaps = np.flatnonzero(self._floor.cells[self._channels :])
        self._calibration_slots = calibration_slots
        self._agc = agc
        self._unknown = np.full(self._channels, UNKNOWN, dtype=np.int8)
        self._nowhere = np.zeros(self._channels, dtype=bool)
        # The mini-slot decided last, until the floor has taken it in.
        self._undigested: Floats | None = None
        # Counts the times that the thresholds have changed by more than the floor's slow drift.
        self.revisions = 0
        self._warm_up(0)
        self.set_targets(pfa, threshold_db)

    @property
    def has_floor(self) -> bool:
        return self._first_rows is None

    @property
    def floor(self) -> Floats:
        """Each channel's noise power; infinite while it is not known."""
        return self._floor.level[: self._channels]

    @property
    def threshold(self) -> Floats:
        """The power above which each channel is busy."""
        if self._threshold_db is not None:
            return np.full(self._channels, 10 ** (self._threshold_db / 10))
        return self.floor * self._factor[: self._channels]

    def set_targets(self, pfa: float, threshold_db: float | None) -> None:
        require_range("pfa", pfa, 1e-9, 0.5)
        require_range("threshold_db", threshold_db or 0, -300, 300)
        self._pfa = pfa
        self._threshold_db = threshold_db
        self._set_factors()

    def announce_gain(self, change_db: float | None, settling_slots: int = 0) -> None:
        """The gain has changed by so much, or by an unknown amount.

        The floor is sought afresh after `settling_slots`. Noise can follow the gain in part, as a
        converter's own noise does not, so the floor is only kept from rising by more.
        """
        self._floor.forget(math.inf if change_db is None else 10 ** (max(change_db, 0) / 10))
        self._warm_up(settling_slots)

    def prime(self, powers: Floats) -> None:
        """Finds the floor from rows read ahead, so that a recording's first rows get verdicts."""
        usable = [row for row in powers if self.is_usable(row)]
        if usable:
            self._begin(np.array(usable))

    def is_usable(self, powers: Floats) -> bool:
        return _are_powers(powers[self._floor.cells].tolist())

    def decide(self, powers: Floats) -> tuple[States, Flags]:
        """From the channels' powers and then the gaps': states, and which are only just busy."""
        cells = powers[self._floor.cells]
        if not _are_powers(cells.tolist()):
            return self._unknown, self._nowhere
        if self._threshold_db is not None:
            return (powers[: self._channels] > self.threshold).view(np.int8), self._nowhere
        if self._first_rows is not None:
            self._collect(powers)
            return self._unknown, self._nowhere
        if self._agc:
            self._floor.follow_gain(cells)
        ratios = cells / self._floor.level
        if not self._floor.is_above(ratios):
            self._undigested = cells
        elif self._floor.is_compressed(cells):
            # At the lower gain, a signal could hide under the threshold.
            busy = self._exceeds(ratios, self._factor)
            return np.where(busy, BUSY, self._unknown).astype(np.int8), self._nowhere
        else:
            self._fall(cells)
            ratios = cells / self._floor.level
        busy = self._exceeds(ratios, self._factor)
        marginal = self._nowhere
        if (ratios > self._factor).tobytes() != (ratios > self._certain_factor).tobytes():
            marginal = busy & ~self._exceeds(ratios, self._certain_factor)
        state = busy.view(np.int8)
        if max(ratios.tolist()) > LOUD_RATIO / 10:
            state = self._doubt_spill(ratios, state)
        return self._doubt_return(cells, state), marginal

    def adapt(self) -> None:
        """Lets the floor follow the mini-slot just decided, which can take long."""
        cells, self._undigested = self._undigested, None
        if cells is not None and self._floor.add(cells):
            self._set_factors()

    def listen(self, powers: Floats, parts: tuple[Layout, ...]) -> States:
        """States in the later `parts` of a mini-slot, from the channels' powers, a row for each.

        A channel far above the floor is `LOUD` instead of busy. Gaps are not looked at: a signal
        there alone does not meet a packet.
        """
        if self._threshold_db is not None:
            ratios = powers / self.threshold
            state = (ratios > 1).view(np.int8)
        elif self._first_rows is None:
            if id(parts) not in self._listening_factors:
                factors = [self._listening_factor(part) for part in parts]
                self._listening_factors[id(parts)] = np.array(factors)
            ratios = powers / self.floor
            state = (ratios > self._listening_factors[id(parts)]).view(np.int8)
        else:
            return np.full(powers.shape, UNKNOWN, dtype=np.int8)
        for index, row in enumerate(ratios.tolist()):
            if not _are_powers(row):
                state[index] = UNKNOWN
            elif max(row) > LOUD_RATIO:
                state[index, ratios[index] > LOUD_RATIO] = LOUD
        return state

    def thresholds(self, slot: int, look: Layout, packet: Layout | None) -> Thresholds | None:
        """The limits after mini-slot `slot`, for a gate whose last look and packet part have these
        layouts. None while there is no floor."""
        floor = self._floor
        if self._threshold_db is not None:
            ones = np.ones(self._channels)
            level = np.full(len(floor.samples), self.threshold[0])
            busy_above = np.append(ones, np.full(len(self._gaps), np.inf))
            limits = level, busy_above, np.zeros(len(level)), floor.samples, ones, ones
            return Thresholds(slot, floor.cells, *limits)
        if not self.has_floor:
            return None
        return Thresholds(
            slot=slot,
            cells=floor.cells,
            floor=floor.level,
            busy_above=self._factor,
            fallen_below=floor.far_below,
            samples=floor.samples,
            look_above=self._listening_factor(look, _LOOK_PFA),
            heard_above=self._listening_factor(packet) if packet else np.inf * self.floor,
        )

    def rise_db(self, powers: Floats) -> float:
        """How far the whole band, gaps included, stands above its floor."""
        return float(
            10 * np.log10(np.quantile(powers[self._floor.cells] / self._floor.level, 0.25))
        )

    def _warm_up(self, settling_slots: int) -> None:
        self.revisions += 1
        self._first_rows: list[Floats] | None = []
        self._settling_slots = settling_slots
        self._undigested = None
        # The floor before its first fall, until the band has risen to it and fallen again.
        self._former: Floats | None = None
        self._has_fallen = False
        self._has_returned = False

    def _collect(self, powers: Floats) -> None:
        assert self._first_rows is not None
        if self._settling_slots:
            self._settling_slots -= 1
            return
        self._first_rows.append(powers)
        if len(self._first_rows) >= (self._calibration_slots or WARM_UP_SLOTS):
            self._begin(np.array(self._first_rows))

    def _begin(self, powers: Floats) -> None:
        if self._calibration_slots:
            powers = powers[: self._calibration_slots]
            self._floor = NoiseFloor(self._layout, calibrate(self._layout, powers))
            self._calibration_slots = 0
        self._floor.forget(1.0)
        self._floor.begin(powers[:, self._floor.cells])
        self._first_rows = None
        self._set_factors()

    def _fall(self, cells: Floats) -> None:
        if not self._has_fallen:
            self._former = self._floor.level
        self._has_fallen = True
        self._floor.fall(cells)
        self._set_factors()

    def _doubt_return(self, cells: Floats, state: States) -> States:
        """A band that is back at its former floor may hold a signal, or the gain may have dipped.
        So it is unknown. If it leaves that level again, it was a signal."""
        if self._former is None:
            return state
        halfway = np.sqrt(self._former * self._floor.level)
        if np.quantile((cells / halfway)[: self._channels], 0.25) < 1:
            if self._has_returned:
                self._former = None
            return state
        self._has_returned = True
        return np.where(self._exceeds(cells / self._former, self._factor), state, -state)

    def _doubt_spill(self, ratios: Floats, state: States) -> States:
        """A channel that is only just busy beside a loud signal may hold nothing but its spill."""
        listed = ratios[: self._channels].tolist()
        most = min((max(listed) - 1) / LOUD_RATIO, _MOST_SPILL)
        for channel, (ratio, factor) in enumerate(zip(listed, self._factor.tolist(), strict=False)):
            if ratio > factor and ratio - 1 < most:
                state[channel] = UNKNOWN
        return state

    def _exceeds(self, ratios: Floats, factor: Floats) -> Flags:
        return exceeding(ratios, factor, self._gaps)

    def _set_factors(self) -> None:
        floor = self._floor
        pfa = np.full(len(floor.samples), self._pfa * _GAP_SHARE)
        pfa[: self._channels] = self._pfa * (1 - 2 * _GAP_SHARE)
        weight = np.maximum(floor.weight, _LEAST_WEIGHT)
        self._factor = threshold_factor(floor.samples, weight, pfa)
        self._certain_factor = threshold_factor(floor.samples, weight, pfa * _MARGINAL)
        self.revisions += 1
        self._listening_factors: dict[int, Floats] = {}

    def _listening_factor(self, part: Layout, pfa: float = _LISTENING_PFA) -> Floats:
        if id(part) not in self._listening_factors:
            floor, mine = self._floor, slice(self._channels)
            theory = np.array([cell.samples for cell in part.channels])
            samples = 1 / (1 / theory + floor.jitter[mine] + _LEAST_LISTENING_JITTER)
            weight = np.maximum(floor.weight[mine], _LEAST_WEIGHT) * floor.samples[mine] / samples
            self._listening_factors[id(part)] = threshold_factor(samples, weight, pfa)
        return self._listening_factors[id(part)]
