"""How a mini-slot is drawn, in the live display and in the report."""

import numpy as np

from .arrays import BUSY, IDLE, States
from .feedback import GOOD
from .score import PENDING, Row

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
UNSEEN = _UNKNOWN


def cells(row: Row, chosen: int | None) -> States:
    """For each channel, its place in `LEGEND`."""
    codes = np.select([row.state == IDLE, row.state == BUSY], [_IDLE, _BUSY], _UNKNOWN)
    if chosen is not None and 0 <= chosen < len(codes) and codes[chosen] == _IDLE:
        codes[chosen] = _CHOSEN
    if row.sent and row.result != PENDING:
        codes[row.channel] = (
            _COLLISION if row.collided else _GOOD if row.result == GOOD else _FAILED
        )
    return codes.astype(np.int8)
