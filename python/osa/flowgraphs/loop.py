"""The parts of the loop, for the runs that put them together."""

import functools
from typing import Any

from ..analysis.models import learned_scenario
from ..blocks.base import Block
from ..blocks.deciding.decider import Decider
from ..blocks.fast.fast_detector import fast_detector
from ..blocks.fast.fast_scheduler import AheadDecider
from ..blocks.monitoring.iq_recorder import iq_recorder
from ..blocks.monitoring.link_monitor import link_monitor
from ..blocks.sensing.channel_power import channel_power
from ..blocks.sensing.energy_detector import energy_detector
from ..blocks.sensing.occupancy_tracker import occupancy_tracker
from ..formats.scenario import format_scenario
from ..formats.settings import Scenario
from ..model.packets import REVISION_SLOTS
from ..registry import find_policy, rules_of
from .carrying import Carrying
from .direct import DirectCalls

# The progress shown may be so far behind the air.
_SCORING_LAG_S = 0.25


class Loop(Carrying):
    """Adds sensing, deciding and monitoring to the parts that carry packets."""

    detector: energy_detector | fast_detector | None = None
    decider: Decider | AheadDecider

    def add_detecting(self, source: Any, live: bool) -> Any:
        """From IQ to the block that sends `detection`."""
        with self.scenario.naming_errors():
            power = self.add(channel_power(self.plan, live))
        detector = self.add_detector(energy_detector, live)
        self.connect(source, power, detector)
        self.connect((power, 1), (detector, 1))
        return detector

    def add_detector(self, make: type[energy_detector | fast_detector], live: bool) -> Any:
        """Sets and returns `detector`, whose inputs are left to be joined."""
        gain_db = self.scenario.radio.fixed_sensor_gain_db if live else None
        with self.scenario.naming_errors():
            detector = make(self.plan, gain_db=gain_db, **vars(self.scenario.detector))
        self.detector = self.add(detector)
        return detector

    def add_sensing(self, source: Any, live: bool) -> Any:
        """From IQ to the block that sends `occupancy`, for a decider that is elsewhere."""
        detector = self.add_detecting(source, live)
        tracker = self.add(occupancy_tracker(self.plan))
        self.msg_connect(detector, "detection", tracker, "detection")
        return tracker

    def add_deciding(self, simulated: bool) -> Decider:
        """Sets and returns `decider`, which takes `detection` or `occupancy` and sends `grant`."""
        scenario = self.scenario
        with scenario.naming_errors():
            decider = Decider(
                self.plan,
                scenario.knowledge,
                rules_of(scenario, self.job.seed, self.link_id),
                find_policy(scenario.scheduler.policy),
                timeout_slots=scenario.link.timeout_slots,
                lockstep=simulated,
            )
        self.decider = self.add(decider)
        return decider

    def add_monitoring(self, sensor: Any, simulated: bool) -> None:
        """Sets `monitor`, whose end is the run's."""
        job = self.job
        about = {"title": job.title, "seed": str(job.seed)}
        if "decider" in vars(self):
            about["policy"] = self.scenario.scheduler.policy
        about["scenario"] = format_scenario(self.scenario)
        self.monitor = self.add(link_monitor(self.plan, simulated, job.slots, job.log or "", about))
        self.monitor.conclude = lambda _: {"notes": notes} if (notes := self.notes()) else {}
        self.monitor.batch_slots = min(int(_SCORING_LAG_S / self.plan.mini_slot_s), REVISION_SLOTS)
        self.endings.append(self.monitor.ended)
        if "decider" in vars(self) and not job.log:
            self.decider.tells_beliefs = functools.partial(self.monitor.is_connected, "row")
        if job.record:
            recorder = self.add(iq_recorder(self.plan, job.record))
            self.connect(sensor, recorder)
            self.msg_connect(self.monitor, "row", recorder, "row")
            if simulated:
                self.endings.append(recorder.ended)

    def call_directly(self) -> DirectCalls:
        """Call once every block has been added."""
        parts = (part for block in self.blocks for part in getattr(block, "parts", [block]))
        return DirectCalls(part for part in parts if isinstance(part, Block))

    def notes(self) -> list[str]:
        """What the detector and the cap have found wrong with the band."""
        decider = vars(self).get("decider")
        found = (
            self.detector.silence if self.detector else None,
            decider.loop.scheduler.cap.advice if decider else None,
        )
        return [note for note in found if note]

    def learned(self) -> Scenario:
        """The scenario, with what has been learned as its channels."""
        return learned_scenario(self.scenario, self.decider.loop)
