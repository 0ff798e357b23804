"""One channel's parameters."""

from dataclasses import dataclass

from ..errors import require_count, require_probability
from .fading import Fading, stationary_belief
from .laws import ALWAYS_IDLE, Law

MAX_CHANNELS = 1024


@dataclass(frozen=True)
class Start:
    """The first mini-slot. Without a belief, fading starts in its stationary distribution."""

    busy: bool = False
    age: int = 0
    belief: float | None = None

    def __post_init__(self) -> None:
        require_count("age", self.age, 0, 10**9)
        if self.belief is not None:
            require_probability("belief", self.belief)


@dataclass(frozen=True)
class Channel:
    """A channel's primary user, its fading, and how both start. The default is always idle and
    good."""

    occupancy: Law = ALWAYS_IDLE
    fading: Fading = Fading()
    start: Start = Start()

    @property
    def start_belief(self) -> float:
        if self.start.belief is None:
            return float(stationary_belief(self.fading.p, self.fading.r))
        return self.start.belief
