"""The parts of the loop, for the runs that put them together."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..blocks.burst_receiver import burst_receiver
from ..blocks.burst_transmitter import burst_transmitter
from ..blocks.channel_power import channel_power
from ..blocks.datagrams import udp_receiver, udp_sender
from ..blocks.energy_detector import energy_detector
from ..blocks.fading_estimator import fading_estimator
from ..blocks.files import file_receiver, file_sender
from ..blocks.iq_recorder import iq_recorder
from ..blocks.link_monitor import link_monitor
from ..blocks.occupancy_tracker import occupancy_tracker
from ..blocks.scheduler import scheduler
from ..formats.scenario import format_scenario
from ..formats.settings import Scenario
from ..model.channel import Channel
from ..model.fading import Fading
from .graph import Graph


@dataclass(frozen=True)
class Job:
    """What a run carries and keeps. `slots` of 0 sets no limit."""

    slots: int = 0
    seed: int = 0
    send: Path | None = None
    receive: Path | None = None
    udp_in: int | None = None
    udp_out: int | None = None
    log: Path | None = None
    record: Path | None = None
    # What the log says the run was.
    title: str = ""


class Loop(Graph):
    def __init__(self, name: str, scenario: Scenario, job: Job) -> None:
        super().__init__(name)
        self.scenario, self.job = scenario, job
        with scenario.naming_errors():
            self.plan = scenario.plan()
        self.sender: file_sender | udp_sender | None = None
        self.data_sink: file_receiver | udp_receiver | None = None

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

    def add_transmitting(self, granter: Any, **options: Any) -> Any:
        """From the block that sends `grant` to the one that sends `burst` and `sent`."""
        plan, job, size = self.plan, self.job, self.scenario.link.payload_bytes or 0
        with self.scenario.naming_errors():
            transmitter = self.add(burst_transmitter(plan, size, slots=job.slots, **options))
        if job.send:
            self.sender = self.add(file_sender(plan, job.send, size))
        elif job.udp_in:
            self.sender = self.add(udp_sender(plan, job.udp_in, size))
        if self.sender:
            self.msg_connect(granter, "grant", self.sender, "grant")
        self.msg_connect(self.sender or granter, "grant", transmitter, "grant")
        return transmitter

    def add_receiving(self, source: Any, lockstep: bool = False) -> Any:
        """From IQ to the block that sends `outcome`."""
        with self.scenario.naming_errors():
            receiver = self.add(burst_receiver(self.plan, lockstep))
        self.connect(source, receiver)
        if self.job.receive:
            self.data_sink = self.add(file_receiver(self.job.receive))
        elif self.job.udp_out:
            self.data_sink = self.add(udp_receiver(self.job.udp_out))
        if self.data_sink:
            self.msg_connect(receiver, "outcome", self.data_sink, "outcome")
        return self.data_sink or receiver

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

    def traffic(self) -> dict[str, Any]:
        """What became of the user's data."""
        if isinstance(self.sender, udp_sender) or isinstance(self.data_sink, udp_receiver):
            ends = (self.sender, "taken"), (self.sender, "dropped"), (self.data_sink, "delivered")
            return {"datagrams": {key: getattr(end, key) for end, key in ends if end}}
        if not (end := self.data_sink or self.sender):
            return {}
        return {"transfer": end.progress() | {"size": (self.sender or end).progress()["size"]}}
