"""The receiving half of the modem."""

from ... import _native
from ...link.addresses import require_link_id
from ...link.modems import find_modem
from ...model.plan import Plan
from ..checks.wiring import enrol


class burst_receiver(_native.burst_receiver):
    """Decodes bursts on every channel, whatever their timing, phase and carrier offset.

    Input: wideband IQ. Outputs: a `pdu` for each good packet, and an `outcome` for each packet
    whose header could be read. With `lockstep`, for the simulator, an outcome also tells when a
    mini-slot has been heard to its end.

    Only packets addressed to `link_id` count, 0 meaning those without an address. Any other is
    reported on `stranger`. A message to the input `link` changes the address.
    """

    def __init__(
        self, plan: Plan, lockstep: bool = False, link_id: int = 0, modem: str = "plain"
    ) -> None:
        require_link_id("link_id", link_id)
        super().__init__(link=link_id, **find_modem(modem).receive(plan, lockstep))
        enrol(self, "burst_receiver", plan=plan, lockstep=lockstep, link_id=link_id, modem=modem)
