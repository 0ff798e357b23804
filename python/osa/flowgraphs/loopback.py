"""The whole loop, against the channel simulator."""

from ..blocks.burst_receiver import burst_receiver
from ..blocks.burst_transmitter import burst_transmitter
from ..blocks.link_monitor import link_monitor
from ..formats.settings import Scenario
from ..model.arrays import States
from ..radio.simulator import channel_simulator
from .graph import Graph


class Loopback(Graph):
    def __init__(
        self, scenario: Scenario, slots: int, seed: int = 0, trace: States | None = None
    ) -> None:
        super().__init__("osa loopback")
        with scenario.blamed():
            self.plan = plan = scenario.plan()
            air = self.add(channel_simulator(plan, scenario, trace, slots, seed))
            self.add(air.director)
            transmitter = self.add(
                burst_transmitter(plan, scenario.link.payload_bytes or 0, slots=slots)
            )
            receiver = self.add(burst_receiver(plan, lockstep=True))
            tracker = self.add_sensing((air, 0), plan, scenario, live=False)
            self.add_deciding(plan, scenario, seed, simulated=True)
        self.monitor = self.add(link_monitor(plan, True, slots))
        self.ended = self.monitor.ended

        self.connect((air, 1), receiver)
        self.msg_connect(tracker, "occupancy", self.estimator, "occupancy")
        self.chain(
            ("", self.scheduler, "grant"), ("grant", transmitter, "burst"), ("burst", air, "")
        )
        self.chain(("", receiver, "outcome"), ("outcome", self.estimator, ""))
        self.msg_connect(transmitter, "sent", self.estimator, "sent")
        self.msg_connect(transmitter, "sent", self.monitor, "sent")
        self.msg_connect(air, "truth", self.monitor, "truth")
