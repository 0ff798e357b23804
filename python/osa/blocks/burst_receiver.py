from .. import _native
from ..errors import InputError
from ..model.plan import Plan


class burst_receiver(_native.burst_receiver):
    """Decodes bursts on every channel, whatever their timing, phase and carrier offset.

    Input: wideband IQ. Outputs: a `pdu` for each good packet, and an `outcome` for each packet
    whose header could be read. With `lockstep`, for the simulator, an outcome also tells when a
    mini-slot has been heard to its end.
    """

    def __init__(self, plan: Plan, lockstep: bool = False) -> None:
        latency = _native.RECEIVER_LATENCY_SYMBOLS * plan.samples_per_symbol
        if lockstep and plan.slot_samples - plan.packet_samples < latency:
            raise InputError(
                "the receiver needs sense_s, turnaround_s and guard_s to add up to "
                f"{latency / plan.sample_rate:.3g} s or more"
            )
        super().__init__(
            (plan.offsets_hz / plan.sample_rate).tolist(),
            plan.spacing_hz / plan.sample_rate,
            plan.samples_per_symbol // 4,
            plan.slot_samples if lockstep else 0,
            plan.packet_end,
        )
