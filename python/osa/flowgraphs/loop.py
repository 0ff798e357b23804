"""The parts of the loop, for the runs that put them together."""

import dataclasses
from typing import Any

from ..blocks.channel_power import channel_power
from ..blocks.energy_detector import energy_detector
from ..blocks.fading_estimator import fading_estimator
from ..blocks.iq_recorder import iq_recorder
from ..blocks.link_monitor import link_monitor
from ..blocks.occupancy_tracker import occupancy_tracker
from ..blocks.scheduler import scheduler
from ..formats.scenario import format_scenario
from ..formats.settings import Scenario
from ..model.channel import Channel
from ..model.fading import Fading
from .carrying import Carrying


class Loop(Carrying):
    """Adds sensing, deciding and monitoring to the parts that carry packets."""

    def add_sensing(self, source: Any, live: bool) -> Any:
        """From IQ to the block that sends `occupancy`."""
        with self.scenario.naming_errors():
            power = self.add(channel_power(self.plan, live))
            detector = self.add(energy_detector(self.plan, **vars(self.scenario.detector)))
        tracker = self.add(occupancy_tracker(self.plan))
        self.connect(source, power, detector)
        self.connect((power, 1), (detector, 1))
        self.msg_connect(detector, "detection", tracker, "detection")
        return tracker

    def add_deciding(self, simulated: bool) -> None:
        """Sets `estimator`, which takes `occupancy`, and `scheduler`, which sends `grant`."""
        scenario, settings, told = self.scenario, self.scenario.scheduler, self.scenario.knowledge
        model, learn = Scenario(told.channels) if told.channels else "", told.learn
        slotted, timeout = (
            simulated and not scenario.air.mid_slot_returns,
            scenario.link.timeout_slots,
        )
        aims = settings.discount, settings.max_collision, self.job.seed
        with scenario.naming_errors():
            self.estimator = self.add(
                fading_estimator(self.plan, model, learn, timeout, slotted, simulated)
            )
            self.scheduler = self.add(scheduler(self.plan, settings.policy, model, learn, *aims))
        self.msg_connect(self.estimator, "state", self.scheduler, "state")

    def add_monitoring(self, sensor: Any, simulated: bool) -> None:
        """Sets `monitor`, whose end is the run's."""
        job, about = self.job, {"title": self.job.title, "scenario": format_scenario(self.scenario)}
        self.monitor = self.add(link_monitor(self.plan, simulated, job.slots, job.log or "", about))
        self.endings.append(self.monitor.ended)
        if job.record:
            recorder = self.add(iq_recorder(self.plan, job.record))
            self.connect(sensor, recorder)
            self.msg_connect(self.monitor, "row", recorder, "row")
            if simulated:
                self.endings.append(recorder.ended)

    def learned(self) -> Scenario:
        """The scenario, with what has been learned as its channels."""
        law, (p, r, _) = self.scheduler.core.forecast.law, self.estimator.feedback.tracker.chain
        fadings = map(Fading, p.round(6).tolist(), r.round(6).tolist())
        channels = tuple(Channel(law(index), fading) for index, fading in enumerate(fadings))
        return dataclasses.replace(self.scenario, channels=channels)
