"""The simulated air, as a block."""

import functools
from pathlib import Path

import pmt
from gnuradio import gr

from ..blocks.air.paced_air import STALL_S, PacedAir
from ..blocks.arguments import require_plan
from ..blocks.base import Composite, handler
from ..blocks.checks.wiring import enrol
from ..blocks.knowledge import load_states, scenario_and_trace, warn_of_unread_tables
from ..blocks.messages import BadMessage, Pmt, burst_parts
from ..formats.settings import Scenario
from ..model.arrays import States
from ..model.plan import Plan
from .shared_air import SharedAir


class _Director(PacedAir):
    """Passes one link's bursts to the air, and the air's truth to the link's monitor."""

    def __init__(self, air: SharedAir, link: int, stall_s: float) -> None:
        super().__init__("channel_simulator", ["drained"], ["truth"], air.plan, air.slots, stall_s)
        enrol(self, "channel_simulator", plan=air.plan, lockstep=air.lockstep)
        self._air = air
        self.station = air.stations[link]
        self.station.publish_truth = functools.partial(self.publish, "truth")

    def reset(self) -> None:
        self.station.reset()

    def resume(self, first_slot: int) -> None:
        super().resume(first_slot)
        self.discard("drained")
        self.station.running = False
        while self.station.slot < first_slot:
            self.station.next_slot()

    def close(self) -> None:
        super().close()
        self._air.finish(self.station)

    def newest_slot(self) -> int:
        return self.station.slot

    def is_waiting(self) -> bool:
        station = self.station
        return self._air.lockstep and station.sensed and not (station.decided or station.finished)

    def samples_made(self) -> int:
        return int(self.station.source.nitems_written(0))

    @handler
    def on_drained(self, _: Pmt) -> None:
        if self.station.finished:
            self._air.finish(self.station)
        elif self.station.running:
            self._air.decide(self.station, None, pmt.PMT_NIL)
        else:
            self._air.start(self.station)

    @handler
    def on_burst(self, pdu: Pmt) -> None:
        burst, samples = burst_parts(pdu)
        air, station, slot = self._air, self.station, burst["slot"]
        if self.is_stale(burst):
            return
        if not (air.lockstep and station.expects(slot)):
            raise BadMessage(f"the air is not waiting for mini-slot {slot}")
        channel = burst.channel(air.plan.channels)
        if self.is_last(burst):
            air.finish(station)
        elif channel is None:
            air.decide(station, None, samples)
        else:
            air.decide(station, channel, self.on_its_channel(burst, channel, samples))


class LinkAir(Composite):
    """One link's view of a shared air, with the ports of `channel_simulator`."""

    def __init__(self, air: SharedAir, link: int = 0, stall_s: float = STALL_S) -> None:
        director = _Director(air, link, stall_s)
        streams = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        super().__init__(
            "channel_simulator", director, gr.io_signature(0, 0, 0), streams, ["drained", "ended"]
        )
        source = self.add(director.station.source)
        # In the wiring, the source stands for the simulator's streams.
        enrol(source, "air_source", plan=air.plan, owner="channel_simulator")
        self.msg_connect(source, "drained", director, "drained")
        for port in range(2):
            self.connect((source, port), (self, port))


class channel_simulator(LinkAir):
    """The air: primary users, fading, noise and the radios' flaws, as `scenario` describes them.

    Outputs: the IQ at the sensor, and at the receiver. `truth` is for the monitor alone.
    A `trace` replaces the occupancy laws, and a `fading_trace` the fading. `slots` of 0 runs
    without end.

    In `lockstep` each mini-slot waits for the transmitter's `burst`, so the result depends on
    `seed` alone. Without it the air runs freely and holds only the primary users. A loop
    that stalls for `stall_s` is ended with the name of the block that waits; 0 waits for ever.
    """

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario | str = "default",
        trace: States | str | Path | None = None,
        slots: int = 0,
        seed: int = 0,
        lockstep: bool = True,
        fading_trace: States | str | Path = "",
        stall_s: float = STALL_S,
    ) -> None:
        require_plan(plan)
        scenario, trace = scenario_and_trace(plan, scenario, trace)
        fading = load_states(fading_trace)
        warn_of_unread_tables("channel_simulator", plan, scenario)
        air = SharedAir(plan, scenario, trace, fading, slots, seed, lockstep)
        super().__init__(air, stall_s=stall_s)
