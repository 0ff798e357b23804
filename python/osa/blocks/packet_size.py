"""How long a burst is, and how much it holds, for a modem given by name."""

from ..errors import InputError, require_count
from ..link import modem as sizes
from ..link.modems import find_modem
from ..model.plan import Plan

# The name of any modem that is joined through the adapters.
STOCK = "stock"


def burst_samples(plan: Plan, payload_bytes: int, modem: str = "plain") -> int:
    return find_modem(modem).airtime(plan, payload_bytes)


def payload_size(plan: Plan, wanted: int | None = None, modem: str = "plain") -> int:
    """`wanted` bytes if such a packet fits the mini-slot, or by default the most that do."""
    if modem != STOCK:
        return sizes.payload_size(find_modem(modem), plan, wanted)
    if not wanted:
        raise InputError("set payload_bytes: what fits a stock modem's packet is not known")
    require_count("payload_bytes", wanted, 1, sizes.MAX_PAYLOAD_BYTES)
    return wanted
