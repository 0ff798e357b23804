"""One channel's exact states from control slot to control slot, and the matrices between them."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Flags, Floats, Ints
from ..model.channel import Channel
from ..model.fading import Fading, observed_beliefs, propagate
from ..model.laws import Law, MarkovLaw, TableLaw
from ..model.reward import expected_packets, idle_through

Matrix = Any
_ROUNDING = 1e-14
UNBOUNDED = 2**40


def settled_age(law: Law, busy: bool) -> int:
    """The age from which the law no longer changes."""
    if isinstance(law, TableLaw):
        return len(law.stay_busy if busy else law.stay_idle) - 1
    return 0 if isinstance(law, MarkovLaw) else UNBOUNDED


def settled_steps(fading: Fading, tolerance: float = _ROUNDING) -> int:
    """The mini-slots after which an observation is forgotten to within `tolerance`."""
    memory = abs(fading.p - fading.r)
    if memory >= 1:
        return UNBOUNDED
    return math.ceil(math.log(tolerance) / math.log(memory)) if memory > tolerance else 0


class Moves(NamedTuple):
    """A sparse matrix with equally long rows: the column and the value of each entry.

    Building SciPy's matrices costs far more than using them, so that is done once, at the end.
    """

    targets: Ints
    chances: Floats

    def matrix(self, columns: int) -> Matrix:
        """As a SciPy matrix."""
        possible = self.chances > 0
        ends = np.append(0, np.cumsum(possible.sum(axis=1)))
        entries = self.chances[possible], self.targets[possible], ends
        return sparse.csr_matrix(entries, (len(possible), columns))


def nearest(nodes: Floats, values: Floats) -> Ints:
    """For each value, the index of the nearest of the sorted `nodes`."""
    return np.asarray(np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values))


def along_axes(matrices: Sequence[Matrix], values: Floats) -> Floats:
    """Applies one matrix along each axis."""
    for matrix in matrices:
        values = (matrix @ values.reshape(matrix.shape[1], -1)).T
    return values.reshape([matrix.shape[0] for matrix in matrices])


def on_axis(values: Any, axis: int, axes: int) -> Any:
    """A vector, shaped to broadcast along one of so many axes."""
    return np.reshape(values, [-1 if index == axis else 1 for index in range(axes)])


class Occupancies:
    """States are coded as 2 * age + busy. Ages stop growing at `oldest`."""

    def __init__(self, law: Law, mini_slots: int, oldest: int = UNBOUNDED) -> None:
        self._law, self._mini_slots = law, mini_slots
        self._oldest = np.array([min(oldest, settled_age(law, busy)) for busy in (False, True)])

    def code(self, busy: Any, age: Any) -> Ints:
        """The codes of these states."""
        busy = np.asarray(busy, dtype=np.int64)
        return np.asarray(2 * np.minimum(age, self._oldest[busy]) + busy)

    def every_code(self) -> Ints:
        """All codes, sorted. The ages must be bounded."""
        return np.sort(
            np.concatenate([self.code(b, np.arange(self._oldest[b] + 1)) for b in (0, 1)])
        )

    def idle_through(self, codes: Ints) -> Floats:
        """By state and mini-slot, the chance of being idle from the start of the control slot to
        there."""
        ages = codes[:, None] // 2 + np.arange(self._mini_slots)
        return idle_through(self._stay(False, ages)) * (codes % 2 == 0)[:, None]

    def _stay(self, busy: bool, ages: Ints) -> Floats:
        return self._law.stay(busy, np.minimum(ages, self._oldest[int(busy)]))

    @functools.cached_property
    def _after_flip(self) -> Floats:
        """Indexed [new state, step of the flip]: the chances of the fresh states at the end."""
        stay = np.array([self._stay(busy, np.arange(self._mini_slots)) for busy in (False, True)])
        chances = np.zeros((self._mini_slots, 2, 2, self._mini_slots))
        chances[-1, [0, 1], [0, 1], 0] = 1
        for step in range(self._mini_slots - 1, 0, -1):
            chances[step - 1, ..., 1:] = (chances[step] * stay)[..., :-1]
            chances[step - 1, ..., 0] = (chances[step] * (1 - stay)).sum(axis=-1)[:, ::-1]
        return chances.reshape(self._mini_slots, 2, -1).swapaxes(0, 1)

    def advance(
        self, codes: Ints, following: Ints | None = None
    ) -> tuple[Ints, Moves, list[Moves]]:
        """The next control slot's states, the moves to them, and those from idle states split up
        by the mini-slot of the last packet.

        A period either lasts the whole control slot, or ends and leaves a fresh state.
        """
        ahead = np.arange(self._mini_slots)
        busy = (codes % 2 == 1)[:, None]
        ages = codes[:, None] // 2 + ahead
        stay = np.where(busy, self._stay(True, ages), self._stay(False, ages))
        through = idle_through(stay)
        flips, lasts = through * (1 - stay), (through * stay)[:, -1:]
        fresh = np.tile(self.code([[0], [1]], ahead).ravel(), (len(codes), 1))
        ends = np.hstack([fresh, self.code(busy, ages[:, -1:] + 1)])
        following = np.unique(ends) if following is None else following
        targets = np.searchsorted(following, ends)
        to_idle, to_busy = self._after_flip
        whole = np.hstack([np.where(busy, flips @ to_idle, flips @ to_busy), lasts])
        stops = [
            ~busy * np.hstack([flips[:, [last]] * to_busy[last], lasts * (last == ahead[-1])])
            for last in ahead
        ]
        return following, Moves(targets, whole), [Moves(targets, stop) for stop in stops]


class Stage(NamedTuple):
    """One channel in one control slot. The matrices lead to the next, and the last has none."""

    idle: Flags
    age: Ints
    belief: Floats
    reward: Floats
    rested: Matrix = None
    used: Matrix = None


def distinct(beliefs: Iterable[Floats]) -> Floats:
    """The beliefs, sorted, with those that differ only by rounding merged."""
    ordered = np.sort(np.concatenate([np.ravel(values) for values in beliefs]))
    _, first = np.unique(np.round(ordered / _ROUNDING), return_index=True)
    return np.asarray(ordered[first])


def describe(occupancies: Occupancies, fading: Fading, codes: Ints, beliefs: Floats) -> Stage:
    """Every pair of an occupancy state and a belief, the belief varying fastest."""
    reward = expected_packets(occupancies.idle_through(codes)[:, None], beliefs, fading.p, fading.r)
    paired = np.repeat(codes, len(beliefs))
    return Stage(paired % 2 == 0, paired // 2, np.tile(beliefs, len(codes)), reward.ravel())


def transitions(
    fading: Fading, whole: Moves, stops: list[Moves], beliefs: Floats, following: Floats, rows: Ints
) -> tuple[Moves, Moves]:
    """From the `rows` of the pairs that `describe` lays out: when the channel rests, and when it
    is used."""
    mini_slots = len(stops)
    state, belief = np.divmod(rows, len(beliefs))
    ahead = np.arange(mini_slots)
    first = whole.targets[state] * len(following)
    drifted = nearest(following, propagate(beliefs[belief], fading.p, fading.r, mini_slots))
    landings = nearest(following, observed_beliefs(fading, mini_slots - ahead))
    good = propagate(beliefs[belief, None], fading.p, fading.r, ahead)
    targets, chances = [], []
    for last, stop in enumerate(stops):
        possible = np.flatnonzero(stop.chances.any(axis=0))
        for landing, seen in zip(
            landings[:, last], (1 - good[:, [last]], good[:, [last]]), strict=True
        ):
            targets.append(first[:, possible] + landing)
            chances.append(stop.chances[state[:, None], possible] * seen)
    rested = Moves(first + drifted[:, None], whole.chances[state])
    return rested, Moves(np.hstack(targets), np.hstack(chances))


def stages(channel: Channel, mini_slots: int, horizon: int) -> list[Stage]:
    """Only the states that can be reached from the channel's start."""
    occupancies = Occupancies(channel.occupancy, mini_slots)
    fading = channel.fading
    codes = occupancies.code([channel.start.busy], channel.start.age)
    beliefs = np.array([channel.start_belief])
    reached = np.array([0])
    result = []
    fresh = observed_beliefs(fading, 1 + np.arange(mini_slots))
    for remaining in range(horizon, 0, -1):
        stage = Stage(
            *(column[reached] for column in describe(occupancies, fading, codes, beliefs)[:4])
        )
        if remaining > 1:
            codes, whole, stops = occupancies.advance(codes)
            following = distinct([propagate(beliefs, fading.p, fading.r, mini_slots), fresh])
            both = transitions(fading, whole, stops, beliefs, following, reached)
            beliefs = following
            reached = np.unique(np.concatenate([m.targets[m.chances > 0] for m in both]))
            rested, used = (
                Moves(np.searchsorted(reached, m.targets), m.chances).matrix(len(reached))
                for m in both
            )
            stage = stage._replace(rested=rested, used=used)
        result.append(stage)
    return result
