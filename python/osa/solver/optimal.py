"""The optimal stationary policy for a few known channels, as a table over truncated states."""

import functools
import math

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..model.channel import Channel
from ..model.fading import stationary_belief
from ..model.reward import idle_through
from ..policy.protocol import Policy, Setup, View
from . import chains
from .exact import action_values, backup

MAX_TABLE_STATES = 1_000_000
_MAX_CHANNEL_STATES = 20_000
_TOLERANCES = [10 ** (-tenths / 4) for tenths in range(24, 1, -1)]
_OLDEST = 4096
_MAX_SWEEPS = 400


def _age_errors(channel: Channel) -> Floats:
    """By the oldest age kept: the mean error per mini-slot from holding the law fixed beyond it."""
    stay = np.array(
        [channel.occupancy.stay(busy, np.arange(2 * _OLDEST)) for busy in (False, True)]
    )
    share = idle_through(stay)
    older = np.cumsum(share[:, ::-1], axis=1)[:, ::-1] / share.sum()
    highest, lowest = (
        f.accumulate(stay[:, ::-1], axis=1)[:, ::-1] for f in (np.maximum, np.minimum)
    )
    return np.asarray(((older - share / share.sum()) * (highest - lowest)).sum(axis=0)[:_OLDEST])


class _Truncated:
    """One channel's states, cut off where that errs by `tolerance` or less per control slot."""

    def __init__(self, channel: Channel, mini_slots: int, tolerance: float) -> None:
        fading = channel.fading
        errors = mini_slots * _age_errors(channel)
        oldest = min(int(np.count_nonzero(errors > tolerance)), _OLDEST - 1)
        steps = chains.settled_steps(fading, tolerance)
        # A chain that never forgets has no beliefs but those of its first steps.
        endless = steps == chains.UNBOUNDED
        self.error = errors[oldest] + (0 if endless else abs(fading.p - fading.r) ** max(steps, 1))
        seen = chains.observed_beliefs(
            fading, 1 + np.arange(2 if endless else min(steps, _OLDEST * 8))
        )
        self.beliefs = chains.distinct([seen, stationary_belief(fading.p, fading.r)])
        self.occupancies = chains.Occupancies(channel.occupancy, mini_slots, oldest)
        self.codes = self.occupancies.every_code()
        self._fading = fading
        self.size = len(self.codes) * len(self.beliefs)

    def stage(self) -> chains.Stage:
        """These states, with the matrices that lead back to them."""
        _, whole, stops = self.occupancies.advance(self.codes, self.codes)
        every = np.arange(self.size)
        moves = chains.transitions(self._fading, whole, stops, self.beliefs, self.beliefs, every)
        described = chains.describe(self.occupancies, self._fading, self.codes, self.beliefs)
        return described._replace(
            rested=moves[0].matrix(self.size), used=moves[1].matrix(self.size)
        )

    def state(self, busy: bool, age: int, belief: Floats) -> int:
        """The index of the nearest state."""
        node = np.searchsorted(self.codes, self.occupancies.code(busy, age))
        return int(node * len(self.beliefs) + chains.nearest(self.beliefs, belief))


def _truncate(channels: tuple[Channel, ...], mini_slots: int) -> list[_Truncated]:
    """The finest truncation of each channel that keeps the joint table within its limit."""
    size = 2.0 ** min(len(channels), 1000)
    for tolerance in _TOLERANCES if size <= MAX_TABLE_STATES else ():
        truncated = [_Truncated(channel, mini_slots, tolerance) for channel in channels]
        size = math.prod(one.size for one in truncated)
        if size <= MAX_TABLE_STATES and max(one.size for one in truncated) <= _MAX_CHANNEL_STATES:
            return truncated
    raise InputError(
        f'policy "optimal" would need a table of {size:.1e} states or more for these '
        f'{len(channels)} channels, over the limit of {MAX_TABLE_STATES:.0e}; use "planner"'
    )


@functools.lru_cache(maxsize=2)
def _solve(
    channels: tuple[Channel, ...], mini_slots: int, discount: float
) -> tuple[list[_Truncated], Ints]:
    """Value iteration. Returns the truncated channels, and the best channel in each joint state."""
    truncated = _truncate(channels, mini_slots)
    slot = [one.stage() for one in truncated]
    values = backup(slot, None, discount, False)
    for _ in range(_MAX_SWEEPS):
        values, earlier = backup(slot, values, discount, False), values
        if np.ptp(values - earlier) < 1e-5:
            break
    scores = [
        np.where(chains.on_axis(slot[channel].idle, channel, len(slot)), action, -np.inf)
        for channel, action in enumerate(action_values(slot, values, discount))
    ]
    return truncated, np.argmax(scores, axis=0)


class Optimal(Policy):
    """`truncation_error` is how far the table's model is from the true one: the long-run mean, per
    control slot, of the errors in stay probabilities and beliefs that cutting off states causes."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if setup.known is None:
            raise InputError('policy "optimal" needs model = "known" under [scheduler]')
        self._truncated, self._table = _solve(setup.known, setup.mini_slots, setup.discount)
        self.truncation_error = float(sum(one.error for one in self._truncated))

    def choose(self, view: View) -> int:
        idle = view.idle.tolist()
        state = [
            one.state(channel not in idle, view.age[channel], view.belief[channel])
            for channel, one in enumerate(self._truncated)
        ]
        return int(self._table[tuple(state)])
