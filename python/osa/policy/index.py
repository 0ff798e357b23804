"""The planner's index for one channel, given how good its rivals are likely to be.

A channel's index is the reward of using it now, plus the value of what its packets would reveal.
That value depends on how often the channel will be chosen later, and so on the rivals. Whittle's
index stands one fixed price in for them. Here the price is a random variable: the best index among
the other channels, drawn afresh each control slot. The channel is used when its own index is
higher, and gains the difference. This index exists whether or not the problem is indexable.

Distributions of an index are CDFs on `PRICES` equal steps. Tables over a channel's states are
indexed [age node, belief node], on the grids of `Arm`.
"""

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.channel import Channel
from ..model.laws import age_nodes
from .arm import Arm

AGES = age_nodes(5, 1.7, 400)
BELIEFS = 17
PRICES = 64
_NODE_OF_AGE = np.searchsorted(AGES, np.arange(AGES[-1] + 1), "right") - 1


class ChannelIndex:
    """One channel's decision problem. `rivals` is always the CDF of the best rival's index."""

    def __init__(
        self, channel: Channel, mini_slots: int, discount: float, beliefs: int = BELIEFS
    ) -> None:
        self.arm = Arm(channel, mini_slots, AGES, beliefs)
        self._discount = discount
        self._prices = np.linspace(0, 1.5 * mini_slots, PRICES)
        self._price_step = self._prices[1]

    def backup(self, values: Floats, rivals: Floats) -> tuple[Floats, Floats]:
        """One step of value iteration: the values a control slot earlier, and the index table."""
        values, index = self.arm.look_ahead(values, self._discount)
        # The expected excess of an index over the price is the integral of the CDF up to it.
        excess = (np.cumsum(rivals) - rivals) * self._price_step
        beyond_grid = np.maximum(index - self._prices[-1], 0)
        values[: len(AGES)] += np.interp(index, self._prices, excess) + beyond_grid
        return values, index[..., 0]

    def index_cdf(self, distribution: Floats, index: Floats) -> Floats:
        """The CDF of this channel's index, from that of its state. A busy channel's index is 0."""
        position = np.clip(index.ravel() / self._price_step, 0, PRICES - 1.001)
        step = position.astype(int)
        mass = distribution[: len(AGES)].ravel()
        upper = mass * (position - step)
        density = np.bincount(step, mass - upper, PRICES) + np.bincount(step + 1, upper, PRICES)
        busy = distribution[len(AGES) :].sum()
        return np.asarray(np.maximum(np.cumsum(density) + busy, 1e-9))

    def advance(self, distribution: Floats, index: Floats, rivals: Floats) -> Floats:
        """The state's distribution a control slot later, the channel being used when it leads."""
        return self.arm.advance(distribution, np.interp(index, self._prices, rivals))


def look_up(tables: Floats, rows: Ints | int, age: Ints, belief: Floats) -> Floats:
    """Reads tables indexed [row, age node, belief node], interpolating in belief."""
    nodes = tables.shape[-1]
    position = belief * (nodes - 1 - 1e-9)
    node = position.astype(int)
    cell = (rows * len(AGES) + _NODE_OF_AGE.take(age, mode="clip")) * nodes + node
    low = tables.take(cell, mode="clip")
    high = tables.take(cell + 1, mode="clip")
    return np.asarray(low + (position - node) * (high - low))
