"""The parts of a flowgraph that carry packets and the user's data."""

from typing import Any

from ..blocks.link.datagrams import udp_receiver, udp_sender
from ..blocks.link.files import file_receiver, file_sender
from ..blocks.modem.burst_receiver import burst_receiver
from ..blocks.modem.burst_transmitter import burst_transmitter
from ..formats.settings import Scenario
from ..link.addresses import link_id_for
from .graph import Graph
from .job import Job


class Carrying(Graph):
    """A graph for `scenario` and `job`, to which a transmitter and a receiver can be added.

    `link_id` is the link's address: the scenario's, or else one drawn for this run. Behind a
    server, the packets of a link without an id carry the address that is agreed there instead.
    """

    # Whether a drawn address must follow from the seed, as in a simulation.
    repeatable = False

    def __init__(self, name: str, scenario: Scenario, job: Job) -> None:
        super().__init__(name)
        self.scenario = scenario
        self.job = job
        with scenario.naming_errors():
            self.plan = scenario.plan()
        self.link_id = link_id_for(
            scenario.link.id, job.link, job.seed if self.repeatable else None
        )
        self.sender: file_sender | udp_sender | None = None
        self.data_sink: file_receiver | udp_receiver | None = None

    def _packets(self) -> dict[str, Any]:
        link = self.scenario.link
        return {"payload_bytes": link.payload_bytes or 0, "modem": link.modem}

    def add_sender(self, **file_options: Any) -> file_sender | udp_sender | None:
        """Sets and returns `sender`, if the job has data to send. It is left to be joined."""
        job, packets = self.job, self._packets()
        if job.send:
            self.sender = self.add(file_sender(self.plan, job.send, **packets, **file_options))
        elif job.udp_in:
            self.sender = self.add(udp_sender(self.plan, job.udp_in, **packets))
        return self.sender

    def add_transmitting(self, granter: Any, **options: Any) -> Any:
        """From the block that sends `grant` to the one that sends `burst` and `sent`."""
        options |= {"slots": self.job.slots, "link_id": self.link_id, **self._packets()}
        with self.scenario.naming_errors():
            transmitter = self.add(burst_transmitter(self.plan, **options))
        if self.add_sender():
            self.msg_connect(granter, "grant", self.sender, "grant")
        self.msg_connect(self.sender or granter, "grant", transmitter, "grant")
        return transmitter

    def add_receiving(self, source: Any, lockstep: bool = False) -> Any:
        """From IQ to the block that sends `outcome`. Sets `receiver`, which sends `stranger`."""
        with self.scenario.naming_errors():
            self.receiver = self.add(
                burst_receiver(self.plan, lockstep, self.link_id, self.scenario.link.modem)
            )
        self.connect(source, self.receiver)
        if self.job.receive:
            self.data_sink = self.add(file_receiver(self.job.receive))
            if isinstance(self.sender, file_sender):
                self.data_sink.download.only = self.sender.outbox.transfer
        elif self.job.udp_out:
            self.data_sink = self.add(udp_receiver(self.job.udp_out))
        if self.data_sink:
            self.msg_connect(self.receiver, "outcome", self.data_sink, "outcome")
        return self.data_sink or self.receiver

    def raise_failure(self) -> None:
        # The receiver's failure is the cause of the sender's, and names the file.
        if self.data_sink and self.data_sink.error:
            raise self.data_sink.error
        super().raise_failure()

    def traffic(self) -> dict[str, Any]:
        """What became of the user's data."""
        if isinstance(self.sender, udp_sender) or isinstance(self.data_sink, udp_receiver):
            ends = (self.sender, "taken"), (self.sender, "dropped"), (self.data_sink, "delivered")
            return {"datagrams": {key: getattr(end, key) for end, key in ends if end}}
        if not (end := self.data_sink or self.sender):
            return {}
        return {"transfer": end.progress() | {"size": (self.sender or end).progress()["size"]}}
