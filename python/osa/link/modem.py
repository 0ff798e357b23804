"""What the link asks of a modem. Nothing here needs GNU Radio."""

from typing import Any, Protocol

from ..errors import InputError, require_count
from ..model.plan import Plan

MAX_PAYLOAD_BYTES = 2048


class Modulator(Protocol):
    """Makes bursts at one sample rate."""

    def burst(
        self,
        slot: int,
        sequence: int,
        channel: int,
        payload: bytes,
        frequency: float,
        amplitude: float,
        link: int = 0,
    ) -> Any:
        """A PMT vector of complex samples, mixed to `frequency` in cycles per sample, with a
        root mean square of `amplitude`. A `link` of 0 leaves the frame without an address."""


class Modem(Protocol):
    """Turns packets into bursts and back. Only `modulate` and `receive` may import GNU Radio."""

    @property
    def threshold_db(self) -> float:
        """The SNR in one channel at which half of the packets of the default plan are lost."""

    def airtime(self, plan: Plan, payload_bytes: int) -> int:
        """The length of a burst, in samples at the plan's rate."""

    def capacity(self, plan: Plan) -> int:
        """The most payload bytes whose burst fits a mini-slot, or 0 if none does."""

    def modulate(self, plan: Plan, oversampling: int = 1) -> Modulator:
        """What makes bursts at `oversampling` times the plan's rate."""

    def receive(self, plan: Plan, lockstep: bool = False) -> dict[str, Any]:
        """The arguments with which the native burst receiver decodes this modem on every channel.

        With `lockstep` it must also tell when each mini-slot has been heard to its end.
        """


def payload_size(modem: Modem, plan: Plan, wanted: int | None = None) -> int:
    """`wanted` bytes if such a packet fits the mini-slot, or by default the most that do."""
    if wanted:
        require_count("payload_bytes", wanted, 1, MAX_PAYLOAD_BYTES)
    most = modem.capacity(plan)
    least = wanted or 1
    if most < least:
        needed_s = modem.airtime(plan, least) / plan.sample_rate
        shorter = f", or set payload_bytes to {most} or less" if most > 0 else ""
        raise InputError(
            f"a packet is longer than its slot: with {least} bytes it lasts "
            f"{1e3 * needed_s:.3g} ms, but the mini-slot leaves "
            f"{1e3 * plan.packet_samples / plan.sample_rate:.3g} ms; lengthen mini_slot_s{shorter}"
        )
    return wanted or most
