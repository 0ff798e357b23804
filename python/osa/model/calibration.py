"""A receiver's noise, measured with no signal present."""

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """Arrays have an entry for each of the N channels, and then for the N + 1 gaps."""

    # The mean power in one channel's width, full scale being 1.
    level: Floats
    # The relative variance of that power, beyond what Gaussian noise explains.
    jitter: Floats
    # The receiver's gain at the time, if it is known.
    gain_db: float | None = None
