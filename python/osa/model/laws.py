"""Occupancy laws: the chance that a channel keeps its state, as a function of the state's age."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..errors import InputError, require_probability, require_range
from .arrays import Floats, Ints

MAX_TABLE_AGES = 65536


def age_nodes(exact: int, ratio: float, oldest: int) -> Ints:
    """Every age below `exact`, then ages growing by `ratio`."""
    nodes = list(range(exact))
    while nodes[-1] < oldest:
        nodes.append(max(nodes[-1] + 1, round(nodes[-1] * ratio)))
    return np.array(nodes)


class Law(Protocol):
    """An occupancy law. Ages are in mini-slots."""

    def stay(self, busy: bool, ages: Ints) -> Floats:
        """For each age, the chance that the next mini-slot has the same state."""


@dataclass(frozen=True)
class AgeLaw:
    """The law of Wang, Murugesan and Zhang: stay with probability 1 / ((age + 1)^u + C)."""

    u: float = 1.0
    c_idle: float = 1.0
    c_busy: float = 2.0

    def __post_init__(self) -> None:
        require_range("u", self.u, 0, 20)
        require_range("c_idle", self.c_idle, 0)
        require_range("c_busy", self.c_busy, 0)

    def stay(self, busy: bool, ages: Ints) -> Floats:
        return 1 / ((ages + 1.0) ** self.u + (self.c_busy if busy else self.c_idle))


@dataclass(frozen=True)
class MarkovLaw:
    """Age does not matter, so periods are geometric."""

    stay_idle: float
    stay_busy: float

    def __post_init__(self) -> None:
        require_probability("stay_idle", self.stay_idle)
        require_probability("stay_busy", self.stay_busy)

    def stay(self, busy: bool, ages: Ints) -> Floats:
        return np.full(np.shape(ages), float(self.stay_busy if busy else self.stay_idle))


@dataclass(frozen=True)
class HeavyTailLaw:
    """Lomax periods: one outlasts x mini-slots with probability (1 + x / scale)^-shape."""

    shape_idle: float
    scale_idle: float
    shape_busy: float
    scale_busy: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_range(name, value, 1e-6, 1e9)

    def stay(self, busy: bool, ages: Ints) -> Floats:
        shape = self.shape_busy if busy else self.shape_idle
        scale = self.scale_busy if busy else self.scale_idle
        return np.exp(-shape * np.log1p(1 / (scale + ages)))


@dataclass(frozen=True)
class TableLaw:
    """Stay probabilities listed from age 0. The last one holds for every later age."""

    stay_idle: tuple[float, ...]
    stay_busy: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, table in vars(self).items():
            if not 1 <= len(table) <= MAX_TABLE_AGES:
                raise InputError(f"{name} must list from 1 to {MAX_TABLE_AGES} probabilities")
            for age, value in enumerate(table):
                # Learners make long tables often, so the usual case is kept cheap.
                if type(value) is not float or not 0 <= value <= 1:
                    require_probability(f"{name}[{age}]", value)

    def stay(self, busy: bool, ages: Ints) -> Floats:
        table = np.asarray(self.stay_busy if busy else self.stay_idle, dtype=float)
        return table[np.minimum(ages, len(table) - 1)]


LAWS: dict[str, type] = {
    "age": AgeLaw,
    "markov": MarkovLaw,
    "heavy-tailed": HeavyTailLaw,
    "table": TableLaw,
}

ALWAYS_IDLE = MarkovLaw(stay_idle=1.0, stay_busy=0.0)
