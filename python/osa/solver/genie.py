"""The optimum when every channel's fading is reported along with the last packet.

All reports are then equally old. So the beliefs are one number, the report's age in mini-slots,
and a bit per channel: whether it was good then. The value is found backward from the last control
slot. Using a channel earns its expected packets, and ends at some mini-slot, which fixes the next
report's age. The later value is averaged over that mini-slot, over every channel's next occupancy,
and over the bits that the report will bring. With every channel busy, the report only grows older.
"""

import functools
import math

import numpy as np

from ..model.arrays import Floats
from ..model.fading import observed_beliefs, propagate
from ..model.reward import expected_packets
from .chains import Matrix, Occupancies, along_axes, on_axis, settled_steps
from .exact import MAX_STATES, MAX_WORK, Problem, occupancy_states, too_large

# The report age that stands for "none yet".
_UNREPORTED = 0
# What a call on tiny arrays costs, in operations.
_OVERHEAD = 30_000

# Value arrays, by the age of the report.
Values = dict[int, Floats]


def _oldest_report(problem: Problem) -> int:
    """The age beyond which reports need not be told apart."""
    if problem.stop:
        return problem.mini_slots
    forgotten = max(settled_steps(channel.fading) for channel in problem.channels)
    return max(problem.mini_slots, min(forgotten, (problem.horizon - 1) * problem.mini_slots))


def check_genie_size(problem: Problem) -> None:
    """Raises `InputError`, before any work, if `genie_value` would pass the limits."""
    elapsed = (problem.horizon - 1) * problem.mini_slots
    count = len(problem.channels)
    size = math.prod(2 * occupancy_states(channel, elapsed) for channel in problem.channels)
    ages = _oldest_report(problem)
    work = (size + _OVERHEAD) * ages * problem.horizon * problem.mini_slots * count**2
    if size * ages > MAX_STATES or work > MAX_WORK:
        raise too_large(problem, math.log10(size * ages))


class _Recursion:
    """The backward recursion. A value array has N occupancy axes, and then N bit axes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._count = len(problem.channels)
        self._oldest_report = _oldest_report(problem)
        self._chains = [Occupancies(c.occupancy, problem.mini_slots) for c in problem.channels]
        # Indexed [control slot][channel]: the occupancy states that can be reached, the matrix
        # to the next control slot's, and that matrix split by the mini-slot of the last packet.
        self._states = [
            [
                chain.code([channel.start.busy], channel.start.age)
                for chain, channel in zip(self._chains, problem.channels, strict=True)
            ]
        ]
        self._onward: list[list[Matrix]] = []
        self._stopping: list[list[list[Matrix]]] = []
        for _ in range(problem.horizon - 1):
            self._add_control_slot()

    def _add_control_slot(self) -> None:
        states, onward, stopping = [], [], []
        for chain, now in zip(self._chains, self._states[-1], strict=True):
            following, whole, stops = chain.advance(now)
            states.append(following)
            onward.append(whole.matrix(len(following)))
            stopping.append([stop.matrix(len(following)) for stop in stops])
        self._states.append(states)
        self._onward.append(onward)
        self._stopping.append(stopping)

    def backup(self, slot: int, later: Values) -> Values:
        """The values in control slot `slot`, from those in the next; empty after the last."""
        problem = self._problem
        idle = [
            on_axis(states % 2 == 0, channel, 2 * self._count)
            for channel, states in enumerate(self._states[slot])
        ]
        after_use = [self._after_use(slot, channel, later) for channel in range(self._count)]
        values = {}
        for report_age in range(min(self._oldest_report, slot * problem.mini_slots) + 1):
            # Indexed [mini-slot][channel].
            beliefs = [self._beliefs(slot, report_age, k) for k in range(problem.mini_slots)]
            best = np.zeros([*map(len, self._states[slot]), *map(len, beliefs[0])])
            for channel in range(self._count):
                future = sum(map(self._over_reports, beliefs, after_use[channel]))
                value = self._reward(slot, channel, beliefs[0][channel]) + future
                np.maximum(best, value, out=best, where=idle[channel])
            if later and not problem.stop:
                waited = self._over_occupancy(self._onward[slot], later[self._aged(report_age)])
                np.copyto(best, waited, where=~functools.reduce(np.logical_or, idle))
            values[report_age] = best
        return values

    def _aged(self, report_age: int) -> int:
        """After a control slot without a packet."""
        if report_age == _UNREPORTED:
            return _UNREPORTED
        return min(report_age + self._problem.mini_slots, self._oldest_report)

    def _beliefs(self, slot: int, report_age: int, mini_slot: int) -> list[Floats]:
        """Per channel, the chance that this mini-slot is good, for each value of its bit."""
        channels = self._problem.channels
        if report_age == _UNREPORTED:
            steps = slot * self._problem.mini_slots + mini_slot
            return [propagate([c.start_belief], c.fading.p, c.fading.r, steps) for c in channels]
        age = np.array(report_age + mini_slot)
        return [observed_beliefs(c.fading, age).ravel() for c in channels]

    def _reward(self, slot: int, channel: int, belief: Floats) -> Floats:
        """The packets expected, along this channel's two axes."""
        fading = self._problem.channels[channel].fading
        sending = self._chains[channel].idle_through(self._states[slot][channel])
        reward = expected_packets(sending[:, None], belief, fading.p, fading.r)
        shape = [1] * (2 * self._count)
        shape[channel], shape[self._count + channel] = reward.shape
        return reward.reshape(shape)

    def _after_use(self, slot: int, channel: int, later: Values) -> list[Floats]:
        """By the mini-slot of the last packet: the later value of each set of reports, times the
        chance of stopping there."""
        if not later:
            return []
        values = []
        for last, stopping in enumerate(self._stopping[slot][channel]):
            matrices = list(self._onward[slot])
            matrices[channel] = stopping
            values.append(self._over_occupancy(matrices, later[self._problem.mini_slots - last]))
        return values

    def _over_occupancy(self, matrices: list[Matrix], values: Floats) -> Floats:
        """The discounted mean over the next control slot's occupancy."""
        unchanged_bits = map(np.eye, values.shape[self._count :])
        return self._problem.discount * along_axes([*matrices, *unchanged_bits], values)

    def _over_reports(self, beliefs: list[Floats], values: Floats) -> Floats:
        """The mean over the new bits, as a function of the old ones."""
        for good in beliefs:
            # Each pass takes the first bit axis away, and appends the old bit's axis at the end.
            values = np.tensordot(values, np.array([1 - good, good]), axes=(self._count, 0))
        return values


def genie_value(problem: Problem) -> float:
    """The genie's discounted packets over the horizon. Refuses a problem that is too large."""
    check_genie_size(problem)
    recursion = _Recursion(problem)
    values: Values = {}
    for slot in reversed(range(problem.horizon)):
        values = recursion.backup(slot, values)
    return float(values[_UNREPORTED].item())
