"""How a mini-slot is drawn, in the live display and in the report."""

import numpy as np

from ..model.arrays import BUSY, IDLE, States
from ..model.packets import GOOD, PENDING, Row

# Okabe and Ito's colours, which stay apart for colour-blind readers.
LEGEND = {
    "idle": "#ffffff",
    "primary user": "#9aa0a6",
    "not sensed": "#efe6cf",
    "chosen, silent": "#9fd4f3",
    "good packet": "#009e73",
    "failed packet": "#e69f00",
    "collision": "#b2182b",
}
_IDLE, _BUSY, _UNKNOWN, _CHOSEN, _GOOD, _FAILED, _COLLISION = range(len(LEGEND))


def _cells(row: Row, chosen: int | None) -> States:
    """For each channel, its place in `LEGEND`."""
    codes = np.select([row.state == IDLE, row.state == BUSY], [_IDLE, _BUSY], _UNKNOWN)
    if chosen is not None and 0 <= chosen < len(codes) and codes[chosen] == _IDLE:
        codes[chosen] = _CHOSEN
    if row.sent and row.result != PENDING:
        codes[row.channel] = (
            _COLLISION if row.collided else _GOOD if row.result == GOOD else _FAILED
        )
    return codes.astype(np.int8)


class Timeline:
    """The last `slots` mini-slots. Those for which no row came were not sensed."""

    def __init__(self, slots: int, channels: int) -> None:
        # Rings, indexed by mini-slot.
        self._cells = np.full((slots, channels), _UNKNOWN, dtype=np.int8)
        self._good = np.zeros(slots, dtype=bool)
        self.newest = -1

    def add(self, row: Row, chosen: int | None) -> None:
        """A row may correct an earlier one."""
        slots = len(self._good)
        if row.slot <= self.newest - slots:
            return
        skipped = np.arange(max(self.newest + 1, row.slot - slots), row.slot) % slots
        self._cells[skipped], self._good[skipped] = _UNKNOWN, False
        self._cells[row.slot % slots] = _cells(row, chosen)
        self._good[row.slot % slots] = row.result == GOOD
        self.newest = max(self.newest, row.slot)

    @property
    def cells(self) -> States:
        """A row per mini-slot, oldest first."""
        return np.roll(self._cells, -self.newest - 1, axis=0)

    @property
    def throughput(self) -> float:
        return float(self._good.sum() / max(min(self.newest + 1, len(self._good)), 1))
