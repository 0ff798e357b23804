"""One channel's exact states from control slot to control slot, and the matrices between them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..model.arrays import Flags, Floats, Ints
from ..model.channel import Channel
from ..model.fading import Fading, propagate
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


def selection(targets: Ints, weights: ArrayLike, columns: int) -> Matrix:
    """A matrix whose row i has one entry, in column `targets[i]`."""
    values = np.broadcast_to(weights, targets.shape).astype(float)
    return sparse.csr_matrix(
        (values, targets, np.arange(len(targets) + 1)), (len(targets), columns)
    )


def nearest(nodes: Floats, values: Floats) -> Ints:
    return np.asarray(np.searchsorted((nodes[1:] + nodes[:-1]) / 2, values))


def along_axes(matrices: Sequence[Matrix], values: Floats) -> Floats:
    """Applies one matrix along each axis."""
    for matrix in matrices:
        values = (matrix @ values.reshape(matrix.shape[1], -1)).T
    return values.reshape([matrix.shape[0] for matrix in matrices])


def on_axis(values: Any, axis: int, axes: int) -> Any:
    return np.reshape(values, [-1 if index == axis else 1 for index in range(axes)])


class Occupancies:
    """States are coded as 2 * age + busy. Ages stop growing at `oldest`."""

    def __init__(self, law: Law, mini_slots: int, oldest: int = UNBOUNDED) -> None:
        self._law, self._mini_slots = law, mini_slots
        self._oldest = np.array([min(oldest, settled_age(law, busy)) for busy in (False, True)])

    def code(self, busy: Any, age: Any) -> Ints:
        busy = np.asarray(busy, dtype=np.int64)
        return np.asarray(2 * np.minimum(age, self._oldest[busy]) + busy)

    def every_code(self) -> Ints:
        return np.sort(
            np.concatenate([self.code(b, np.arange(self._oldest[b] + 1)) for b in (0, 1)])
        )

    def idle_through(self, codes: Ints) -> Floats:
        ages = np.minimum(codes[:, None] // 2 + np.arange(self._mini_slots), self._oldest[0])
        return idle_through(self._law.stay(False, ages)) * (codes % 2 == 0)[:, None]

    def advance(self, codes: Ints) -> tuple[Ints, Matrix, list[Matrix]]:
        """The next control slot's states, the matrix to them, and its idle rows split up by the
        mini-slot of the last packet."""
        ahead = np.arange(self._mini_slots + 1)
        continued = self.code(codes[:, None] % 2, codes[:, None] // 2 + ahead)
        fresh = [self.code(busy, ahead[:-1]) for busy in (0, 1)]
        every = np.unique(np.concatenate([continued.ravel(), *fresh]))
        busy, age = every % 2, every // 2
        stay = np.where(busy, self._law.stay(True, age), self._law.stay(False, age))
        older = np.minimum(np.searchsorted(every, self.code(busy, age + 1)), len(every) - 1)
        keep = selection(older, stay, len(every))
        flip = selection(np.searchsorted(every, 1 - busy), 1 - stay, len(every))
        step = keep + flip

        start = selection(np.searchsorted(every, codes), 1.0, len(every))
        whole, still_idle = start, sparse.diags(1.0 * (codes % 2 == 0)) @ start
        returned = [sparse.csr_matrix(np.eye(1, len(every), int(np.searchsorted(every, 1))))]
        stopping = []
        for _ in range(self._mini_slots - 1):
            returned.append(returned[-1] @ step)
            stopping.append(sparse.csr_matrix((still_idle @ (1 - stay))[:, None]))
            whole, still_idle = whole @ step, still_idle @ keep
        stops = [chance @ returned[-1 - last] for last, chance in enumerate(stopping)]
        following = np.unique(np.concatenate([continued[:, -1], *fresh]))
        kept = np.searchsorted(every, following)
        return following, (whole @ step)[:, kept], [m[:, kept] for m in (*stops, still_idle @ step)]


class Stage(NamedTuple):
    """One channel in one control slot. The matrices lead to the next, and the last has none."""

    idle: Flags
    age: Ints
    belief: Floats
    reward: Floats
    rested: Matrix = None
    used: Matrix = None


def distinct(beliefs: Iterable[Floats]) -> Floats:
    ordered = np.sort(np.concatenate([np.ravel(values) for values in beliefs]))
    _, first = np.unique(np.round(ordered / _ROUNDING), return_index=True)
    return np.asarray(ordered[first])


def observed_beliefs(fading: Fading, steps: Ints) -> Floats:
    """Rows: the beliefs so many mini-slots after a bad packet, and after a good one."""
    return propagate(np.array([[0.0], [1.0]]), fading.p, fading.r, steps)


def describe(occupancies: Occupancies, fading: Fading, codes: Ints, beliefs: Floats) -> Stage:
    """Every pair of an occupancy state and a belief, the belief varying fastest."""
    reward = expected_packets(occupancies.idle_through(codes)[:, None], beliefs, fading.p, fading.r)
    paired = np.repeat(codes, len(beliefs))
    return Stage(paired % 2 == 0, paired // 2, np.tile(beliefs, len(codes)), reward.ravel())


def transitions(
    fading: Fading, whole: Matrix, stops: list[Matrix], beliefs: Floats, following: Floats
) -> tuple[Matrix, Matrix]:
    """Between pairs as `describe` lays them out: when the channel rests, and when it is used."""
    mini_slots, columns = len(stops), len(following)
    drifted = nearest(following, propagate(beliefs, fading.p, fading.r, mini_slots))
    rested, used = sparse.kron(whole, selection(drifted, 1.0, columns), "csr"), 0
    landings = nearest(following, observed_beliefs(fading, mini_slots - np.arange(mini_slots)))
    for last, stop in enumerate(stops):
        good = propagate(beliefs, fading.p, fading.r, last)
        after_bad, after_good = (np.full(len(beliefs), node) for node in landings[:, last])
        seen = selection(after_bad, 1 - good, columns) + selection(after_good, good, columns)
        used = used + sparse.kron(stop, seen, "csr")
    return rested, used


def stages(channel: Channel, mini_slots: int, horizon: int) -> list[Stage]:
    """Only the states that can be reached from the channel's start."""
    occupancies, fading = Occupancies(channel.occupancy, mini_slots), channel.fading
    codes = occupancies.code([channel.start.busy], channel.start.age)
    beliefs, reached, result = np.array([channel.start_belief]), np.array([0]), []
    fresh = observed_beliefs(fading, 1 + np.arange(mini_slots))
    for remaining in range(horizon, 0, -1):
        stage = Stage(
            *(column[reached] for column in describe(occupancies, fading, codes, beliefs)[:4])
        )
        if remaining > 1:
            codes, whole, stops = occupancies.advance(codes)
            following = distinct([propagate(beliefs, fading.p, fading.r, mini_slots), fresh])
            rested, used = (
                m[reached] for m in transitions(fading, whole, stops, beliefs, following)
            )
            beliefs, reached = following, np.unique((rested + used).nonzero()[1])
            stage = stage._replace(rested=rested[:, reached], used=used[:, reached])
        result.append(stage)
    return result
