"""The planner: it uses the idle channel with the highest index.

An index is the expected reward plus a bonus for what the packets would reveal.

Where the channels are known, the bonus is tabulated (see `index`). It depends on the other
channels' indices, so the tables are found by iteration. One sweep of a channel does a step of value
iteration against its rivals, moves the distribution of its own state on by a control slot, and from
that updates what the others know of it.

Where they are learned, tables would lag behind the estimates, so the bonus has a closed form.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.channel import Channel
from .index import AGES, BELIEFS, PRICES, ChannelIndex, look_up
from .protocol import Policy, Setup, View

_SWEEPS = 40
_HIGHEST_DISCOUNT = 0.99
# The share of its bonus that a plan earns. Gittins counts all, as if the channels left alone
# stood still and had nothing to reveal.
_PLAN_SHARE = 0.5
# Standard deviations of doubt about a channel's fading that count in its favour.
_OPTIMISM = 0.5
# Finding out pays only if the run goes on, and a run is likely to last about as long again as it
# has. So a learned bonus grows from nothing, to half its size after so many mini-slots.
_HALF_BONUS_SLOTS = 1000


def _bonus_tables(copies: Counter[Channel], mini_slots: int, discount: float) -> Floats:
    """By [kind of channel, age node, belief node]."""
    kinds = [ChannelIndex(channel, mini_slots, discount) for channel in copies]
    starts = [kind.arm.start(channel) for kind, channel in zip(kinds, copies, strict=True)]
    distributions = [
        np.outer(kind.arm.long_run(start), start.sum(axis=0))
        for kind, start in zip(kinds, starts, strict=True)
    ]
    values = np.zeros((len(kinds), 2 * len(AGES), BELIEFS, 1))
    # The CDF of the best index is the product of the channels' CDFs, so logarithms are kept.
    log_cdfs, log_best_cdf = np.zeros((len(kinds), PRICES)), np.zeros(PRICES)
    bonus = np.zeros((len(kinds), len(AGES), BELIEFS))
    for _ in range(_SWEEPS):
        for row, (kind, count) in enumerate(zip(kinds, copies.values(), strict=True)):
            rivals = np.exp(log_best_cdf - log_cdfs[row])
            values[row], index = kind.backup(values[row], rivals)
            distributions[row] = kind.advance(distributions[row], index, rivals)
            log_cdf = np.log(kind.index_cdf(distributions[row], index))
            log_best_cdf += count * (log_cdf - log_cdfs[row])
            log_cdfs[row] = log_cdf
            bonus[row] = index - kind.arm.reward
    return bonus


class Planner(Policy):
    """The highest index, with the benefit of the doubt where fading is little known."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._discount = min(setup.discount, _HIGHEST_DISCOUNT)
        self._ones = np.ones(setup.mini_slots)
        if setup.known is not None:
            self._tabulate(setup.known)

    def _tabulate(self, known: Sequence[Channel]) -> None:
        kinds = [Channel(channel.occupancy, channel.fading) for channel in known]
        copies = Counter(kinds)
        rows = {kind: row for row, kind in enumerate(copies)}
        self._rows = np.array([rows[kind] for kind in kinds])
        self._tables = _bonus_tables(copies, self.setup.mini_slots, self._discount)

    def _learned_bonus(self, view: View) -> Floats:
        """Rates the plan of using a channel now, and again for as long as its last packet is good.

        The plan's packets per control slot are its index, as Gittins's is. They exceed the reward
        by a share of what a control slot is worth more after a good packet.
        """
        grown = view.slot / (view.slot + _HALF_BONUS_SLOTS)
        # What a good packet would add to the belief, and the share of that which is left after a
        # control slot. Within one, about (1 + kept) / 2 is left on average.
        lead = np.maximum(view.p - view.belief, 0)
        kept = (view.p - view.r) ** self.setup.mini_slots
        onward = lead * view.sending[:, -1] * self._discount
        plan = view.reward * onward * (1 + kept) / (1 - onward * kept)
        doubt = view.doubt * view.sending.dot(self._ones)
        return np.asarray(plan * (grown * _PLAN_SHARE / 2) + doubt * (grown * _OPTIMISM))

    def choose(self, view: View) -> int:
        if self.setup.known is None:
            return view.best(view.reward + self._learned_bonus(view))
        return view.best(view.reward + look_up(self._tables, self._rows, view.age, view.belief))
