"""The receiving half of the modem."""

from .. import _native
from ..link.modems import find_modem
from ..model.plan import Plan


class burst_receiver(_native.burst_receiver):
    """Decodes bursts on every channel, whatever their timing, phase and carrier offset.

    Input: wideband IQ. Outputs: a `pdu` for each good packet, and an `outcome` for each packet
    whose header could be read. With `lockstep`, for the simulator, an outcome also tells when a
    mini-slot has been heard to its end.
    """

    def __init__(self, plan: Plan, lockstep: bool = False) -> None:
        super().__init__(**find_modem("plain").receive(plan, lockstep))
