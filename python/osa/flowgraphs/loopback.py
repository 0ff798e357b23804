"""The whole loop, against the channel simulator."""

from gnuradio import blocks, gr

from ..formats.settings import Scenario
from ..model.arrays import States
from ..radio.simulator import channel_simulator
from .job import Job
from .loop import Loop


class Loopback(Loop):
    repeatable = True

    def __init__(
        self, scenario: Scenario, job: Job, trace: States | None = None, realtime: bool = False
    ) -> None:
        super().__init__("osa loopback", scenario, job)
        with scenario.naming_errors():
            air = self.add(channel_simulator(self.plan, scenario, trace, job.slots, job.seed))
        sensor = air
        if realtime:
            sensor = self.add(blocks.throttle(gr.sizeof_gr_complex, self.plan.sample_rate))
            self.connect(air, sensor)
        detector = self.add_detecting(sensor, live=False)
        decider = self.add_deciding(simulated=True)
        transmitter = self.add_transmitting(decider)
        receiver = self.add_receiving((air, 1), lockstep=True)
        self.add_monitoring(sensor, simulated=True)

        self.msg_connect(detector, "detection", decider, "detection")
        self.msg_connect(transmitter, "burst", air, "burst")
        self.msg_connect(receiver, "outcome", decider, "outcome")
        self.msg_connect(transmitter, "sent", decider, "sent")
        self.msg_connect(transmitter, "sent", self.monitor, "sent")
        self.msg_connect(air, "truth", self.monitor, "truth")
