"""The whole loop, against the channel simulator."""

from gnuradio import blocks, gr

from ..formats.settings import Scenario
from ..model.arrays import States
from ..radio.simulator import channel_simulator
from .job import Job
from .loop import Loop


class Loopback(Loop):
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
        tracker = self.add_sensing(sensor, live=False)
        self.add_deciding(simulated=True)
        transmitter = self.add_transmitting(self.scheduler)
        receiver = self.add_receiving((air, 1), lockstep=True)
        self.add_monitoring(sensor, simulated=True)

        self.msg_connect(tracker, "occupancy", self.estimator, "occupancy")
        self.msg_connect(transmitter, "burst", air, "burst")
        self.msg_connect(receiver, "outcome", self.estimator, "outcome")
        self.msg_connect(transmitter, "sent", self.estimator, "sent")
        self.msg_connect(transmitter, "sent", self.monitor, "sent")
        self.msg_connect(air, "truth", self.monitor, "truth")
