"""A survey of a trace: each channel's duty and periods, and the law that predicts it best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..errors import InputError
from ..learning.stay_counts import BIN_AGES, StayCounts, countable
from ..model.arrays import BUSY, IDLE, UNKNOWN, Floats, Ints, States
from ..model.channel import Channel, Start
from ..model.laws import AgeLaw, HeavyTailLaw, Law, MarkovLaw, age_nodes

MIN_SLOTS = 20
# The trace is cut into this many stretches; the odd ones and the even ones each test the others.
_STRETCHES = 10
# A law with more parameters must predict the held-out steps better by this many nats.
_SIMPLICITY = 3.0
# Every age that a table can tell apart, and fine bins beyond.
_AGES = np.union1d(age_nodes(256, 1.03, 2**29), BIN_AGES)


class Steps(NamedTuple):
    """Steps from one mini-slot to the next, indexed [busy, bin of `_AGES`]."""

    seen: Floats
    ended: Floats

    def observed(self, busy: bool) -> tuple[Ints, Floats, Floats]:
        present = self.seen[int(busy)] > 0
        return _AGES[present], self.seen[int(busy), present], self.ended[int(busy), present]

    def log_likelihood(self, law: Law) -> float:
        total = 0.0
        for busy in (False, True):
            ages, seen, ended = self.observed(busy)
            stay = np.clip(law.stay(busy, ages), 1e-9, 1 - 1e-9)
            total += float((seen - ended) @ np.log(stay) + ended @ np.log1p(-stay))
        return total


class Survey(NamedTuple):
    duty: float
    # Lengths of the idle and of the busy periods that were seen from start to end.
    periods: tuple[Ints, Ints]
    steps: Steps
    # By law: held-out log-likelihood per step, and the law fitted to the whole trace.
    held_out: dict[str, float]
    laws: dict[str, Law]
    best: str

    @property
    def channel(self) -> Channel:
        return Channel(self.laws[self.best], start=Start(busy=self.duty > 0.5))


def _count(state: States) -> tuple[list[Steps], tuple[Ints, Ints]]:
    """The steps of the two halves, and the whole periods."""
    slot = np.arange(len(state))
    began = np.maximum.accumulate(np.where(np.diff(state, prepend=2) != 0, slot, 0))
    age, censored = slot - began, (began == 0) | (state[began - 1] == UNKNOWN)
    usable = countable(state[:-1], age[:-1], censored[:-1], state[1:])
    ended = (state[1:] != state[:-1])[usable]
    state, age, censored, slot = (x[:-1][usable] for x in (state, age, censored, slot))
    half = slot * _STRETCHES // len(began) % 2
    cell = (2 * half + state) * len(_AGES) + np.searchsorted(_AGES, age, "right") - 1
    seen, ends = (
        np.bincount(cell, w, 4 * len(_AGES)).reshape(2, 2, -1) * 1.0 for w in (None, ended)
    )
    whole = ended & ~censored
    periods = age[whole & (state == IDLE)] + 1, age[whole & (state == BUSY)] + 1
    return [Steps(seen[i], ends[i]) for i in range(2)], periods


def _markov(steps: Steps) -> MarkovLaw:
    stay = 1 - (steps.ended.sum(axis=1) + 0.5) / (steps.seen.sum(axis=1) + 1)
    return MarkovLaw(*stay.round(9).tolist())


def _most_likely(
    make: Callable[..., Law], first: Floats, highest: list[float], steps: Steps
) -> Law:
    scale = max(steps.seen.sum(), 1)
    bounds = [(np.log(1e-4), np.log(value)) for value in highest]
    found = optimize.minimize(
        lambda logs: -steps.log_likelihood(make(*np.exp(logs))) / scale,
        np.log(np.clip(first, 1e-4, highest)),
        bounds=bounds,
        method="L-BFGS-B",
        options={"ftol": 1e-12, "gtol": 1e-8},
    )
    return make(*(float(f"{value:.5g}") for value in np.exp(found.x)))


def _parametric(steps: Steps) -> dict[str, Law]:
    """Simplest first."""
    markov = _markov(steps)
    idle, busy = 1 / (1 - np.array([markov.stay_idle, markov.stay_busy]) + 1e-9)
    return {
        "markov": markov,
        "age": _most_likely(AgeLaw, np.ones(3), [19, 1e4, 1e4], steps),
        "heavy-tailed": _most_likely(
            HeavyTailLaw, np.array([2, idle, 2, busy]), [1e3, 1e8] * 2, steps
        ),
    }


def _fit_all(channels: list[Steps]) -> list[dict[str, Law]]:
    counts, starts = StayCounts(len(channels)), np.searchsorted(_AGES, BIN_AGES)
    counts.exposure += np.add.reduceat([steps.seen for steps in channels], starts, axis=2)
    counts.endings += np.add.reduceat([steps.ended for steps in channels], starts, axis=2)
    hazards = counts.hazards()[0]
    return [
        _parametric(steps) | {"table": counts.table(i, hazards)} for i, steps in enumerate(channels)
    ]


def survey(trace: States) -> list[Survey]:
    known = (trace != UNKNOWN).sum(axis=0)
    if known.min() < MIN_SLOTS:
        raise InputError(
            f"ch{known.argmin()} is known in {known.min()} mini-slots; fitting needs {MIN_SLOTS}"
        )
    halves, periods = zip(
        *(_count(np.ascontiguousarray(column)) for column in trace.T), strict=True
    )
    wholes = [Steps(odd.seen + even.seen, odd.ended + even.ended) for odd, even in halves]
    trained = [_fit_all([pair[half] for pair in halves]) for half in range(2)]
    duty, surveys = (trace == BUSY).sum(axis=0) / known, []
    for i, laws in enumerate(_fit_all(wholes)):
        scores = {
            name: sum(
                halves[i][1 - half].log_likelihood(trained[half][i][name]) for half in range(2)
            )
            for name in laws
        }
        best = next(name for name in laws if scores[name] >= max(scores.values()) - _SIMPLICITY)
        per_step = {name: score / max(wholes[i].seen.sum(), 1) for name, score in scores.items()}
        surveys.append(Survey(float(duty[i]), periods[i], wholes[i], per_step, laws, best))
    return surveys
