"""The planner over a finite horizon, where exploring pays less as the end comes nearer."""

import numpy as np

from ..model.arrays import Floats
from ..policy.index import BELIEFS, PRICES, ChannelIndex, look_up
from .chains import Stage
from .exact import Problem, Ranking

_ROUNDS = 4


def planner_ranking(problem: Problem) -> Ranking:
    """The planner's index for each control slot of `problem`.

    Indices start as the immediate rewards. In each round, every channel works its indices out
    backward in time against its rivals' distributions, and then its own distributions forward.
    """
    horizon = problem.horizon
    channels = [
        ChannelIndex(channel, problem.mini_slots, problem.discount, 4 * BELIEFS - 3)
        for channel in problem.channels
    ]
    rewards = np.array([[channel.arm.reward] for channel in channels])
    # Indexed [channel, control slot, ...].
    indices = np.repeat(rewards, horizon, axis=1)
    cdfs = np.ones((len(channels), horizon, PRICES))
    for round_number in range(_ROUNDS + 1):
        for number, channel in enumerate(channels):
            rivals = np.delete(cdfs, number, axis=0).prod(axis=0)
            index = indices[number]
            if round_number > 0:
                values = channel.arm.blank(1)
                for slot in reversed(range(horizon)):
                    values, index[slot] = channel.backup(values, rivals[slot])
            distribution = channel.arm.start(problem.channels[number])
            for slot in range(horizon):
                cdfs[number, slot] = channel.index_cdf(distribution, index[slot])
                distribution = channel.advance(distribution, index[slot], rivals[slot])
    bonuses = indices - rewards

    def ranking(channel: int, stage: Stage, remaining: int) -> Floats:
        slot = horizon - remaining
        return stage.reward + look_up(bonuses[channel], slot, stage.age, stage.belief)

    return ranking
