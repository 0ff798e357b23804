"""Array types, and the codes for a channel's state in a mini-slot."""

import functools
from typing import Any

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


# NumPy's reductions and constructors take longer to start than a mini-slot's few channels take to
# go through. These stand in for them in code that runs in every mini-slot.


def any_set(flags: Flags) -> bool:
    return 1 in flags.tobytes()


@functools.lru_cache(maxsize=64, typed=True)
def filled(count: int, value: bool | int) -> NDArray[Any]:
    """Flags for a `value` that is a bool, and else states. The array is shared, so read-only."""
    array = np.full(count, value, dtype=bool if isinstance(value, bool) else np.int8)
    array.flags.writeable = False
    return array
