"""What a lone link senses and forecasts. It does not depend on the link's choices, so it is
worked out once, a stretch at a time, for all the policies that are compared."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from ..learning.stay_learner import LearnedForecast
from ..learning.stay_model import StayModel
from ..model.arrays import IDLE, UNKNOWN, Flags, Floats, Ints, States
from ..model.laws import Law
from ..model.occupancy import Occupancy
from ..model.reward import idle_through
from .world import Stretch, World


def _ages(state: States, last: Occupancy | None) -> tuple[Ints, Flags]:
    """Ages and whether they are censored, as `AgeTracker` counts them after `last`."""
    before = np.vstack([last.state if last else np.full_like(state[0], UNKNOWN), state[:-1]])
    rows = np.arange(len(state))[:, None]
    # The row in which each period began, or -1 if that was before the stretch.
    began = np.maximum.accumulate(np.where((state != before) | (state == UNKNOWN), rows, -1))
    age, censored = rows - began, np.take_along_axis(before, began, axis=0) == UNKNOWN
    if last:
        age += (began < 0) * last.age
        censored = np.where(began < 0, last.censored, censored)
    return age, censored


class SensedStretch:
    """Tables with a row for each mini-slot of `truth`. Each is made when it is first read."""

    def __init__(self, truth: Stretch, following: States, last: Occupancy | None) -> None:
        self.truth, self._following = truth, following
        self.age, self._censored = _ages(truth.state, last)
        self._state = truth.state.view()
        self._nowhere = np.zeros(truth.state.shape[1], dtype=bool)
        for shared in (self.age, self._censored, self._state, self._nowhere):
            shared.flags.writeable = False

    def occupancy(self, row: int) -> Occupancy:
        columns = self._state[row], self.age[row], self._censored[row], self._nowhere
        return Occupancy(self.truth.first + row, *columns)

    @cached_property
    def occupancies(self) -> list[Occupancy]:
        return [self.occupancy(row) for row in range(len(self.age))]

    @cached_property
    def idle(self) -> list[Ints]:
        """The idle channels."""
        rows, channels = np.nonzero(self._state == IDLE)
        ends = np.searchsorted(rows, np.arange(len(self.age) + 1)).tolist()
        return [channels[start:end] for start, end in itertools.pairwise(ends)]

    @cached_property
    def idle_until(self) -> list[list[int]]:
        """By channel and row: the first row from there on in which the channel is not idle."""
        rows = np.where(self._state == IDLE, len(self.age), np.arange(len(self.age))[:, None])
        until: list[list[int]] = np.minimum.accumulate(rows[::-1])[::-1].T.tolist()
        return until

    @cached_property
    def good(self) -> list[bytes]:
        """By channel and row: 1 where a packet would arrive."""
        return [column.tobytes() for column in (self.truth.good & ~self.truth.packet).T]

    @cached_property
    def informative(self) -> list[bytes]:
        """By channel and row: 1 where `Feedback` would take an outcome to tell of fading."""
        idle_next = np.vstack([self._state[1:], self._following]) == IDLE
        return [column.tobytes() for column in (idle_next | ~self.truth.guard).T]


def sensed_stretches(stretches: Iterable[Stretch]) -> Iterator[SensedStretch]:
    """All but the last of `stretches`."""
    last = None
    for stretch, following in itertools.pairwise(stretches):
        sensed = SensedStretch(stretch, following.state[0], last)
        last = sensed.occupancy(len(stretch.state) - 1)
        yield sensed


class SharedForecast:
    """The forecasts within the stretch given to `enter`. Until one is asked for, nothing is
    learned; `replay` then gives the stretches again from the start."""

    def __init__(self, world: World, replay: Callable[[], Iterable[Stretch]]) -> None:
        scenario = world.scenario
        self._replay = replay
        self._mini_slots = scenario.timing.mini_slots
        # Without rechoosing, only the first mini-slot of a control slot needs a forecast.
        self._every = 1 if scenario.scheduler.on_return == "rechoose" else self._mini_slots
        self._knowledge = scenario.knowledge
        self._laws = [channel.occupancy for channel in scenario.channels]
        self._learner: LearnedForecast | None = None
        # The model in each mini-slot of the stretch, and after its last.
        self._models: list[StayModel] = []

    def enter(self, sensed: SensedStretch) -> None:
        self._sensed = sensed
        self._sending: Floats | None = None
        if self._learner:
            self._learn(self._learner, sensed)

    def _learn(self, learner: LearnedForecast, sensed: SensedStretch) -> None:
        self._models = [learner.model]
        for occupancy in sensed.occupancies:
            learner.observe(occupancy)
            learner.learn()
            self._models.append(learner.model)

    def _learned_models(self) -> list[StayModel]:
        if self._learner is None:
            self._learner = LearnedForecast(self._knowledge, self._mini_slots)
            for earlier in sensed_stretches(self._replay()):
                if earlier.truth.first == self._sensed.truth.first:
                    break
                self._learn(self._learner, earlier)
            self._learn(self._learner, self._sensed)
        return self._models

    def law(self, row: int, channel: int) -> Law:
        """As learned from the rows before this one."""
        if self._knowledge.learn:
            return self._learned_models()[row].law(channel)
        return self._laws[channel]

    def sending(self, row: int) -> Floats:
        """`View.sending` for a choice in this row."""
        if self._sending is None:
            self._sending = self._forecast()
        return np.array(self._sending[row // self._every])

    def _forecast(self) -> Floats:
        ahead = np.arange(self._mini_slots)
        rows = np.arange(0, len(self._sensed.age), self._every)
        ages = self._sensed.age[rows, :, None] + ahead
        stay = np.empty(ages.shape)
        if self._knowledge.learn:
            slots = (self._sensed.truth.first + rows)[:, None, None] + ahead
            start = 0
            for model, same in itertools.groupby(self._learned_models()[: -1 : self._every]):
                part = slice(start, start + len(list(same)))
                stay[part], start = model.idle_stay(slots[part], ages[part]), part.stop
        else:
            for channel, law in enumerate(self._laws):
                stay[:, channel] = law.stay(False, ages[:, channel])
        left = self._mini_slots - rows % self._mini_slots
        return np.asarray(idle_through(stay) * (ahead < left[:, None, None]))
