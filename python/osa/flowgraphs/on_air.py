"""The loop on radios: in one process, or as a transmitter, a receiver and a server."""

from typing import Any, Literal

from gnuradio import blocks, gr

from ..blocks.fast.fast_client import fast_client
from ..blocks.fast.fast_detector import fast_detector
from ..blocks.fast.fast_scheduler import AheadDecider
from ..blocks.fast.gate_driver import QUEUED_PAYLOADS, GateDriver
from ..blocks.net.outcome_reporter import outcome_reporter
from ..blocks.net.spectrum_client import spectrum_client
from ..radio.devices import Devices
from ..radio.fast_gate import fast_gate
from ..radio.feeders import hackrf_feeder, usrp_feeder
from ..radio.tuning import choose_lo_offset
from ..registry import find_policy, rules_of
from .job import Job
from .loop import Loop

# Bursts go on the air; or are made and thrown away, to time them; or are not made.
Mode = Literal["transmit", "rehearse", "listen"]
# A chunk of a file waits at a fast gate, and its acknowledgement then takes some mini-slots more.
_RESEND_TICKETS = 2 * QUEUED_PAYLOADS


class Transmitter(Loop):
    """Decides here, unless it is given a `server`: its address and the directory of keys."""

    def __init__(
        self, devices: Devices, job: Job, mode: Mode, server: tuple[str, str] | None = None
    ) -> None:
        super().__init__("osa transmitter", devices.scenario, job)
        self.radiates = mode == "transmit"
        if self.radiates:
            devices.require_distinct_transmitter()
        self.gate: fast_gate | None = None
        if self.scenario.radio.gate == "native":
            self._add_fast_path(devices, mode, server)
            # A client waits for its server, and a recorder for the disk.
            if not (server or job.record):
                self.call_directly()
        else:
            self._add_python_path(devices, mode, server)

    def _add_python_path(
        self, devices: Devices, mode: Mode, server: tuple[str, str] | None
    ) -> None:
        settings = self.scenario.radio
        if server:
            decider: Any = self.add(spectrum_client(self.plan, *server, self.scenario.link.id or 0))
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
            reporters.append(self._add_feeding(devices))
            self.msg_connect(transmitter, "burst", reporters[-1], "burst")
        for reporter in reporters:
            self.msg_connect(reporter, "sent", decider, "sent")
            self.msg_connect(reporter, "sent", self.monitor, "sent")

    def _add_fast_path(self, devices: Devices, mode: Mode, server: tuple[str, str] | None) -> None:
        settings, link = self.scenario.radio, self.scenario.link
        self.driver: GateDriver = self.add(
            fast_client(self.plan, *server, link.id or 0) if server else self._ahead_decider()
        )
        sender = self.add_sender(resend_slots=_RESEND_TICKETS)
        with self.scenario.naming_errors():
            gate = fast_gate(
                self.plan,
                payload_bytes=link.payload_bytes or 0,
                fill=mode != "listen" and not sender,
                slots=self.job.slots,
                link_id=self.link_id,
                modem=link.modem,
                transport_s=settings.transport_s,
                lifetime_slots=settings.lifetime_slots,
                real_time=settings.real_time,
                **self._hopping(devices),
            )
        self.gate = self.add(gate)
        detector = self.add_detector(fast_detector, live=True)
        sensor = self.add(devices.open("sensor"))
        self.add_monitoring(sensor, simulated=False)
        sink = self._add_sink(devices)
        self.connect(sensor, gate, sink)
        self.msg_connect(gate, "sensed", detector, "sensed")
        self.msg_connect(detector, "thresholds", gate, "thresholds")
        self.msg_connect(detector, "detection", self.driver, "detection")
        self.msg_connect(self.driver, "schedule", gate, "schedule")
        self.msg_connect(self.driver, "sent", self.monitor, "sent")
        if sender:
            self.msg_connect(self.driver, "grant", sender, "grant")
            self.msg_connect(sender, "grant", gate, "grant")
        if self.radiates:
            self.msg_connect(sink, "async_msgs", gate, "async_msgs")

    def _ahead_decider(self) -> AheadDecider:
        scenario = self.scenario
        with scenario.naming_errors():
            self.decider = decider = AheadDecider(
                self.plan,
                scenario.knowledge,
                rules_of(scenario, self.job.seed, self.link_id),
                find_policy(scenario.scheduler.policy),
                scenario.link.timeout_slots,
            )
        return decider

    def _hopping(self, devices: Devices) -> dict[str, Any]:
        settings = self.scenario.radio
        return {
            "retune": settings.hopping == "rf",
            "retune_s": settings.retune_s,
            "lo_offset_hz": choose_lo_offset(self.plan, settings, devices.radio),
        }

    def _add_sink(self, devices: Devices) -> Any:
        radiate = self.radiates
        return self.add(devices.open("tx") if radiate else blocks.null_sink(gr.sizeof_gr_complex))

    def _add_feeding(self, devices: Devices) -> Any:
        settings, hopping = self.scenario.radio, self._hopping(devices)
        sink = self._add_sink(devices)
        if devices.radio == "usrp":
            feeder = self.add(usrp_feeder(self.plan, **hopping))
            wire = sink, "async_msgs", feeder, "async_msgs"
        else:
            feeder = self.add(hackrf_feeder(self.plan, settings.tx_oversampling or 1, **hopping))
            wire = feeder, "cmd", sink, "cmd"
        self.connect(feeder, sink)
        if self.radiates:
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
        chosen = self.scenario.link.id
        receiving = self.add_receiving(self.add(devices.open("rx")))
        self.reporter = self.add(outcome_reporter(*server, chosen or 0))
        self.msg_connect(receiving, "outcome", self.reporter, "outcome")
        self.msg_connect(self.receiver, "stranger", self.reporter, "stranger")
        if chosen is None:
            self.msg_connect(self.reporter, "link", self.receiver, "link")
