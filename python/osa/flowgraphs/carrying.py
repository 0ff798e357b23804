"""The parts of a flowgraph that carry packets and the user's data."""

from typing import Any

from ..blocks.burst_receiver import burst_receiver
from ..blocks.burst_transmitter import burst_transmitter
from ..blocks.datagrams import udp_receiver, udp_sender
from ..blocks.files import file_receiver, file_sender
from ..formats.settings import Scenario
from .graph import Graph
from .job import Job


class Carrying(Graph):
    """A graph for `scenario` and `job`, to which a transmitter and a receiver can be added."""

    def __init__(self, name: str, scenario: Scenario, job: Job) -> None:
        super().__init__(name)
        self.scenario, self.job = scenario, job
        with scenario.naming_errors():
            self.plan = scenario.plan()
        self.sender: file_sender | udp_sender | None = None
        self.data_sink: file_receiver | udp_receiver | None = None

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

    def traffic(self) -> dict[str, Any]:
        """What became of the user's data."""
        if isinstance(self.sender, udp_sender) or isinstance(self.data_sink, udp_receiver):
            ends = (self.sender, "taken"), (self.sender, "dropped"), (self.data_sink, "delivered")
            return {"datagrams": {key: getattr(end, key) for end, key in ends if end}}
        if not (end := self.data_sink or self.sender):
            return {}
        return {"transfer": end.progress() | {"size": (self.sender or end).progress()["size"]}}
