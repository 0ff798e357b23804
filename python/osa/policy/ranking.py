"""Gets an order of preference from a policy, which names only one channel at a time."""

import copy
import dataclasses

import numpy as np

from ..errors import RunError
from ..model.arrays import Floats, Ints
from .protocol import Policy, View

# A policy that gives no scores is asked for at most so many places.
MOST_QUESTIONS = 16


@dataclasses.dataclass(frozen=True)
class _WatchedView(View):
    """Keeps the scores that `best` is given."""

    scored: list[Floats | Ints] = dataclasses.field(default_factory=list, kw_only=True)

    def best(self, scores: Floats | Ints) -> int:
        self.scored.append(scores)
        return super().best(scores)


def _stand_in(policy: Policy) -> Policy:
    """A copy, one level deep, so that a question that is only supposed leaves no mark."""
    twin = copy.copy(policy)
    for name, value in vars(policy).items():
        if isinstance(value, np.ndarray | list | dict | set):
            vars(twin)[name] = value.copy()
    return twin


def _ask(policy: Policy, view: View) -> int:
    channel = policy.choose(view)
    if not isinstance(channel, int | np.integer) or channel not in view.idle.tolist():
        raise RunError(f"{type(policy).__name__} chose {channel!r}, not an idle channel")
    return int(channel)


def rank(policy: Policy, view: View) -> list[int]:
    """`view.idle` as the policy prefers them, best first. The policy itself is not changed.

    One that chooses by `view.best` is asked once, and its scores give the order. Any other is asked
    again without its earlier answers, for the first `MOST_QUESTIONS` places. The rest follow by
    their expected reward.
    """
    twin, watched = _stand_in(policy), _WatchedView(**vars(view))
    ranking = [_ask(twin, watched)]
    if len(watched.scored) == 1:
        by_score = _descending(view.idle, watched.scored[0])
        if by_score[0] == ranking[0]:
            return by_score
    rest = view.idle[view.idle != ranking[0]]
    while len(rest) > 1 and len(ranking) < MOST_QUESTIONS:
        ranking.append(_ask(twin, dataclasses.replace(view, idle=rest)))
        rest = rest[rest != ranking[-1]]
    return ranking + _descending(rest, view.reward)


def _descending(channels: Ints, scores: Floats | Ints) -> list[int]:
    """The lowest channel first, of those that tie."""
    order = np.negative(scores[channels], dtype=float).argsort(kind="stable")
    return list(channels[order].tolist())
