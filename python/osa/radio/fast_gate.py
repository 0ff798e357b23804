"""The native gate: from a USRP's samples to its timed bursts, without Python in between."""

import math

from .. import _native
from ..blocks.checks.wiring import enrol
from ..blocks.modem.burst_transmitter import AMPLITUDE
from ..blocks.packet_size import payload_size
from ..blocks.sensing.channel_power import native_bins, native_part
from ..errors import require_count, require_range
from ..formats.tables.radio import RETUNE_S, TRANSPORT_S
from ..link.addresses import require_link_id
from ..link.qpsk import samples_per_symbol
from ..model.plan import LIFETIME_SLOTS, MAX_LIFETIME_SLOTS, Plan
from ..sensing.spectrum import layout, listening_layouts, look_layout
from . import timing, tuning


def _sensing(plan: Plan, lead_s: float) -> object:
    window, later = layout(plan), listening_layouts(plan)
    limits = _native.look_limits(
        earliest=plan.sense_samples,
        deadline=plan.packet_start - math.ceil(lead_s * plan.sample_rate - 1e-6),
        step=timing.packet_samples(plan),
        least_reaction=round(timing.NATIVE_HOST_S * plan.sample_rate),
    )
    return _native.gate_sensing(
        parts=[native_part(part) for part in (window, *later.values())],
        gaps=native_bins(window.gaps),
        packet_part=list(later).index("heard_during") if "heard_during" in later else -1,
        look=native_part(look_layout(plan)),
        limits=limits,
        slot_samples=plan.slot_samples,
        packet_start=plan.packet_start,
    )


class fast_gate(_native.fast_gate):
    """Senses, and releases a timed burst to a UHD sink, by what Python has decided beforehand.

    Input: a UHD source's IQ. Outputs: bursts for the sink, whose length tag must be `packet_len`;
    and `sensed`, for a `fast_detector`: each mini-slot's powers, and what the gate did in it.

    It applies the detector's `thresholds` to the sensing window, and goes on listening for as long
    as the burst can still be in time: the sink needs it `transport_s` before it is due. It then
    takes the best idle channel of the `schedule`. If either message is more than `lifetime_slots`
    old, it is silent. Join the sink's `async_msgs` to learn of bursts that the device dropped.

    A packet holds the oldest payload that has come by `grant` or `pdu`, or else with `fill` a test
    pattern. `real_time` asks the system to run the source, the gate and the sink before all
    ordinary threads, and on one processor unless any of them has an affinity. Without `live`, as
    for a recording, there are no deadlines. The other arguments are those of
    `burst_transmitter` and `usrp_feeder`.
    """

    def __init__(
        self,
        plan: Plan,
        payload_bytes: int = 0,
        fill: bool = True,
        slots: int = 0,
        link_id: int = 0,
        modem: str = "plain",
        transport_s: float = TRANSPORT_S,
        lifetime_slots: int = LIFETIME_SLOTS,
        retune: bool = False,
        retune_s: float = RETUNE_S,
        lo_offset_hz: float = 0.0,
        real_time: bool = True,
        live: bool = True,
    ) -> None:
        require_link_id("link_id", link_id)
        require_count("slots", slots, 0, 2**62)
        require_count("lifetime_slots", lifetime_slots, 1, MAX_LIFETIME_SLOTS)
        require_range("transport_s", transport_s, 0, 1)
        require_range("retune_s", retune_s, 0, 1)
        require_range("lo_offset_hz", lo_offset_hz, -1e8, 1e8)
        retune_s = retune_s if retune else 0
        needs = timing.native_needs(plan, transport_s, retune_s)
        needs.check(plan)
        payload_bytes = payload_size(plan, payload_bytes, modem)
        rate = plan.sample_rate
        super().__init__(
            _sensing(plan, needs.lead_s),
            _native.gate_rules(
                mini_slots=plan.mini_slots,
                lifetime_slots=lifetime_slots,
                leaks=tuning.leaks_by_channel(plan, retune, lo_offset_hz),
                slots=slots,
                live=live,
                real_time=real_time and live,
            ),
            _native.burst_format(
                samples_per_symbol=samples_per_symbol(plan),
                coded=modem == "coded",
                frequencies=[0.0] * plan.channels if retune else (plan.offsets_hz / rate).tolist(),
                amplitude=AMPLITUDE,
                payload_bytes=payload_bytes,
                fill=fill,
                link=link_id,
            ),
            _native.usrp_format(
                sample_rate=rate,
                centers_hz=plan.centers_hz.tolist() if retune else [],
                retune_samples=math.ceil(retune_s * rate),
                lo_offset_hz=lo_offset_hz,
            ),
        )
        self.payload_bytes = payload_bytes
        enrol(self, "fast_gate", plan=plan, live=live, link_id=link_id, modem=modem)
