"""Fading beliefs from packet outcomes, which may come late, be corrected or be withdrawn."""

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..model.arrays import Floats
from ..model.knowledge import Knowledge
from ..model.packets import REVISION_SLOTS, Outcome
from .fading_filter import Beliefs as Beliefs
from .fading_learner import fading_filter


class _Run(NamedTuple):
    """The outcomes, 1 or 0, of consecutive mini-slots on one channel."""

    first_slot: int
    channel: int
    goods: bytearray

    @property
    def slots(self) -> range:
        return range(self.first_slot, self.first_slot + len(self.goods))


def _runs(outcomes: Iterable[Outcome]) -> list[_Run]:
    """`outcomes` come in order of time."""
    runs: list[_Run] = []
    for slot, channel, good in outcomes:
        if not runs or (slot, channel) != (runs[-1].slots.stop, runs[-1].channel):
            runs.append(_Run(slot, channel, bytearray()))
        runs[-1].goods.append(bool(good))
    return runs


class BeliefTracker:
    """Gives a fading filter the outcomes in order of time. If one changes, or comes late, those
    after it are undone and given again.

    Outcomes wait until beliefs are asked for: a run of them costs the filter no more than one.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        self._filter = fading_filter(knowledge)
        self._recent: dict[int, Outcome] = {}
        # The runs that the filter has and that may yet change, with what undoes each.
        self._applied: deque[tuple[_Run, Any]] = deque()
        # The mini-slots whose outcome has come, changed or gone since the filter was updated.
        self._changed: set[int] = set()
        self._slot = 0

    def restart(self) -> None:
        """Forgets the outcomes, and keeps p and r."""
        self._update()
        self._filter.restart()
        self._recent.clear()
        self._applied.clear()
        self._slot = 0

    def record(self, outcome: Outcome) -> None:
        """Applies an outcome at its own mini-slot, replacing any earlier verdict on that slot."""
        self._recent[outcome.slot] = outcome
        self._changed.add(outcome.slot)

    def withdraw(self, slot: int) -> None:
        """The packet of this mini-slot turns out to say nothing about fading."""
        if slot >= self._slot - REVISION_SLOTS and slot in self._recent:
            del self._recent[slot]
            self._changed.add(slot)

    def _update(self) -> None:
        if not self._changed:
            return
        since = min(self._changed)
        while self._applied and self._applied[-1][0].slots.stop > since:
            run, saved = self._applied.pop()
            self._filter.restore(run.channel, saved)
            self._changed.update(run.slots)
        slots = sorted(self._changed & self._recent.keys())
        for run in _runs(self._recent[slot] for slot in slots):
            self._applied.append((run, self._filter.save(run.channel)))
            self._filter.add(run.first_slot, run.channel, bytes(run.goods))
        self._changed.clear()

    def at(self, slot: int) -> Beliefs:
        """The beliefs for this mini-slot."""
        self._update()
        return self._filter.at(slot)

    @property
    def chain(self) -> tuple[Floats, Floats, Floats]:
        """Each channel's p, r and doubt, in the mini-slot that was settled last."""
        return self.at(self._slot)[1:]

    def settle(self, slot: int) -> None:
        """Call after each mini-slot. Outcomes too old to be revised become final."""
        self._slot = slot
        oldest = slot - REVISION_SLOTS
        if min(self._changed, default=oldest) < oldest:
            self._update()
        while self._applied and self._applied[0][0].slots.stop <= oldest:
            for final in self._applied.popleft()[0].slots:
                del self._recent[final]
