"""The loop of a lone link without a cap, stepped from one choice to the next.

It makes exactly the choices of `SlotLink`, which steps every mini-slot, and does only the work that
its policy asks for: a view's forecasts and beliefs are worked out when they are read, and `observe`
and `prepare` are called only if the policy has them.
"""

import dataclasses
import functools
import itertools
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..learning.fading_filter import Beliefs, FadingFilter
from ..learning.fading_learner import fading_filter
from ..model.arrays import Floats, Ints
from ..model.laws import Law
from ..model.packets import Outcome
from ..model.reward import expected_packets
from ..policy.coexistence import only_dodges
from ..policy.counting import Counting
from ..policy.protocol import Policy, PolicyFactory, View, checked_choice
from .deciding import scheduler_in
from .oracles import Oracle
from .results import Counter, Result
from .shared_band import SensedStretch, SharedForecast, sensed_stretches
from .world import Stretch, World

# A world of up to so many cells (mini-slots times channels) is kept, and a larger one drawn again.
_KEPT_CELLS = 1 << 21
# How far `only_dodges` looks back.
_LOOK_BACK_SLOTS = 512
# The outcomes of so many choices may wait for a policy to read a belief. This bounds memory.
_MOST_WAITING = 1 << 18
_FIELDS = [field.name for field in dataclasses.fields(View)]


class _LazyView(View):
    """Asks its link for a field when that is first read."""

    def __getattr__(self, name: str) -> Any:
        known = self.__dict__
        if name == "sending":
            known[name] = known["_link"].sending()
        elif name == "reward":
            known[name] = expected_packets(self.sending, self.belief, self.p, self.r)
        elif name in Beliefs._fields:
            known.update(zip(Beliefs._fields, known["_link"].beliefs(self.slot), strict=True))
        else:
            raise AttributeError(f"'View' object has no attribute {name!r}")
        return known[name]

    def __reduce__(self) -> tuple[type[View], tuple[Any, ...]]:
        return View, tuple(getattr(self, name) for name in _FIELDS)


def _own(policy: Policy, name: str) -> Callable[..., None] | None:
    """The policy's method, unless it is the empty one that it inherits."""
    method: Callable[..., None] = getattr(policy, name)
    return None if getattr(method, "__func__", None) is getattr(Policy, name) else method


class BulkLink:
    """One policy's run. Give each stretch to `forecast.enter`, and then to `run`."""

    def __init__(
        self, world: World, policy: str | PolicyFactory, slots: int, forecast: SharedForecast
    ) -> None:
        scheduler = scheduler_in(world, policy)
        self._policy, self._dodging = scheduler.policy, scheduler.coexistence.dodging
        self._observe, self._prepare = _own(self._policy, "observe"), _own(self._policy, "prepare")
        if isinstance(self._policy, Counting):
            self._observe = None
        self._oracle = self._policy if isinstance(self._policy, Oracle) else None
        self._scenario, self._forecast, self._slots = world.scenario, forecast, slots
        self._waiting: list[tuple[int, int, bytes]] = []
        # For `observe`: the outcome of the mini-slot before.
        self._outcomes: list[Outcome] = []
        # The rows of the stretch that the forecast has learned from.
        self._row = 0
        self.counter = Counter(world, slots)

    @functools.cached_property
    def _fading(self) -> FadingFilter:
        return fading_filter(self._scenario.knowledge)

    def beliefs(self, slot: int) -> Beliefs:
        fading = self._fading
        for outcomes in self._waiting:
            fading.add(*outcomes)
        self._waiting.clear()
        return fading.at(slot)

    def sending(self) -> Floats:
        return self._forecast.sending(self._row)

    def _law(self, channel: int) -> Law:
        return self._forecast.law(self._row, channel)

    def _choose(self, slot: int, idle: Ints, age: Ints) -> int:
        view = object.__new__(_LazyView)
        view.__dict__.update(slot=slot, idle=idle.copy(), age=age, law=self._law, _link=self)
        channel = checked_choice(self._policy, self._policy.choose(view), idle)
        still_held = weakref.ref(view)
        del view
        if kept := still_held():
            # The policy may read it later, when the link has moved on.
            _ = kept.reward
        return channel

    def run(self, sensed: SensedStretch) -> None:
        truth, dodging, observe = sensed.truth, self._dodging, self._observe
        first, mini_slots = truth.first, self._scenario.timing.mini_slots
        rows = min(len(sensed.age), self._slots - first)
        rechooses = self._scenario.scheduler.on_return == "rechoose"
        used = [-1] * rows
        if self._oracle:
            self._oracle.show(truth)
        if isinstance(self._policy, Counting):
            every = 1 if rechooses else mini_slots
            self._policy.score_ahead(first, truth.state, sensed.age, every)
        row = 0
        while row < rows:
            self._row = row
            if observe:
                observe(sensed.occupancies[row], self._outcomes)
            end = min(row - row % mini_slots + mini_slots, rows)
            idle = sensed.idle[row]
            channel, stop, goods = -1, row, b""
            if len(idle) and len(idle := dodging.narrow(first + row, idle)):
                channel = self._choose(first + row, idle, sensed.age[row])
                stop = min(sensed.idle_until[channel][row], end)
                used[row:stop] = [channel] * (stop - row)
                # Only the last packet can be in doubt, as the others are followed by idle.
                goods = sensed.good[channel][row : stop - 1 + sensed.informative[channel][stop - 1]]
                self._take_outcomes(first + row, channel, goods)
                if self._oracle:
                    self._oracle.report(first + stop - 1, truth)
            resume = max(stop, row + 1) if rechooses else end
            if observe or self._prepare:
                self._pass_time(sensed, range(row, resume), channel, goods)
            row = resume
        self.counter.add(truth, np.array(used))

    def _take_outcomes(self, slot: int, channel: int, goods: bytes) -> None:
        if not goods:
            return
        last_good = goods.rfind(1)
        earlier = self._dodging.failures if last_good < 0 else 0
        self._dodging.failures = earlier + len(goods) - 1 - last_good
        self._waiting.append((slot, channel, goods))
        if len(self._waiting) > _MOST_WAITING:
            self.beliefs(slot)

    def _pass_time(self, sensed: SensedStretch, rows: range, channel: int, goods: bytes) -> None:
        """Calls the policy in each mini-slot from one choice up to the next."""
        observe, prepare = self._observe, self._prepare
        for row, good in itertools.zip_longest(rows, goods):
            if observe:
                if row > rows.start:
                    observe(sensed.occupancies[row], self._outcomes)
                slot = sensed.truth.first + row
                self._outcomes = [] if good is None else [Outcome(slot, channel, good == 1)]
            if prepare:
                self._row = row + 1
                prepare()


def _stretches(world: World, slots: int) -> Iterator[Stretch]:
    """Those of the run, and the one after it."""
    for stretch in world.control_slots(slots):
        yield stretch
        if stretch.first >= slots:
            return


def _stays_alone(stretches: Iterable[Stretch]) -> bool:
    heard: list[Any] = []
    for stretch in stretches:
        new = [stretch.state, stretch.packet, stretch.turnaround]
        heard = [
            np.vstack([a[-_LOOK_BACK_SLOTS:], b]) for a, b in zip(heard, new, strict=False)
        ] or new
        if not only_dodges(*heard):
            return False
    return True


def run_in_bulk(
    world: World, policies: Sequence[str | PolicyFactory], slots: int
) -> list[Result] | None:
    """Each policy's result. None if the link might do what only the stepped loop can: keep to a
    cap, pause, or make way for what it takes to be a peer."""
    if world.scenario.scheduler.max_collision < 1:
        return None
    kept = list(_stretches(world, slots)) if slots * world.channels <= _KEPT_CELLS else None

    def replay() -> Iterable[Stretch]:
        return kept or _stretches(world, slots)

    if not _stays_alone(replay()):
        return None
    forecast = SharedForecast(world, replay)
    links = [BulkLink(world, policy, slots, forecast) for policy in policies]
    for sensed in sensed_stretches(replay()):
        forecast.enter(sensed)
        for link in links:
            link.run(sensed)
    return [link.counter.result() for link in links]
