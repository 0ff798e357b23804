"""The simulated air, as a block."""

import functools
from pathlib import Path

import pmt
from gnuradio import gr

from ..blocks.base import Block, Composite, handler
from ..blocks.knowledge import load_states, scenario_and_trace
from ..blocks.messages import BadMessage, Pmt, burst_parts
from ..formats.settings import Scenario
from ..model.arrays import States
from ..model.plan import Plan
from .shared_air import SharedAir


class _Director(Block):
    """Passes one link's bursts to the air, and the air's truth to the link's monitor."""

    def __init__(self, air: SharedAir, link: int) -> None:
        super().__init__("channel_simulator", ["burst", "drained"], ["truth"])
        self._air, self.station = air, air.stations[link]
        self.station.publish_truth = functools.partial(self._publish, self.outputs["truth"])

    def reset(self) -> None:
        self.station.reset()

    def close(self) -> None:
        self._air.finish(self.station)

    @handler
    def on_drained(self, _: Pmt) -> None:
        if self.station.running:
            self._air.decide(self.station, None, pmt.PMT_NIL)
        else:
            self._air.start(self.station)

    @handler
    def on_burst(self, pdu: Pmt) -> None:
        meta, samples = burst_parts(pdu)
        air, station, slot = self._air, self.station, meta["slot"]
        if not (air.lockstep and station.expects(slot)):
            raise BadMessage(f"the air is not waiting for mini-slot {slot}")
        # One more sensing window follows the last packet, to bring its verdict.
        if meta.get("last") or 0 < air.slots <= slot:
            air.finish(station)
        else:
            air.decide(station, meta.channel(air.plan.channels), samples)


class LinkAir(Composite):
    """One link's view of a shared air, with the ports of `channel_simulator`."""

    def __init__(self, air: SharedAir, link: int = 0) -> None:
        director = _Director(air, link)
        streams = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        super().__init__(
            "channel_simulator", director, gr.io_signature(0, 0, 0), streams, hidden=["drained"]
        )
        source = director.station.source
        self.msg_connect(source, "drained", director, "drained")
        for port in range(2):
            self.connect((source, port), (self, port))


class channel_simulator(LinkAir):
    """The air: primary users, fading, noise and the radios' flaws, as `scenario` describes them.

    Outputs: the IQ at the sensor, and at the receiver. `truth` is for the monitor alone.
    A `trace` replaces the occupancy laws, and a `fading_trace` the fading. `slots` of 0 runs
    without end.

    In `lockstep` each mini-slot waits for the transmitter's `burst`, so the result depends on
    `seed` alone. Without it the air runs freely and holds only the primary users.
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
    ) -> None:
        scenario, trace = scenario_and_trace(plan, scenario, trace)
        fading = load_states(fading_trace)
        super().__init__(SharedAir(plan, scenario, trace, fading, slots, seed, lockstep))
