"""The loop on radios: in one process, or as a transmitter, a receiver and a server."""

from typing import Any, Literal

from gnuradio import blocks, gr

from ..radio.devices import Devices
from ..radio.feeders import hackrf_feeder, usrp_feeder
from ..radio.tuning import choose_lo_offset
from .job import Job
from .loop import Loop

# Bursts go on the air; or are made and thrown away, to time them; or are not made.
Mode = Literal["transmit", "rehearse", "listen"]


class Transmitter(Loop):
    """Decides here, unless it is given a `server`: its address and the directory of keys."""

    def __init__(
        self, devices: Devices, job: Job, mode: Mode, server: tuple[str, str] | None = None
    ) -> None:
        super().__init__("osa transmitter", devices.scenario, job)
        settings = self.scenario.radio
        self.radiates = mode == "transmit"
        if self.radiates:
            devices.require_distinct_transmitter()
        if server:
            decider: Any = self.add_client(*server)
        else:
            decider = self.add_deciding(simulated=False)
        transmitter = self.add_transmitting(
            decider,
            fill=mode != "listen",
            hop=settings.hopping == "digital",
            oversampling=settings.tx_oversampling,
        )
        sensor = self.add(devices.open("sensor"))
        if server:
            self.msg_connect(self.add_sensing(sensor, live=True), "occupancy", decider, "occupancy")
        else:
            detector = self.add_detecting(sensor, live=True)
            self.msg_connect(detector, "detection", decider, "detection")
        self.add_monitoring(sensor, simulated=False)
        reporters = [transmitter]
        if mode != "listen":
            reporters.append(self._add_feeding(devices, radiate=mode == "transmit"))
            self.msg_connect(transmitter, "burst", reporters[-1], "burst")
        for reporter in reporters:
            self.msg_connect(reporter, "sent", decider, "sent")
            self.msg_connect(reporter, "sent", self.monitor, "sent")

    def _add_feeding(self, devices: Devices, radiate: bool) -> Any:
        settings = self.scenario.radio
        hopping: dict[str, Any] = {
            "retune": settings.hopping == "rf",
            "retune_s": settings.retune_s,
            "lo_offset_hz": choose_lo_offset(self.plan, settings, devices.radio),
        }
        sink = self.add(devices.open("tx") if radiate else blocks.null_sink(gr.sizeof_gr_complex))
        if devices.radio == "usrp":
            feeder = self.add(usrp_feeder(self.plan, **hopping))
            wire = sink, "async_msgs", feeder, "async_msgs"
        else:
            feeder = self.add(hackrf_feeder(self.plan, settings.tx_oversampling or 1, **hopping))
            wire = feeder, "cmd", sink, "cmd"
        self.connect(feeder, sink)
        if radiate:
            self.msg_connect(*wire)
        return feeder


class Link(Transmitter):
    """Both ends. There is a receiver only if there is something to receive."""

    def __init__(self, devices: Devices, job: Job, mode: Mode) -> None:
        if mode == "transmit":
            devices.arguments("rx")
        super().__init__(devices, job, mode)
        if mode == "transmit":
            receiver = self.add_receiving(self.add(devices.open("rx")))
            self.msg_connect(receiver, "outcome", self.decider, "outcome")
            self.msg_connect(self.receiver, "stranger", self.decider, "stranger")


class Receiver(Loop):
    """Reports what it hears to a `server`: its address and the directory of keys."""

    def __init__(self, devices: Devices, job: Job, server: tuple[str, str]) -> None:
        super().__init__("osa receiver", devices.scenario, job)
        self.reporter = self.add_reporting(self.add(devices.open("rx")), *server)
