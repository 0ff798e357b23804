"""Exact values over a finite horizon.

Channels are independent and occupancy ignores the action, so a value function is an array with an
axis per channel, and a backup applies one small matrix along each axis.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..model.channel import Channel
from .chains import Stage, along_axes, on_axis, settled_age, settled_steps, stages

MAX_STATES = 60_000_000
# In arithmetic operations: about a minute's worth.
MAX_WORK = 3e10
_MAX_CHANNEL_WORK = 3e8
_MAX_CHANNELS = 16
_TIE = 1e-12

# From a channel's number, its stage and the control slots left: a priority for each of its states.
Ranking = Callable[[int, Stage, int], Floats]


class Problem(NamedTuple):
    """A finite-horizon problem: `horizon` control slots of `mini_slots` each, discounted per
    control slot."""

    channels: Sequence[Channel]
    mini_slots: int
    horizon: int
    discount: float
    # Whether reward ends for good once every channel is busy.
    stop: bool


def too_large(problem: Problem, log10_states: float) -> InputError:
    """The refusal for a problem with so many states per control slot."""
    exponent, mantissa = divmod(log10_states, 1)
    return InputError(
        f"too large to solve exactly: {len(problem.channels)} channels, mini_slots = "
        f"{problem.mini_slots} and horizon = {problem.horizon} give up to "
        f"{10**mantissa:.1f}e{exponent:.0f} states per control slot (the limits are "
        f"{MAX_STATES:.0e} states and {MAX_WORK:.0e} operations); shorten the horizon, or use "
        "`osa compare`, which runs the planner at any size beside an upper bound"
    )


def occupancy_states(channel: Channel, elapsed: int) -> int:
    """How many occupancy states a channel can be in, at most, after `elapsed` mini-slots."""
    settled = sum(settled_age(channel.occupancy, busy) + 1 for busy in (False, True))
    return min(2 * elapsed + 1, settled)


def plan_stages(problem: Problem) -> list[list[Stage]]:
    """By control slot, then channel. Refuses a large problem before building anything large."""
    elapsed = (problem.horizon - 1) * problem.mini_slots
    most = [
        occupancy_states(c, elapsed) * (2 * min(elapsed, settled_steps(c.fading)) + 1)
        for c in problem.channels
    ]
    log10_most = sum(map(math.log10, most))
    # Each stage costs a few sparse products per mini-slot, however small it is.
    building = sum((size + 2000) * 4 * problem.mini_slots * problem.horizon for size in most)
    # Dropping the states that cannot be reached saves a factor of five a channel at best.
    hopeless = log10_most - 0.7 * len(most) > math.log10(MAX_STATES)
    if len(most) > _MAX_CHANNELS or hopeless or building > _MAX_CHANNEL_WORK:
        raise too_large(problem, log10_most)
    built = {c: stages(c, problem.mini_slots, problem.horizon) for c in set(problem.channels)}
    slots = [list(slot) for slot in zip(*(built[c] for c in problem.channels), strict=True)]
    sizes = [math.prod(len(stage.idle) for stage in slot) for slot in slots]
    if max(sizes) > MAX_STATES or 8 * problem.mini_slots * len(most) * sum(sizes) > MAX_WORK:
        raise too_large(problem, math.log10(max(sizes)))
    return slots


def action_values(slot: Sequence[Stage], later: Floats | None, discount: float) -> Iterator[Floats]:
    """For each channel in turn, the value of using it. Meaningless where it is busy."""
    for chosen, stage in enumerate(slot):
        reward = on_axis(stage.reward, chosen, len(slot))
        if later is None:
            yield reward
            continue
        matrices = [s.used if i == chosen else s.rested for i, s in enumerate(slot)]
        value = along_axes([discount * matrices[0], *matrices[1:]], later)
        value += reward
        yield value


def _best(slot: Sequence[Stage], actions: Iterator[Floats], values: Floats) -> None:
    """Fills `values` with the best action among the idle channels."""
    for channel, action in enumerate(actions):
        np.maximum(
            values, action, out=values, where=on_axis(slot[channel].idle, channel, len(slot))
        )


def _average(slot: Sequence[Stage], actions: Iterator[Floats], values: Floats) -> None:
    """Fills `values` with the mean action over the idle channels."""
    idle = [on_axis(stage.idle, channel, len(slot)) for channel, stage in enumerate(slot)]
    for action, usable in zip(actions, idle, strict=True):
        np.add(values, action, out=values, where=usable)
    values /= np.maximum(functools.reduce(np.add, [mask.astype(np.int8) for mask in idle]), 1)


def _ranked(
    ranks: list[Floats], slot: Sequence[Stage], actions: Iterator[Floats], values: Floats
) -> None:
    """Fills `values` with the action of the idle channel that ranks highest; the lowest of those
    that tie."""
    leader = np.array(-np.inf)
    for channel, action in enumerate(actions):
        rank = on_axis(np.where(slot[channel].idle, ranks[channel], -np.inf), channel, len(slot))
        np.copyto(values, action, where=rank > leader + _TIE)
        if channel + 1 < len(slot):
            leader = np.maximum(leader, rank)


def backup(
    slot: Sequence[Stage],
    later: Floats | None,
    discount: float,
    stop: bool,
    combine: Callable[[Sequence[Stage], Iterator[Floats], Floats], None] = _best,
) -> Floats:
    """The values in one control slot, an axis per channel, from `later`, which is None after the
    last. `combine` says how the channels' action values make a state's value."""
    values = np.zeros([len(stage.idle) for stage in slot])
    combine(slot, action_values(slot, later, discount), values)
    busy = [np.flatnonzero(~stage.idle) for stage in slot]
    if later is not None and not stop and all(len(rows) for rows in busy):
        waiting = [stage.rested[rows] for stage, rows in zip(slot, busy, strict=True)]
        values[np.ix_(*busy)] = discount * along_axes(waiting, later)
    return values


class Solver:
    """Exact values of `problem`, in discounted packets. `states` is the largest number in any
    control slot."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._slots = plan_stages(problem)
        self.states = max(math.prod(len(stage.idle) for stage in slot) for slot in self._slots)

    def optimal(self) -> tuple[float, list[float | None]]:
        """The value, and each channel's Q-value for the first control slot; None if it is busy."""
        problem = self._problem
        first = self._slots[0]
        later = None
        for slot in reversed(self._slots[1:]):
            later = backup(slot, later, problem.discount, problem.stop)
        actions = zip(first, action_values(first, later, problem.discount), strict=True)
        q_values = [float(action.item()) if stage.idle[0] else None for stage, action in actions]
        return float(backup(first, later, problem.discount, problem.stop).item()), q_values

    def value(self, ranking: Ranking | None) -> float:
        """Of using the idle channel that ranks highest; with no ranking, one picked at random."""
        problem = self._problem
        later = None
        for remaining, slot in enumerate(reversed(self._slots), 1):
            ranks = (
                [ranking(i, stage, remaining) for i, stage in enumerate(slot)] if ranking else []
            )
            combine = functools.partial(_ranked, ranks) if ranking else _average
            later = backup(slot, later, problem.discount, problem.stop, combine)
        assert later is not None
        return float(later.item())


def greedy_ranking(channel: int, stage: Stage, remaining: int) -> Floats:
    """Ranks states by the packets expected in this control slot."""
    return stage.reward
