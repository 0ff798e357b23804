"""Learns the band's occupancy as it is sensed."""

from collections.abc import Iterator

import numpy as np

from ..model.arrays import IDLE, Flags, Floats, Ints, any_set
from ..model.knowledge import Knowledge
from ..model.laws import Law
from ..model.occupancy import Occupancy
from .echoes import Echoes
from .stay_counts import BINS, StayCounts, age_bin, countable
from .stay_model import Counted, Regression, StayModel

MEMORY_SLOTS = 8000
# What a saved model is worth.
PRIOR_SLOTS = 2000
_BATCH_SLOTS = 128
# Beyond a batch and a control slot: for the steps of learning, and for a gate that plans ahead.
_SPARE_REACH_SLOTS = 16
# A channel has changed when its recent endings are this many standard deviations from predicted.
_CHANGE_SIGMAS, _CHANGE_SLOTS, _KEPT_AFTER_CHANGE = 4.5, 256, 0.05


class LearnedForecast:
    """Learns from a batch of mini-slots in short steps, one for each call of `learn`, and then
    replaces `model`. Batches and steps fall on fixed mini-slots, so a run repeats exactly."""

    def __init__(self, knowledge: Knowledge, mini_slots: int) -> None:
        channels = knowledge.count
        self._ahead = np.arange(mini_slots)
        self._counts = StayCounts(channels)
        if knowledge.channels:
            self._counts.assume([channel.occupancy for channel in knowledge.channels], PRIOR_SLOTS)
        self._echoes = Echoes(channels, _BATCH_SLOTS + mini_slots + _SPARE_REACH_SLOTS)
        self._echo_shape = 2, channels, self._echoes.reach
        self._regression = Regression()
        self._batch: list[Occupancy] = []
        self._held: Occupancy | None = None
        self._learned_slots = 0
        self._steps: Iterator[None] = iter(())
        self._error, self._variance = np.zeros((2, 2 * channels))
        silent = np.zeros(self._echo_shape)
        self.model = StayModel(self._counted(), 0, silent, self._regression.weights)

    def observe(self, occupancy: Occupancy) -> None:
        if held := self._held:
            # The tracker has now shown which marginal detections were false alarms.
            forgiven = held.doubtful & (occupancy.state == IDLE) & (occupancy.age > 0)
            state = np.where(forgiven, occupancy.state, held.state)
            age = np.where(forgiven, occupancy.age - 1, held.age)
            self._batch.append(held._replace(state=state, age=age))
        self._held = occupancy if any_set(occupancy.doubtful) else None
        if not self._held:
            self._batch.append(occupancy)

    def learn(self) -> None:
        for _ in self._steps:
            return
        if len(self._batch) > min(_BATCH_SLOTS, 4 + self._learned_slots // 8):
            batch, self._batch = self._batch[: _BATCH_SLOTS + 1], self._batch[_BATCH_SLOTS:]
            self._batch = self._batch or batch[-1:]
            self._steps = self._learn_from(batch)

    def _learn_from(self, batch: list[Occupancy]) -> Iterator[None]:
        slot, state, age, censored = map(np.array, list(zip(*batch, strict=True))[:4])
        self._learned_slots += len(slot) - 1
        usable = countable(state[:-1], age[:-1], censored[:-1], state[1:])
        usable &= (np.diff(slot) == 1)[:, None]
        ended = state[1:] != state[:-1]
        idle = usable & (state[:-1] == IDLE)
        cells = self._counts.cells(state[:-1], age[:-1])
        predicted = self.model.counted.hazards.take(cells)
        yield
        rows, channels = idle.nonzero()
        ages = age[rows, channels]
        features = self.model.features(slot[rows], channels, ages)
        offsets = self.model.log_odds[channels, age_bin(ages)]
        yield
        self._regression.train(features, offsets, ended[idle].astype(float), len(idle))
        yield
        changed = self._changed(cells[usable] // BINS, predicted[usable], ended[usable], len(idle))
        self._counts.scale(np.where(changed, _KEPT_AFTER_CHANGE, 1 - len(idle) / MEMORY_SLOTS))
        self._counts.add(cells[usable], ended[usable])
        self._add_surprises(slot, (ended - predicted) * idle)
        yield
        counted = self._counted()
        yield
        yield from self._echoes.correlate()
        echoes = np.empty(self._echo_shape)
        yield from self._echoes.ahead(echoes)
        self.model = StayModel(counted, slot[-1], echoes, self._regression.weights)

    def _add_surprises(self, slot: Ints, surprises: Floats) -> None:
        """Mini-slots that were skipped keep their place, so that periods keep their phase."""
        steps = np.diff(slot)
        first = 0
        for row in np.flatnonzero(steps != 1).tolist():
            self._echoes.add(surprises[first : row + 1].T)
            if steps[row]:
                # Where mini-slots are counted afresh, the phase is lost.
                self._echoes.skip(steps[row] - 1 if steps[row] > 0 else MEMORY_SLOTS)
            first = row + 1
        if first < len(surprises):
            self._echoes.add(surprises[first:].T)

    def _changed(self, group: Ints, predicted: Floats, ended: Flags, slots: int) -> Flags:
        """By channel. `group` numbers a channel's idle and busy steps apart."""
        kept, groups = np.exp(-slots / _CHANGE_SLOTS), len(self._error)
        spread = np.bincount(group, predicted * (1 - predicted), groups)
        self._error = kept * self._error + np.bincount(group, ended - predicted, groups)
        self._variance = kept**2 * self._variance + spread
        changed = self._error**2 > _CHANGE_SIGMAS**2 * (self._variance + 1)
        self._error[changed] = 0
        return np.asarray(changed.reshape(-1, 2).any(axis=1))

    def _counted(self) -> Counted:
        return Counted(self._counts.exposure.copy(), *self._counts.hazards())

    def idle_stay(self, slot: int, ages: Ints) -> Floats:
        return self.model.idle_stay(slot + self._ahead, ages[:, None] + self._ahead)

    def risk(self, ages: Ints, stay: Floats) -> Floats:
        return self.model.risk(ages[:, None] + self._ahead, stay)

    def law(self, channel: int) -> Law:
        return self.model.law(channel)
