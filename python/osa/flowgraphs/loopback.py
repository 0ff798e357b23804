"""The whole loop, against the channel simulator."""

from typing import Any

from gnuradio import gr

from ..formats.settings import Scenario
from ..model.arrays import States
from ..radio.shared_air import SharedAir
from ..radio.simulator import LinkAir
from .job import Job
from .loop import Loop


class _SimulatedLink(Loop):
    """A link with its own sensor and receiver, which `join` puts on an air."""

    repeatable = True

    def join(self, shared: SharedAir, realtime: bool = False) -> None:
        self._station = shared.stations[self.job.link]
        air = self.add(LinkAir(shared, self.job.link))
        sensor = air
        if realtime:
            from gnuradio import blocks  # Slow to import, and seldom needed.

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
        self.msg_connect(self.receiver, "stranger", decider, "stranger")
        self.msg_connect(transmitter, "sent", decider, "sent")
        self.msg_connect(transmitter, "sent", self.monitor, "sent")
        self.msg_connect(air, "truth", self.monitor, "truth")

    def step_in_one_thread(self) -> None:
        """For a link that is alone on the air. Among others, the order in which `stranger` and
        `outcome` are handled rests on the decider having a thread of its own."""
        calls = self.call_directly()
        # The air tells the truth while it holds its own lock.
        self._station.publish_truth = calls.deferring(self.monitor, "truth")

    def link_summary(self) -> dict[str, Any]:
        """The monitor's summary, and how many of this link's packets met another link's."""
        met, sent = self._station.met_peer, self._station.sent
        peers = {"peer_collisions": met, "peer_collision_rate": met / max(sent, 1)}
        return self.monitor.summary() | peers


class Loopback(_SimulatedLink):
    """The link that does `job`, and `links - 1` others that share its air and send test packets.

    Each of those is a graph of its own, which starts and stops with this one.
    """

    def __init__(
        self,
        scenario: Scenario,
        job: Job,
        trace: States | None = None,
        realtime: bool = False,
        fading_trace: States | None = None,
        links: int = 1,
    ) -> None:
        super().__init__("osa loopback", scenario, job)
        with scenario.naming_errors():
            air = SharedAir(
                self.plan, scenario, trace, fading_trace, job.slots, job.seed, links=links
            )
        self.join(air, realtime)
        if links == 1 and not job.record:
            self.step_in_one_thread()
        self.peers: list[_SimulatedLink] = []
        for link in range(1, links):
            peer = _SimulatedLink(f"osa link {link}", scenario, Job(job.slots, job.seed, link=link))
            peer.join(air)
            self.peers.append(peer)
            self.blocks += peer.blocks
            if job.slots and not job.send:
                self.endings += peer.endings

    def start(self, *arguments: int) -> None:
        for peer in self.peers:
            peer.start(*arguments)
        super().start(*arguments)

    def stop(self) -> None:
        for peer in self.peers:
            peer.stop()
        super().stop()

    def wait(self) -> None:
        for peer in self.peers:
            peer.wait()
        super().wait()

    def link_summaries(self) -> list[dict[str, Any]]:
        return [link.link_summary() for link in (self, *self.peers)]
