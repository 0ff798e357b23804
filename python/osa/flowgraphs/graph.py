"""A top block that keeps its Python blocks alive, and the parts of the loop that runs share."""

import itertools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gnuradio import gr

from ..blocks.channel_power import channel_power
from ..blocks.energy_detector import energy_detector
from ..blocks.fading_estimator import fading_estimator
from ..blocks.occupancy_tracker import occupancy_tracker
from ..blocks.scheduler import scheduler
from ..formats.settings import Scenario
from ..model.plan import Plan

_Block = TypeVar("_Block")
_TICK_S = 0.1


class Graph(gr.top_block):
    def __init__(self, name: str) -> None:
        gr.top_block.__init__(self, name, catch_exceptions=True)
        self.blocks: list[Any] = []
        self.ended = threading.Event()

    def add(self, block: _Block) -> _Block:
        """GNU Radio holds no reference to a Python block, and crashes if it is collected."""
        self.blocks.append(block)
        return block

    def chain(self, *stages: tuple[str, Any, str]) -> None:
        """Joins message blocks, each given between its input port and its output port."""
        for (_, source, output), (port, sink, _) in itertools.pairwise(stages):
            self.msg_connect(source, output, sink, port)

    def raise_failure(self) -> None:
        for block in self.blocks:
            if error := getattr(block, "error", None):
                raise error

    def run_until(self, stopped: Callable[[], bool] = lambda: False) -> None:
        """Runs until the graph ends, a block fails, or `stopped`, which is polled, says so."""
        self.start()
        try:
            while not (self.ended.wait(_TICK_S) or stopped()):
                self.raise_failure()
        finally:
            self.stop()
            self.wait()
        self.raise_failure()

    def add_sensing(self, source: Any, plan: Plan, scenario: Scenario, live: bool) -> Any:
        """From IQ to the block that sends `occupancy`."""
        power = self.add(channel_power(plan, live))
        detector = self.add(energy_detector(plan, **vars(scenario.detector)))
        tracker = self.add(occupancy_tracker(plan))
        self.connect(source, power, detector)
        self.connect((power, 1), (detector, 1))
        self.msg_connect(detector, "detection", tracker, "detection")
        return tracker

    def add_deciding(self, plan: Plan, scenario: Scenario, seed: int, simulated: bool) -> None:
        """Sets `estimator`, which takes `occupancy`, and `scheduler`, which sends `grant`."""
        settings = scenario.scheduler
        told = scenario.knowledge
        model, learn = Scenario(told.channels) if told.channels else "", told.learn
        slotted = simulated and not scenario.air.mid_slot_returns
        self.estimator = self.add(
            fading_estimator(plan, model, learn, scenario.link.timeout_slots, slotted, simulated)
        )
        self.scheduler = self.add(
            scheduler(
                plan, settings.policy, model, learn, settings.discount, settings.max_collision, seed
            )
        )
        self.msg_connect(self.estimator, "state", self.scheduler, "state")
