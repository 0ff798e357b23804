"""The planner: it uses the idle channel with the highest index (see `index`).

An index is the expected reward plus a bonus for what the packets would reveal. Each channel's
bonus depends on the others' indices, so the tables are found by iteration. One sweep of a channel
does a step of value iteration against its rivals, moves the distribution of its own state on by a
control slot, and from that updates what the others know of it. Known channels are swept until the
tables settle. Learned ones are swept a little at a time, for as long as the link runs.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.channel import Channel
from ..model.fading import Fading
from .index import AGES, BELIEFS, PRICES, ChannelIndex, look_up
from .protocol import Policy, Setup, View

_SWEEPS = 40
# While learning, one step of work is done every so many mini-slots. A channel's turn is one step
# that rebuilds it from what has been learned, and then sweeps.
_STEP_SLOTS = 32
_STEPS_PER_TURN = 4
# Standard deviations of doubt about a channel's fading that count in its favour.
_OPTIMISM = 1.0


class _BonusTables:
    """`bonus`, by [row, age node, belief node]. A row stands for `copies[row]` like channels."""

    def __init__(self, copies: Sequence[int], mini_slots: int, discount: float) -> None:
        self._copies = copies
        self._mini_slots = mini_slots
        self._discount = min(discount, 0.99)
        self._channels: dict[int, ChannelIndex] = {}
        self._distributions: dict[int, Floats] = {}
        self._values = np.zeros((len(copies), 2 * len(AGES), BELIEFS, 1))
        # The CDF of the best index is the product of the channels' CDFs, so logarithms are kept.
        self._log_cdfs = np.zeros((len(copies), PRICES))
        self._log_best_cdf = np.zeros(PRICES)
        self.bonus = np.zeros((len(copies), len(AGES), BELIEFS))

    def rebuild(self, row: int, parameters: Channel) -> None:
        """Gives a row new parameters. Its values stay, as the start for the next sweep."""
        channel = ChannelIndex(parameters, self._mini_slots, self._discount)
        self._channels[row] = channel
        start = channel.arm.start(parameters)
        settled = np.outer(channel.arm.long_run(start), start.sum(axis=0))
        self._distributions[row] = (settled + self._distributions.get(row, settled)) / 2

    def sweep(self, row: int) -> None:
        channel = self._channels[row]
        rivals = np.exp(self._log_best_cdf - self._log_cdfs[row])
        self._values[row], index = channel.backup(self._values[row], rivals)
        self._distributions[row] = channel.advance(self._distributions[row], index, rivals)
        log_cdf = np.log(channel.index_cdf(self._distributions[row], index))
        self._log_best_cdf += self._copies[row] * (log_cdf - self._log_cdfs[row])
        self._log_cdfs[row] = log_cdf
        self.bonus[row] = index - channel.arm.reward


class Planner(Policy):
    """The highest index, with the benefit of the doubt where fading is little known."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._steps = 0
        self._last_step_slot = 0
        self._view: View | None = None
        if setup.known is None:
            self._rows = np.arange(setup.channels)
            self._tables = _BonusTables([1] * setup.channels, setup.mini_slots, setup.discount)
        else:
            self._solve(setup.known)

    def _solve(self, known: Sequence[Channel]) -> None:
        kinds = [Channel(channel.occupancy, channel.fading) for channel in known]
        copies = Counter(kinds)
        rows = {kind: row for row, kind in enumerate(copies)}
        self._rows = np.array([rows[kind] for kind in kinds])
        self._tables = _BonusTables(
            list(copies.values()), self.setup.mini_slots, self.setup.discount
        )
        for kind, row in rows.items():
            self._tables.rebuild(row, kind)
        for _ in range(_SWEEPS):
            for row in rows.values():
                self._tables.sweep(row)

    def choose(self, view: View) -> int:
        bonus = look_up(self._tables.bonus, self._rows, view.age, view.belief)
        if self.setup.known is None:
            bonus += _OPTIMISM * view.doubt * view.sending.sum(axis=1)
            self._view = view
        return view.best(view.reward + bonus)

    def prepare(self) -> None:
        view = self._view
        if view is None or abs(view.slot - self._last_step_slot) < _STEP_SLOTS:
            return
        self._last_step_slot = view.slot
        turn, step = divmod(self._steps, _STEPS_PER_TURN)
        row = turn % self.setup.channels
        self._steps += 1
        if step == 0:
            fading = Fading(float(view.p[row]), float(view.r[row]))
            self._tables.rebuild(row, Channel(view.law(row), fading))
        else:
            self._tables.sweep(row)
