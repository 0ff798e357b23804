"""The loop's first stage as a block of its own: ages."""

from ...model.arrays import filled
from ...model.plan import Plan
from ...sensing.ages import AgeTracker
from ..base import Block, handler
from ..messages import Message, Pmt, with_occupancy


class occupancy_tracker(Block):
    """Adds each channel's age to a `detection`, and passes it on as `occupancy`.

    With `forgive`, one marginal busy verdict inside an idle period leaves the idle age running.
    """

    def __init__(self, plan: Plan, forgive: bool = True) -> None:
        super().__init__("occupancy_tracker", ["detection"], ["occupancy"])
        self._channels, self._forgive = plan.channels, forgive
        self.reset()

    def reset(self) -> None:
        self._ages = AgeTracker(self._channels)

    @handler
    def on_detection(self, raw: Pmt) -> None:
        message = Message(raw)
        state = message.per_channel("state", self._channels)
        marginal = message.per_channel("marginal", self._channels, filled(self._channels, False))
        occupancy = self._ages.update(message["slot"], state, marginal if self._forgive else None)
        self.publish("occupancy", with_occupancy(message, occupancy))
