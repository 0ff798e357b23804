"""Array types, and the codes for a channel's state in a mini-slot."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
States = NDArray[np.int8]

IDLE = 0
BUSY = 1
UNKNOWN = -1
# Only from listening: busy, and strong enough to spill over the other channels.
LOUD = 2
