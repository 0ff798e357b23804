"""Learns the band's occupancy as it is sensed."""

import numpy as np

from ..model.arrays import IDLE, Flags, Floats, Ints
from ..model.knowledge import Knowledge
from ..model.laws import Law
from ..model.occupancy import Occupancy
from .context import Context
from .stay_counts import BINS, StayCounts, age_bin, countable

MEMORY_SLOTS = 8000
# What a saved model is worth.
PRIOR_SLOTS = 2000
_BATCH_SLOTS = 64
# A channel has changed when its recent endings are this many standard deviations from predicted.
_SURPRISE_SIGMAS, _SURPRISE_SLOTS, _KEPT_AFTER_CHANGE = 4.5, 256, 0.05
_RISK_SIGMAS = 1.5


class LearnedForecast:
    """Works in batches that fall on fixed mini-slots, so a run can be repeated exactly."""

    def __init__(self, knowledge: Knowledge, mini_slots: int) -> None:
        self._ahead = np.arange(mini_slots)
        self._counts, self._context = StayCounts(knowledge.count), Context(knowledge.count)
        if knowledge.channels:
            self._counts.assume([channel.occupancy for channel in knowledge.channels], PRIOR_SLOTS)
        self._idle_rows = (np.arange(knowledge.count) * 2 * BINS)[:, None]
        self._batch: list[tuple[Occupancy, Ints]] = []
        self._held: Occupancy | None = None
        self._seen = 0
        self._error, self._variance = np.zeros((2, 2 * knowledge.count))
        self._estimate()

    def observe(self, occupancy: Occupancy) -> None:
        if held := self._held:
            # The tracker has now shown which marginal detections were false alarms.
            forgiven = held.doubtful & (occupancy.state == IDLE) & (occupancy.age > 0)
            state = np.where(forgiven, occupancy.state, held.state)
            age = np.where(forgiven, occupancy.age - 1, held.age)
            self._take(held._replace(state=state, age=age))
        self._held = occupancy if np.count_nonzero(occupancy.doubtful) else None
        if not self._held:
            self._take(occupancy)

    def _take(self, occupancy: Occupancy) -> None:
        if self._batch:
            last = self._batch[-1][0]
            if changed := (last.state != occupancy.state).nonzero()[0].tolist():
                states = last.state.tolist()
                ended = [channel for channel in changed if states[channel] >= 0]
                self._context.end_periods(ended, states, last.age.tolist())
        self._batch.append((occupancy, self._context.features))
        self._seen += 1

    def learn(self) -> None:
        if len(self._batch) <= min(_BATCH_SLOTS, 4 + self._seen // 8):
            return
        occupancies, features = zip(*self._batch, strict=True)
        self._batch = self._batch[-1:]
        slot, state, age, censored = map(np.array, list(zip(*occupancies, strict=True))[:4])
        usable = countable(state[:-1], age[:-1], censored[:-1], state[1:])
        usable &= (np.diff(slot) == 1)[:, None]
        ended, slots = (state[1:] != state[:-1])[usable], len(slot) - 1
        cells = self._counts.cells(state[:-1], age[:-1])[usable]

        idle = state[:-1][usable] == IDLE
        active = Context.active(np.array(features[:-1])[usable][idle].T, age[:-1][usable][idle])
        predicted = self._hazards.take(cells)
        predicted[idle] = self._context.adjust(self._odds.take(cells[idle]), active)
        self._context.train(active, predicted[idle], ended[idle], slots)

        changed = self._surprised(cells // BINS, predicted, ended, slots)
        self._counts.scale(np.where(changed, _KEPT_AFTER_CHANGE, 1 - slots / MEMORY_SLOTS))
        self._counts.add(cells, ended)
        self._estimate()

    def _surprised(self, group: Ints, predicted: Floats, ended: Flags, slots: int) -> Flags:
        """By channel. `group` numbers a channel's idle and busy steps apart."""
        kept, groups = 1 - slots / _SURPRISE_SLOTS, len(self._error)
        spread = np.bincount(group, predicted * (1 - predicted), groups)
        self._error = kept * self._error + np.bincount(group, ended - predicted, groups)
        self._variance = kept**2 * self._variance + spread
        surprised = self._error**2 > _SURPRISE_SIGMAS**2 * (self._variance + 1)
        self._error[surprised] = 0
        return np.asarray(surprised.reshape(-1, 2).any(axis=1))

    def _estimate(self) -> None:
        self._hazards, self._endings = self._counts.hazards()
        self._odds = self._hazards / (1 - self._hazards)

    def idle_stay(self, ages: Ints) -> Floats:
        ages = ages[:, None] + self._ahead
        active = Context.active(self._context.features.T[:, :, None], ages)
        return 1 - self._context.adjust(self._odds.take(self._idle_rows + age_bin(ages)), active)

    def risk(self, ages: Ints, stay: Floats) -> Floats:
        endings = self._endings.take(self._idle_rows + age_bin(ages[:, None] + self._ahead))
        return np.asarray(np.minimum((1 - stay) * (1 + _RISK_SIGMAS / np.sqrt(endings)), 1))

    def law(self, channel: int) -> Law:
        return self._counts.table(channel, self._hazards)
