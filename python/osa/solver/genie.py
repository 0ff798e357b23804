"""The optimum when every channel's fading is reported along with the last packet.

All reports are then equally old, so the beliefs are one age and a bit per channel. Values are kept
by that age, with an axis per channel's occupancy and then an axis per channel's bit.
"""

import functools
import math

import numpy as np

from ..model.arrays import Floats
from ..model.fading import observed_beliefs, propagate
from ..model.reward import expected_packets
from .chains import Occupancies, along_axes, on_axis, settled_steps
from .exact import MAX_STATES, MAX_WORK, Problem, occupancy_states, too_large

# The report age that stands for "none yet".
_UNREPORTED = 0
# What a call on tiny arrays costs, in operations.
_OVERHEAD = 30_000


def _oldest_report(problem: Problem) -> int:
    if problem.stop:
        return problem.mini_slots
    forgotten = max(settled_steps(channel.fading) for channel in problem.channels)
    return max(problem.mini_slots, min(forgotten, (problem.horizon - 1) * problem.mini_slots))


def check_genie_size(problem: Problem) -> None:
    elapsed, count = (problem.horizon - 1) * problem.mini_slots, len(problem.channels)
    size = math.prod(2 * occupancy_states(channel, elapsed) for channel in problem.channels)
    ages = _oldest_report(problem)
    work = (size + _OVERHEAD) * ages * problem.horizon * problem.mini_slots * count**2
    if size * ages > MAX_STATES or work > MAX_WORK:
        raise too_large(problem, math.log10(size * ages))


def genie_value(problem: Problem) -> float:
    check_genie_size(problem)
    channels, mini_slots, count = problem.channels, problem.mini_slots, len(problem.channels)
    chains = [Occupancies(channel.occupancy, mini_slots) for channel in channels]
    codes = [
        [chain.code([c.start.busy], c.start.age) for chain, c in zip(chains, channels, strict=True)]
    ]
    moves = []
    for _ in range(problem.horizon - 1):
        advanced = [chain.advance(now) for chain, now in zip(chains, codes[-1], strict=True)]
        codes.append([following for following, _, _ in advanced])
        moves.append(
            [[m.matrix(len(to)) for m in (whole, *stops)] for to, whole, stops in advanced]
        )
    oldest = _oldest_report(problem)

    def beliefs(age: int, slot: int, ahead: int = 0) -> list[Floats]:
        """Per channel, for each value of its bit."""
        if age != _UNREPORTED:
            return [observed_beliefs(c.fading, np.array(age + ahead)).ravel() for c in channels]
        steps = slot * mini_slots + ahead
        return [propagate([c.start_belief], c.fading.p, c.fading.r, steps) for c in channels]

    def over_occupancy(matrices: list[object], values: Floats) -> Floats:
        return problem.discount * along_axes(
            [*matrices, *map(np.eye, values.shape[count:])], values
        )

    def over_reports(chances: list[Floats], values: Floats) -> Floats:
        for good in chances:
            values = np.tensordot(values, np.array([1 - good, good]), axes=(count, 0))
        return values

    later: dict[int, Floats] = {}
    for slot in reversed(range(problem.horizon)):
        idle = [on_axis(now % 2 == 0, i, 2 * count) for i, now in enumerate(codes[slot])]
        through = [chain.idle_through(now) for chain, now in zip(chains, codes[slot], strict=True)]
        rested = [whole for whole, *_ in moves[slot]] if later else []
        # By channel used and mini-slot of its last packet: the value of each set of reports.
        reported = [
            [
                over_occupancy([*rested[:i], stop, *rested[i + 1 :]], later[mini_slots - last])
                for last, stop in enumerate(moves[slot][i][1:] if later else [])
            ]
            for i in range(count)
        ]
        values = {}
        for age in range(min(oldest, slot * mini_slots) + 1):
            now = beliefs(age, slot)
            best = np.zeros([*map(len, codes[slot]), *map(len, now)])
            ahead = [beliefs(age, slot, last) for last in range(mini_slots if later else 0)]
            for i, channel in enumerate(channels):
                fading, shape = channel.fading, [1] * (2 * count)
                reward = expected_packets(through[i][:, None], now[i], fading.p, fading.r)
                shape[i], shape[count + i] = reward.shape
                value = reward.reshape(shape) + sum(map(over_reports, ahead, reported[i]))
                np.maximum(best, value, out=best, where=idle[i])
            if later and not problem.stop:
                waited = over_occupancy(rested, later[age and min(age + mini_slots, oldest)])
                np.copyto(best, waited, where=~functools.reduce(np.logical_or, idle))
            values[age] = best
        later = values
    return float(later[_UNREPORTED].item())
