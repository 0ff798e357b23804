"""One channel alone, on a grid of ages and beliefs, when using it costs a price per control slot.

This is the problem that Whittle's relaxation leaves for each channel. Values are arrays indexed
[occupancy node, belief node, price], with the idle nodes first.
"""

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.channel import Channel
from ..model.fading import observed_beliefs, propagate
from ..model.laws import Law
from ..model.reward import expected_packets, idle_through


def interpolation(values: Floats, nodes: int) -> Floats:
    """Weights on equally spaced nodes from 0 to 1, along a new last axis."""
    return np.maximum(0, 1 - np.abs(values[..., None] * (nodes - 1) - np.arange(nodes)))


def _phase(law: Law, busy: bool, ages: Ints) -> tuple[Floats, Floats]:
    """For one state: the one-step matrix among its nodes, and each node's chance of leaving it.

    A node stands for the ages up to the next. Its two exits keep both the chance of living through
    those ages and the mean time spent in them.
    """
    stay = law.stay(busy, np.arange(ages[-1] + 1))
    logs = np.log(np.maximum(stay, 1e-30))
    before = np.cumsum(logs) - logs
    within = before - np.repeat(before[ages], np.diff(ages, append=ages[-1] + 1))
    dwell, survive = np.add.reduceat(np.exp(within), ages), np.exp(np.add.reduceat(logs, ages))
    onward, leave = survive / dwell, (1 - survive) / dwell
    keep = np.diag(np.maximum(1 - onward - leave, 0)) + np.diag(onward[:-1], 1)
    keep[-1, -1] += onward[-1]
    return keep, leave


class Arm:
    """The grid and its matrices. `ages` are the age nodes, and `beliefs` the number of belief
    nodes. `reward` is the packets expected, by [idle age node, belief node]."""

    def __init__(self, channel: Channel, mini_slots: int, ages: Ints, beliefs: int) -> None:
        self.ages = ages
        self.beliefs = np.linspace(0, 1, beliefs)
        p, r = channel.fading.p, channel.fading.r
        idle = len(ages)
        ahead = np.arange(mini_slots)
        through = idle_through(channel.occupancy.stay(False, ages[:, None] + ahead))
        self.reward = expected_packets(through[:, None], self.beliefs, p, r)

        (keep_idle, leave_idle), (keep_busy, leave_busy) = (
            _phase(channel.occupancy, busy, ages) for busy in (False, True)
        )
        step = np.zeros((2 * idle, 2 * idle))
        step[:idle, :idle], step[:idle, idle] = keep_idle, leave_idle
        step[idle:, idle:], step[idle:, 0] = keep_busy, leave_busy
        powers = [np.eye(2 * idle)]
        for _ in ahead:
            powers.append(powers[-1] @ step)
        self.occupancy = powers[-1]
        self._drift = interpolation(propagate(self.beliefs, p, r, mini_slots), beliefs)

        # By the mini-slot of the last packet: where occupancy ends up, jointly with stopping there.
        stops, still_idle = [], np.eye(idle)
        for last in range(mini_slots - 1):
            stops.append(np.outer(still_idle @ leave_idle, powers[mini_slots - 1 - last][idle]))
            still_idle = still_idle @ keep_idle
        stops.append(still_idle @ step[:idle])
        # The chance of a good last packet is linear in the belief, and so is the value of using.
        after = observed_beliefs(channel.fading, mini_slots - ahead)
        bad, good = interpolation(after, beliefs)
        chance = observed_beliefs(channel.fading, ahead)[..., None]
        landing = chance * good + (1 - chance) * bad
        used = np.tensordot(np.array(stops), landing, axes=(0, 1))
        self._used = used.transpose(2, 0, 1, 3).reshape(2 * idle, -1)

    def start(self, channel: Channel) -> Floats:
        """The distribution over nodes in the channel's first control slot."""
        node = np.searchsorted(self.ages, channel.start.age, "right") - 1
        occupancy = np.eye(2 * len(self.ages))[node + len(self.ages) * channel.start.busy]
        return np.outer(occupancy, interpolation(np.array(channel.start_belief), len(self.beliefs)))

    def long_run(self, distribution: Floats) -> Floats:
        """The share of time at each occupancy node, starting from `distribution`."""
        # Standing still half of the time removes periods and leaves the shares as they are.
        power = (self.occupancy + np.eye(len(self.occupancy))) / 2
        for _ in range(24):
            power = power @ power
        shares = distribution.sum(axis=1) @ power
        return np.asarray(shares / shares.sum())

    def advance(self, distribution: Floats, use: Floats) -> Floats:
        """The next distribution, if each idle node is used with the chance in `use`."""
        used, resting = distribution[: len(self.ages)] * use, distribution.copy()
        resting[: len(self.ages)] -= used
        landed = np.concatenate([used @ (1 - self.beliefs), used @ self.beliefs]) @ self._used
        return np.asarray(self.occupancy.T @ resting @ self._drift + landed.reshape(resting.shape))

    def blank(self, prices: int) -> Floats:
        """Values of zero, for so many prices."""
        return np.zeros((2 * len(self.ages), len(self.beliefs), prices))

    def look_ahead(self, values: Floats, discount: float) -> tuple[Floats, Floats]:
        """The value of resting in every node, and what using adds to it in the idle ones."""
        idle, prices = len(self.ages), values.shape[-1]
        moved = (self.occupancy @ values.reshape(2 * idle, -1)).reshape(values.shape)
        rest = discount * self._drift @ moved
        low, high = discount * (self._used @ values.reshape(-1, prices)).reshape(2, idle, 1, prices)
        used = self.reward[..., None] + low + self.beliefs[:, None] * (high - low)
        return rest, used - rest[:idle]

    def backup(self, values: Floats, prices: Floats, discount: float) -> tuple[Floats, Floats]:
        """The values one control slot earlier, and the advantage of using over resting."""
        rest, gain = self.look_ahead(values, discount)
        advantage = gain - prices
        rest[: len(self.ages)] += np.maximum(advantage, 0)
        return rest, advantage
