"""Energy detection at a chosen false-alarm rate."""

import math

import numpy as np
from scipy import special

from ..errors import require_count, require_range
from ..model.arrays import UNKNOWN, Flags, Floats, States
from .noise_floor import HISTORY_SLOTS, NoiseFloor
from .spectrum import Layout

WARM_UP_SLOTS = 4
# A busy verdict is marginal below the threshold for a false-alarm rate this many times lower.
_MARGINAL = 1e-3


def threshold_factor(samples: Floats, floor_weight: Floats, pfa: float) -> Floats:
    """Threshold over floor, where the floor is itself an average of `floor_weight` mini-slots."""
    return np.asarray(1 / special.fdtri(2 * samples * floor_weight, 2 * samples, pfa))


class Detector:
    """With `calibration_slots`, that many first mini-slots are noise and fix the floor for good.
    With `threshold_db`, that power is every channel's threshold, and no floor is sought.
    """

    def __init__(
        self, layout: Layout, pfa: float, calibration_slots: int, threshold_db: float | None
    ) -> None:
        require_count("calibration_slots", calibration_slots, 0, HISTORY_SLOTS)
        self._channels = len(layout.channels)
        self._floor = NoiseFloor(layout)
        self._calibration_slots = calibration_slots
        self._first: list[Floats] | None = []
        self._decided: tuple[Floats, bool] | None = None
        self._unknown = np.full(self._channels, UNKNOWN, dtype=np.int8)
        self._nowhere = np.zeros(self._channels, dtype=bool)
        self.set_targets(pfa, threshold_db)

    def set_targets(self, pfa: float, threshold_db: float | None) -> None:
        require_range("pfa", pfa, 1e-9, 0.5)
        require_range("threshold_db", threshold_db or 0, -300, 300)
        self._pfa, self._threshold_db = pfa, threshold_db
        self._set_thresholds()

    def prime(self, powers: Floats) -> None:
        """Finds the floor from rows read ahead, so that a recording's first rows get verdicts."""
        usable = [row for row in powers[:, self._floor.cells] if self._usable(row)]
        if usable:
            self._begin(np.array(usable))

    def decide(self, powers: Floats) -> tuple[States, Flags]:
        """Takes the channels' powers then the gaps'. Gives states, and which are marginal."""
        cells = powers[self._floor.cells]
        if not self._usable(cells):
            return self._unknown, self._nowhere
        channels = cells[: self._channels]
        busy = channels > self.threshold
        state, marginal = busy.view(np.int8), busy & (channels < self._certain)
        if self._threshold_db is not None:
            return state, marginal
        if self._first is not None:
            self._first.append(cells)
            if len(self._first) >= (self._calibration_slots or WARM_UP_SLOTS):
                self._begin(np.array(self._first))
            return self._unknown, self._nowhere
        if not self._calibration_slots:
            fall = self._floor.fall(cells)
            if fall < 1:
                # At a lower gain, a signal could hide under the threshold.
                state = np.where(
                    ~busy & (channels > fall * self._floor.level[: len(busy)]), self._unknown, state
                )
            self._decided = cells, fall < 1
        return state, marginal

    def adapt(self) -> None:
        """Call after each `decide`: lets the floor follow that mini-slot, which can take long."""
        decided, self._decided = self._decided, None
        if decided and self._floor.add(*decided):
            self._set_thresholds()

    @staticmethod
    def _usable(cells: Floats) -> bool:
        """Exact silence comes from a dead sensor, never from an idle channel."""
        return bool(cells.min() > 0) and math.isfinite(cells.max())

    def _begin(self, first: Floats) -> None:
        if self._calibration_slots:
            self._floor.calibrate(first[: self._calibration_slots])
        else:
            self._floor.prime(first)
        self._first = None
        self._set_thresholds()

    def _set_thresholds(self) -> None:
        if self._threshold_db is not None:
            self.threshold = np.full(self._channels, 10 ** (self._threshold_db / 10))
            self._certain = self.threshold
            return
        floor, mine = self._floor, slice(self._channels)
        self.threshold, self._certain = (
            floor.level[mine] * threshold_factor(floor.samples[mine], floor.weight[mine], pfa)
            for pfa in (self._pfa, self._pfa * _MARGINAL)
        )
