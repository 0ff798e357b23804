"""The simulated air."""

from pathlib import Path

import pmt
from gnuradio import gr

from .. import _native
from ..blocks.base import Block, Composite, handler
from ..blocks.knowledge import scenario_and_trace
from ..blocks.messages import BadMessage, Pmt, burst_parts, pack
from ..errors import InputError
from ..formats.settings import Scenario
from ..model.arrays import States
from ..model.plan import Plan
from ..sim.world import ground_truth
from .levels import amplitudes, onsets, path_gain


class _Director(Block):
    """Tells the C++ source what each half of each mini-slot holds."""

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario,
        trace: States | None,
        slots: int,
        seed: int,
        lockstep: bool,
    ) -> None:
        super().__init__("channel_simulator", ["burst", "drained"], ["truth"])
        self._plan, self._scenario, self._trace = plan, scenario, trace
        self._slots, self._seed, self._lockstep = slots, seed, lockstep
        air = scenario.air
        self.source = _native.air_source(
            (plan.offsets_hz / plan.sample_rate).tolist(),
            plan.spacing_hz / plan.sample_rate,
            *amplitudes(plan, air).values(),
            air.carrier_offset_hz / plan.sample_rate,
            seed,
            lockstep,
        )
        self.reset()

    def reset(self) -> None:
        channels, air = self._scenario.channels, self._scenario.air
        self._world = ground_truth(channels, self._seed, self._trace, air.mid_slot_returns)
        self._slot = -1

    def close(self) -> None:
        self.source.finish()

    @handler
    def on_drained(self, _: Pmt) -> None:
        if self._slot >= 0:
            self._end_slot(pmt.PMT_NIL, None)
        if self._slots and self._slot + 1 >= self._slots and not self._lockstep:
            self.source.finish()
        else:
            self._begin_slot()

    @handler
    def on_burst(self, pdu: Pmt) -> None:
        meta, samples = burst_parts(pdu)
        if not self._lockstep or meta["slot"] != self._slot:
            raise BadMessage(f"the air is not waiting for mini-slot {meta['slot']}")
        # One more sensing window follows the last packet, to bring its verdict.
        if meta.get("last") or 0 < self._slots <= self._slot:
            self.source.finish()
            return
        self._end_slot(samples, meta.channel(self._plan.channels))
        self._begin_slot()

    def _begin_slot(self) -> None:
        plan = self._plan
        self._slot += 1
        self._truth = truth = next(self._world)
        self._onset = onsets(plan, truth)
        self.publish("truth", pack(slot=self._slot, truth=truth.state, onset=self._onset))
        self.source.push(plan.packet_start, self._onset.tolist(), pmt.PMT_NIL, 0)

    def _end_slot(self, samples: Pmt, channel: int | None) -> None:
        start = self._plan.packet_start
        gain = 1 if channel is None else path_gain(self._scenario, self._truth, channel)
        length = self._plan.slot_samples - start
        self.source.push(length, (self._onset - start).tolist(), samples, gain)


class channel_simulator(Composite):
    """The air: primary users, fading, noise, carrier offset and DC, as `scenario` describes them.

    Outputs: the IQ at the sensor, and at the receiver. `truth` is for the monitor alone.
    A `trace` replaces the occupancy laws. `slots` of 0 runs without end.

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
    ) -> None:
        if not 0 < plan.packet_start < plan.slot_samples:
            raise InputError("a mini-slot needs both a sensing window and a packet part")
        director = _Director(
            plan, *scenario_and_trace(plan, scenario, trace), slots, seed, lockstep
        )
        streams = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        super().__init__(
            "channel_simulator", director, gr.io_signature(0, 0, 0), streams, hidden=["drained"]
        )
        self.msg_connect(director.source, "drained", director, "drained")
        for port in range(2):
            self.connect((director.source, port), (self, port))
