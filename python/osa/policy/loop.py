"""The loop from sensed states to grants, wired once, for whoever supplies the mini-slots."""

from ..learning.beliefs import Beliefs
from ..learning.feedback import Feedback
from ..model.arrays import Flags, States
from ..model.occupancy import Listening, Occupancy
from ..model.packets import Outcome, Verdict, informative_outcomes
from ..sensing.ages import AgeTracker
from .gate import Grant
from .protocol import View
from .scheduler import Scheduler


class Loop:
    """Ages, then beliefs, then the schedule and the gate. One mini-slot is stepped as:

        view = loop.observe(slot, state)
        grant = loop.act(channel)  # or loop.consult_policy()
        loop.report(slot, grant.channel, good)  # if a packet went; or later, through `feedback`
        loop.upkeep()

    After `observe`, `occupancy`, `beliefs()` and `verdicts` describe that mini-slot.
    """

    occupancy: Occupancy
    verdicts: list[Verdict]

    def __init__(self, channels: int, feedback: Feedback, scheduler: Scheduler) -> None:
        self._ages = AgeTracker(channels)
        self.feedback = feedback
        self.scheduler = scheduler

    def observe(
        self,
        slot: int,
        state: States,
        marginal: Flags | None = None,
        listening: Listening | None = None,
    ) -> View | None:
        """Takes the detector's verdicts, and what was heard in the rest of the mini-slot before.
        Returns a view if a channel is to be chosen now."""
        return self.observe_occupancy(self._ages.update(slot, state, marginal), listening)

    def observe_occupancy(
        self,
        occupancy: Occupancy,
        listening: Listening | None = None,
        reserved: Flags | None = None,
    ) -> View | None:
        """As `observe`, where the ages have been counted elsewhere. A spectrum server gives the
        channels that are `reserved` for other links."""
        self.occupancy = occupancy
        self.verdicts = self.feedback.advance(occupancy, listening)
        outcomes = informative_outcomes(self.verdicts)
        view = self.scheduler.observe(occupancy, self.beliefs, outcomes, listening, reserved)
        for slot in self.scheduler.excused:
            self.feedback.tracker.withdraw(slot)
        return view

    def beliefs(self) -> Beliefs:
        """Worked out only when asked for, which a link that holds its channel need not do."""
        return self.feedback.tracker.at(self.occupancy.slot)

    def act(self, channel: int | None) -> Grant:
        """`channel` is one of the view's idle channels, or None if there was no view."""
        return self.scheduler.act(channel)

    def consult_policy(self) -> Grant:
        """Acts as the scheduler's own policy chooses."""
        return self.scheduler.consult_policy()

    def report(self, slot: int, channel: int, good: bool) -> None:
        """A packet was sent, and its outcome is already known."""
        self.feedback.sent(slot, channel)
        self.feedback.received(Outcome(slot, channel, good))

    def upkeep(self) -> None:
        """Learning and planning, which can wait until the packet has started."""
        self.feedback.tracker.settle(self.occupancy.slot)
        self.scheduler.upkeep()
