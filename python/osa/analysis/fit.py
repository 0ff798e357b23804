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
from .slot_length import Gaps

MIN_SLOTS = 20
# The trace is cut into this many stretches; the odd ones and the even ones each test the others.
_STRETCHES = 10
# A law with more parameters must predict the held-out steps better by this many nats.
_SIMPLICITY = 3.0
# Every age that a table can tell apart, and fine bins beyond.
_AGES = np.union1d(age_nodes(256, 1.03, 2**29), BIN_AGES)
_CHUNK_ROWS = 1 << 16
_ALWAYS_BUSY = MarkovLaw(stay_idle=0.0, stay_busy=1.0)


class Steps(NamedTuple):
    """Steps from one mini-slot to the next, indexed [busy, bin of `_AGES`]."""

    seen: Floats
    ended: Floats

    def observed(self, busy: bool) -> tuple[Ints, Floats, Floats]:
        """The ages at which steps were seen, their number, and how many ended the period."""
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
    """What a trace shows of one channel."""

    # The rows in which it is known, and the busy share of them.
    known: int
    duty: float | None
    # Lengths of the idle and of the busy periods that were seen from start to end.
    periods: tuple[Ints, Ints]
    gaps: Gaps
    steps: Steps
    # By law: held-out log-likelihood per step, and the law fitted to the whole trace.
    held_out: dict[str, float]
    laws: dict[str, Law]
    best: str

    @property
    def channel(self) -> Channel:
        """With the best law. Idle needs evidence, so one that was hardly seen is always busy."""
        if self.duty is None or self.known < MIN_SLOTS:
            return Channel(_ALWAYS_BUSY, start=Start(busy=True))
        return Channel(self.laws[self.best], start=Start(busy=self.duty > 0.5))


class _Counted(NamedTuple):
    """One channel's steps, in the odd and in the even stretches, and its periods."""

    halves: list[Steps]
    periods: tuple[Ints, Ints]
    gaps: Gaps
    # Rows, by state: idle, busy.
    rows: Ints


def _count(column: States) -> _Counted:
    """Goes through a channel a chunk at a time, so that memory grows only with its periods."""
    counts = np.zeros((2, 4 * len(_AGES)))
    rows = np.zeros(2, dtype=np.int64)
    lengths: list[list[Ints]] = [[], [], [], []]
    last_began = 0
    for first in range(0, len(column), _CHUNK_ROWS):
        state = np.ascontiguousarray(column[first : first + _CHUNK_ROWS])
        if (state == UNKNOWN).all():
            continue
        slot = first + np.arange(len(state))
        following = np.append(column[first + 1 : first + 1 + len(state)], UNKNOWN)[: len(state)]
        changed = np.diff(state, prepend=column[first - 1] if first else UNKNOWN) != 0
        began = np.maximum.accumulate(np.where(changed, slot, last_began))
        last_began = began[-1]
        age = slot - began
        # A censored period began unseen, so its age is only a lower bound.
        censored = (began == 0) | (column[began - 1] == UNKNOWN)
        usable = countable(state, age, censored, following)
        ended = (following != state) & (following != UNKNOWN)
        half = slot * _STRETCHES // len(column) % 2
        cell = (2 * half + state) * len(_AGES) + np.searchsorted(_AGES, age, "right") - 1
        counts[0] += np.bincount(cell[usable], minlength=counts.shape[1])
        counts[1] += np.bincount(cell[usable & ended], minlength=counts.shape[1])
        idle, busy = state == IDLE, state == BUSY
        rows += idle.sum(), busy.sum()
        whole = ended & ~censored
        last_rows = (whole & idle, whole & busy, ended & idle, idle & (following == UNKNOWN))
        for kind, last in zip(lengths, last_rows, strict=True):
            kind.append((age[last] + 1).astype(np.int32))
    idle_periods, busy_periods, ended_gaps, cut_gaps = (
        np.concatenate([np.empty(0, np.int32), *kind]) for kind in lengths
    )
    seen, ends = counts.reshape(2, 2, 2, -1)
    halves = [Steps(seen[half], ends[half]) for half in range(2)]
    return _Counted(halves, (idle_periods, busy_periods), Gaps(ended_gaps, cut_gaps), rows)


def _markov(steps: Steps) -> MarkovLaw:
    stay = 1 - (steps.ended.sum(axis=1) + 0.5) / (steps.seen.sum(axis=1) + 1)
    return MarkovLaw(*stay.round(9).tolist())


def _most_likely(
    make: Callable[..., Law], first: Floats, highest: list[float], steps: Steps
) -> Law:
    """The law `make(*parameters)` of most likelihood, sought from `first` up to `highest`."""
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
    """Every law for every channel. The tables borrow from each other where counts are thin."""
    counts = StayCounts(len(channels))
    starts = np.searchsorted(_AGES, BIN_AGES)
    counts.exposure += np.add.reduceat([steps.seen for steps in channels], starts, axis=2)
    counts.endings += np.add.reduceat([steps.ended for steps in channels], starts, axis=2)
    hazards = counts.hazards()[0]
    return [
        _parametric(steps) | {"table": counts.table(i, hazards)} for i, steps in enumerate(channels)
    ]


def survey(trace: States) -> list[Survey]:
    """Fits every law to each channel of `trace`, and chooses by two-fold cross-validation."""
    counted = [_count(column) for column in trace.T]
    known = [int(channel.rows.sum()) for channel in counted]
    if max(known) < MIN_SLOTS:
        raise InputError(
            f"ch{np.argmax(known)} is known in {max(known)} mini-slots, and no channel in more; "
            f"fitting needs {MIN_SLOTS}"
        )
    halves = [channel.halves for channel in counted]
    wholes = [Steps(odd.seen + even.seen, odd.ended + even.ended) for odd, even in halves]
    trained = [_fit_all([pair[half] for pair in halves]) for half in range(2)]
    surveys = []
    for i, laws in enumerate(_fit_all(wholes)):
        scores = {
            name: sum(
                halves[i][1 - half].log_likelihood(trained[half][i][name]) for half in range(2)
            )
            for name in laws
        }
        best = next(name for name in laws if scores[name] >= max(scores.values()) - _SIMPLICITY)
        steps = max(wholes[i].seen.sum(), 1)
        surveys.append(
            Survey(
                known=known[i],
                duty=float(counted[i].rows[BUSY] / known[i]) if known[i] else None,
                periods=counted[i].periods,
                gaps=counted[i].gaps,
                steps=wholes[i],
                held_out={name: score / steps for name, score in scores.items()},
                laws=laws,
                best=best,
            )
        )
    return surveys
