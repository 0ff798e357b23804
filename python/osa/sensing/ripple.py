"""How far one cell's floor can stand above the others'. More than that is a signal."""

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.calibration import Calibration
from .spectrum import Layout

# Above the gaps at a channel's edges, and above the lowest floor in the band.
_LOCAL_DB = 1.5
_BAND_DB = 3.0
# More for the gap at DC, where a receiver's flicker noise lies.
_FLICKER_DB = 6.0
# In place of all those, once a calibration has shown the receiver's own shape.
_CALIBRATED_DB = 0.5
# How far below the middle of the band a receiver's filter may put a cell, by cycles per sample.
_ROLL_OFF_AT = (0.25, 0.4, 0.42)
_ROLL_OFF_DB = (0, 17, 300)


class Ripple:
    """The shapes that a receiver's noise can have, over the cells that `cells` marks."""

    def __init__(self, layout: Layout, cells: Flags, calibration: Calibration | None) -> None:
        self._cells = cells
        self._channels = len(layout.channels)
        distance = np.abs([cell.frequency for cell in layout.channels + layout.gaps])
        # A lone channel as wide as the band has only rolled-off gaps beside it.
        self._between_gaps = self._channels > 1 or distance[-1] <= _ROLL_OFF_AT[0]
        self._shape: Floats | float = 1.0
        roll_off_db = np.interp(distance, _ROLL_OFF_AT, _ROLL_OFF_DB)[cells]
        at_dc = distance < 1e-9
        at_dc[: self._channels] = False
        local_db = _LOCAL_DB
        band_db: Floats | float = _BAND_DB + _FLICKER_DB * at_dc[cells]
        if calibration:
            self._shape = calibration.level[cells]
            roll_off_db = np.minimum(roll_off_db, _BAND_DB)
            local_db = band_db = _CALIBRATED_DB
        self._roll_off = 10 ** (roll_off_db / 10)
        self._local = 10 ** (local_db / 10)
        self._band = 10 ** (band_db / 10)

    def limits(self, floors: Floats) -> tuple[Floats, Floats]:
        """From each cell's floor at its highest: what the others suggest for each cell, and the
        most that they allow."""
        floors = floors / self._shape
        band = np.min(floors * self._roll_off)
        beside = self._beside(floors)
        suggested = np.minimum(band, beside)
        allowed = np.minimum(band * self._band, beside * self._local)
        return suggested * self._shape, allowed * self._shape

    def _beside(self, floors: Floats) -> Floats:
        """For each channel, the higher of the gaps at its edges. Infinite for the gaps."""
        every = np.full(len(self._cells), np.inf)
        every[self._cells] = floors
        gaps = every[self._channels :]
        beside = np.full(len(floors), np.inf)
        if self._between_gaps:
            beside[: self._channels] = np.maximum(gaps[:-1], gaps[1:])
        return beside
