"""The scheduler's settings."""

from dataclasses import dataclass

from ...errors import require_choice, require_count, require_probability, require_range
from ...model.plan import ON_RETURN


@dataclass(frozen=True)
class Scheduling:
    """`[scheduler]`: the policy, what it is told, and what it aims for."""

    policy: str = "planner"
    model: str = "learned"
    discount: float = 0.9
    horizon: int = 6
    all_busy: str = "wait"
    max_collision: float = 1.0
    on_return: str = "wait"

    def __post_init__(self) -> None:
        require_choice("model", self.model, ("known", "learned"))
        require_range("discount", self.discount, 0, 1)
        require_count("horizon", self.horizon, 1, 10_000)
        require_choice("all_busy", self.all_busy, ("wait", "stop"))
        require_choice("on_return", self.on_return, ON_RETURN)
        require_probability("max_collision", self.max_collision)
