from .. import _native
from ..errors import InputError, require_count
from ..formats.tables.link import MAX_PAYLOAD_BYTES
from ..model.plan import Plan

_SYMBOLS_PER_BYTE = 4


def burst_samples(plan: Plan, payload_bytes: int) -> int:
    return int(_native.burst_symbols(payload_bytes)) * plan.samples_per_symbol


def payload_size(plan: Plan, wanted: int | None = None) -> int:
    """`wanted` if such a packet fits the mini-slot, or by default the most that does."""
    if wanted:
        require_count("payload_bytes", wanted, 1, MAX_PAYLOAD_BYTES)
    spare = plan.packet_samples - burst_samples(plan, 0)
    most = min(spare // (_SYMBOLS_PER_BYTE * plan.samples_per_symbol), MAX_PAYLOAD_BYTES)
    if most < (wanted or 1):
        needed = burst_samples(plan, wanted or 1) / plan.sample_rate
        shorter = f", or set payload_bytes to {most} or less" if most > 0 else ""
        raise InputError(
            f"a packet is longer than its slot: with {wanted or 1} bytes it lasts "
            f"{1e3 * needed:.3g} ms, but the mini-slot leaves "
            f"{1e3 * plan.packet_samples / plan.sample_rate:.3g} ms; lengthen mini_slot_s{shorter}"
        )
    return wanted or most
