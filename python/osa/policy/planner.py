"""The planner: an index over age and belief that looks ahead to the other channels.

Whittle's index charges a channel one fixed price for being used. Here the price is what it really
is: the best index among the channel's rivals, drawn afresh each control slot from a distribution
that the rivals' own problems give. The index is the reward plus the value of what a packet would
reveal. It is defined whether or not the channel is indexable.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.channel import Channel
from ..model.fading import Fading
from ..model.laws import age_nodes
from .arm import Arm
from .chains import Stage
from .exact import Problem, Ranking
from .protocol import Policy, Setup, View

AGES = age_nodes(5, 1.7, 400)
BELIEFS = 17
_NODE_OF_AGE = np.searchsorted(AGES, np.arange(AGES[-1] + 1), "right") - 1
_PRICES = 64
_FINITE_ROUNDS, _SWEEPS = 4, 40
# While learning, one slice of the tables is redone so often; a channel's turn is one rebuild and
# then sweeps. The work is spread evenly and falls on fixed mini-slots.
_SLICE_SLOTS, _SLICES_PER_TURN = 32, 4
# Standard deviations of doubt about a channel's fading that count in its favour.
_OPTIMISM = 1.0


class _Bidder:
    """One channel's problem, against rivals whose best index has the given CDF on `prices`."""

    def __init__(
        self, channel: Channel, mini_slots: int, discount: float, beliefs: int = BELIEFS
    ) -> None:
        self.arm, self._discount = Arm(channel, mini_slots, AGES, beliefs), discount
        self.prices = np.linspace(0, 1.5 * mini_slots, _PRICES)

    def backup(self, values: Floats, rivals: Floats) -> tuple[Floats, Floats]:
        """The values one control slot earlier, and the index."""
        values, index = self.arm.look_ahead(values, self._discount)
        beaten = (np.cumsum(rivals) - rivals) * self.prices[1]
        values[: len(AGES)] += np.interp(index, self.prices, beaten) + np.maximum(
            index - self.prices[-1], 0
        )
        return values, index[..., 0]

    def bids(self, distribution: Floats, index: Floats) -> Floats:
        """The CDF of this channel's index, a busy channel bidding nothing."""
        place = np.clip(index.ravel() / self.prices[1], 0, _PRICES - 1.001)
        below, mass = place.astype(int), distribution[: len(AGES)].ravel()
        upper = mass * (place - below)
        density = np.bincount(below, mass - upper, _PRICES) + np.bincount(below + 1, upper, _PRICES)
        return np.asarray(np.maximum(np.cumsum(density) + distribution[len(AGES) :].sum(), 1e-9))

    def advance(self, distribution: Floats, index: Floats, rivals: Floats) -> Floats:
        return self.arm.advance(distribution, np.interp(index, self.prices, rivals))


def _bonus(tables: Floats, rows: Ints | int, age: Ints, belief: Floats) -> Floats:
    """Looks up tables indexed [row, age node, belief node], interpolating in belief."""
    nodes = tables.shape[-1]
    place = belief * (nodes - 1 - 1e-9)
    below = place.astype(int)
    cell = (rows * len(AGES) + _NODE_OF_AGE.take(age, mode="clip")) * nodes + below
    low = tables.take(cell, mode="clip")
    return np.asarray(low + (place - below) * (tables.take(cell + 1, mode="clip") - low))


def planner_ranking(problem: Problem) -> Ranking:
    """The planner's index when the horizon is finite and so exploring pays less and less."""
    bidders = [
        _Bidder(c, problem.mini_slots, problem.discount, 4 * BELIEFS - 3) for c in problem.channels
    ]
    indices = np.array([[bidder.arm.reward] * problem.horizon for bidder in bidders])
    bids = np.ones((len(bidders), problem.horizon, _PRICES))
    for round_number in range(_FINITE_ROUNDS + 1):
        for number, (bidder, channel) in enumerate(zip(bidders, problem.channels, strict=True)):
            rivals, index = np.delete(bids, number, axis=0).prod(axis=0), indices[number]
            values, distribution = bidder.arm.blank(1), bidder.arm.start(channel)
            for slot in reversed(range(problem.horizon if round_number else 0)):
                values, index[slot] = bidder.backup(values, rivals[slot])
            for slot in range(problem.horizon):
                bids[number, slot] = bidder.bids(distribution, index[slot])
                distribution = bidder.advance(distribution, index[slot], rivals[slot])
    bonuses = indices - [[bidder.arm.reward] for bidder in bidders]

    def ranking(channel: int, stage: Stage, remaining: int) -> Floats:
        slot = problem.horizon - remaining
        return stage.reward + _bonus(bonuses[channel], slot, stage.age, stage.belief)

    return ranking


class _Market:
    """The stationary tables, improved a sweep at a time. Like channels share a row."""

    def __init__(self, copies: Sequence[int], mini_slots: int, discount: float) -> None:
        self._copies, self._mini_slots, self._discount = copies, mini_slots, min(discount, 0.99)
        self._bidders: dict[int, _Bidder] = {}
        self._distributions: dict[int, Floats] = {}
        self._values = np.zeros((len(copies), 2 * len(AGES), BELIEFS, 1))
        self._log_bids = np.zeros((len(copies), _PRICES))
        self._log_best = np.zeros(_PRICES)
        self.bonus = np.zeros((len(copies), len(AGES), BELIEFS))

    def rebuild(self, row: int, channel: Channel) -> None:
        self._bidders[row] = bidder = _Bidder(channel, self._mini_slots, self._discount)
        start = bidder.arm.start(channel)
        settled = np.outer(bidder.arm.long_run(start), start.sum(axis=0))
        self._distributions[row] = (settled + self._distributions.get(row, settled)) / 2

    def sweep(self, row: int) -> None:
        if (bidder := self._bidders.get(row)) is None:
            return
        rivals = np.exp(self._log_best - self._log_bids[row])
        self._values[row], index = bidder.backup(self._values[row], rivals)
        self._distributions[row] = bidder.advance(self._distributions[row], index, rivals)
        bids = np.log(bidder.bids(self._distributions[row], index))
        self._log_best += self._copies[row] * (bids - self._log_bids[row])
        self._log_bids[row], self.bonus[row] = bids, index - bidder.arm.reward


class Planner(Policy):
    """The highest index, with the benefit of the doubt where fading is little known."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._slices = self._sliced_at = 0
        self._view: View | None = None
        if setup.known is None:
            self._rows = np.arange(setup.channels)
            self._market = _Market([1] * setup.channels, setup.mini_slots, setup.discount)
            return
        kinds = [Channel(channel.occupancy, channel.fading) for channel in setup.known]
        copies = Counter(kinds)
        rows = {kind: row for row, kind in enumerate(copies)}
        self._rows = np.array([rows[kind] for kind in kinds])
        self._market = _Market(list(copies.values()), setup.mini_slots, setup.discount)
        for kind, row in rows.items():
            self._market.rebuild(row, kind)
        for row in list(rows.values()) * _SWEEPS:
            self._market.sweep(row)

    def choose(self, view: View) -> int:
        bonus = _bonus(self._market.bonus, self._rows, view.age, view.belief)
        if self.setup.known is None:
            bonus += _OPTIMISM * view.doubt * view.sending.sum(axis=1)
            self._view = view
        return view.best(view.reward + bonus)

    def prepare(self) -> None:
        if (view := self._view) is None or abs(view.slot - self._sliced_at) < _SLICE_SLOTS:
            return
        self._sliced_at = view.slot
        turn, step = divmod(self._slices, _SLICES_PER_TURN)
        row = turn % self.setup.channels
        self._slices += 1
        if step:
            self._market.sweep(row)
        else:
            fading = Fading(float(view.p[row]), float(view.r[row]))
            self._market.rebuild(row, Channel(view.law(row), fading))
