"""Fading beliefs from packet outcomes, which may come late, be corrected or be withdrawn."""

from collections import deque
from typing import Any

from ..model.arrays import Floats
from ..model.knowledge import Knowledge
from ..model.packets import REVISION_SLOTS, Outcome
from .fading_filter import Beliefs as Beliefs
from .fading_learner import fading_filter


class BeliefTracker:
    """Gives a fading filter the outcomes in order of time. If one changes, or comes late, those
    after it are undone and given again."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._filter = fading_filter(knowledge)
        self._recent: dict[int, Outcome] = {}
        # The outcomes that the filter has and that may yet change, with what undoes each.
        self._applied: deque[tuple[Outcome, Any]] = deque()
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
        if self._recent.pop(slot, None):
            self._changed.add(slot)

    def _update(self) -> None:
        if not self._changed:
            return
        since = min(self._changed)
        while self._applied and self._applied[-1][0].slot >= since:
            outcome, saved = self._applied.pop()
            self._filter.restore(outcome.channel, saved)
            self._changed.add(outcome.slot)
        for slot in sorted(self._changed & self._recent.keys()):
            _, channel, good = outcome = self._recent[slot]
            self._applied.append((outcome, self._filter.save(channel)))
            self._filter.add(slot, channel, b"\1" if good else b"\0")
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
        self._update()
        self._slot = slot
        while self._applied and self._applied[0][0].slot < slot - REVISION_SLOTS:
            del self._recent[self._applied.popleft()[0].slot]
