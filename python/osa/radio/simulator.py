"""The simulated air."""

import math
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..blocks.base import Block, handler
from ..blocks.knowledge import scenario_for
from ..blocks.messages import BadMessage, Message, Pmt, pack
from ..errors import InputError
from ..formats.scenario import load_scenario
from ..formats.settings import Scenario
from ..formats.trace import read_trace
from ..model.arrays import IDLE, States
from ..model.fading import RayleighFading
from ..model.plan import Plan
from ..model.world import unfold

NOISE_AMPLITUDE = 0.01


def amplitude(plan: Plan, level_db: float) -> float:
    """Of a signal this far above the noise in one channel."""
    return NOISE_AMPLITUDE * math.sqrt(plan.spacing_hz / plan.sample_rate * 10 ** (level_db / 10))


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
            NOISE_AMPLITUDE,
            *(amplitude(plan, level) for level in (air.primary_snr_db, air.snr_db, air.dc_db)),
            air.carrier_offset_hz / plan.sample_rate,
            seed,
            lockstep,
        )
        self.reset()

    def reset(self) -> None:
        channels, air = self._scenario.channels, self._scenario.air
        self._world = unfold(channels, self._seed, self._trace, air.mid_slot_returns)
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
        if not (pmt.is_pair(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
            raise BadMessage("expected a PDU of complex samples")
        meta = Message(pmt.car(pdu))
        if not self._lockstep or meta["slot"] != self._slot:
            raise BadMessage(f"the air is not waiting for mini-slot {meta['slot']}")
        # One more sensing window follows the last packet, to bring its verdict.
        if meta.get("last") or 0 < self._slots <= self._slot:
            self.source.finish()
            return
        self._end_slot(pmt.cdr(pdu), meta.channel(self._plan.channels))
        self._begin_slot()

    def _begin_slot(self) -> None:
        plan = self._plan
        self._slot += 1
        self._truth = truth = next(self._world)
        early = plan.sense_samples + truth.onset * (plan.packet_end - plan.sense_samples)
        onset = np.where(truth.state == IDLE, np.minimum(early, plan.slot_samples), 0)
        self._onset = onset.astype(int)
        self.publish("truth", pack(slot=self._slot, truth=truth.state, onset=self._onset))
        self.source.push(plan.packet_start, self._onset.tolist(), pmt.PMT_NIL, 0)

    def _end_slot(self, samples: Pmt, channel: int | None) -> None:
        start = self._plan.packet_start
        gain = 1 if channel is None else self._gain(channel)
        length = self._plan.slot_samples - start
        self.source.push(length, (self._onset - start).tolist(), samples, gain)

    def _gain(self, channel: int) -> complex:
        if isinstance(self._scenario.channels[channel].fading, RayleighFading):
            return complex(self._truth.gain[channel])
        return 1 if self._truth.good[channel] else 10 ** (-self._scenario.air.fade_db / 20)


class channel_simulator(gr.hier_block2):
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
        streams = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "channel_simulator", gr.io_signature(0, 0, 0), streams)
        if isinstance(trace, str | Path):
            trace = read_trace(trace) if trace else None
        if trace is not None and trace.shape[1] != plan.channels:
            raise InputError(f"the trace has {trace.shape[1]} channels, the plan {plan.channels}")
        if trace is not None and not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario or None, trace_channels=plan.channels)
        if not 0 < plan.packet_start < plan.slot_samples:
            raise InputError("a mini-slot needs both a sensing window and a packet part")
        self.director = _Director(plan, scenario_for(plan, scenario), trace, slots, seed, lockstep)
        self.message_port_register_hier_in("burst")
        self.message_port_register_hier_out("truth")
        self.msg_connect(self, "burst", self.director, "burst")
        self.msg_connect(self.director, "truth", self, "truth")
        self.msg_connect(self.director.source, "drained", self.director, "drained")
        for port in range(2):
            self.connect((self.director.source, port), (self, port))
