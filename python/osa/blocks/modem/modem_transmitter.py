"""The adapter that lets a stock packet modulator stand in for the burst transmitter's own."""

import numpy as np
import pmt

from ...errors import InputError, require_range
from ...link.addresses import require_link_id
from ...model.plan import Plan
from ..air.paced_air import rate_ratio, to_channel
from ..base import Block, handler
from ..messages import BYTES, BadMessage, Burst, Message, Pmt, without_channel
from ..packet_size import STOCK, payload_size
from .burst_transmitter import AMPLITUDE
from .modem_frames import frame_bytes

_NO_SAMPLES = pmt.make_c32vector(0, 0)
# Resampling raises the peaks a little.
_FULL_SCALE = 0.85


def require_modem_rate(plan: Plan, modem_rate: float) -> None:
    require_range("modem_rate", modem_rate, 1, plan.sample_rate)
    rate_ratio(modem_rate, plan.sample_rate)


class modem_transmitter(Block):
    """Answers every `grant` with a `burst` and a `sent`, as the burst transmitter does, but has
    another modulator make the samples.

    For each packet a `frame`, a PDU of bytes, goes to that modulator. It must answer on `samples`
    with one PDU of complex baseband at `modem_rate`, which is scaled, resampled and mixed to the
    granted channel. A frame is 21 bytes longer than its payload, and has its own header and CRC.

    The payload is the grant's, of at most `payload_bytes`, or else with `fill` a test pattern.
    Packets are addressed to `link_id`, or to the grant's `link` if it has one.
    """

    def __init__(
        self,
        plan: Plan,
        modem_rate: float = 200e3,
        payload_bytes: int = 32,
        fill: bool = True,
        link_id: int = 0,
    ) -> None:
        super().__init__("modem_transmitter", ["grant", "samples"], ["frame", "burst", "sent"])
        require_modem_rate(plan, modem_rate)
        require_link_id("link_id", link_id)
        self._plan = plan
        self._modem_rate = modem_rate
        self._link_id = link_id
        self.payload_bytes = payload_size(plan, payload_bytes, STOCK)
        self._filler = bytes(self.payload_bytes) if fill else None
        # The resampler takes a second to load, which the first packets cannot wait for.
        to_channel(np.ones(1), modem_rate, plan.sample_rate, 0)
        self.reset()

    def reset(self) -> None:
        self._sequence = 0
        self.resume(0)

    def resume(self, first_slot: int) -> None:
        # The report on the packet that is with the modulator, and how many given up before it.
        self._awaited: Message | None = None
        self._abandoned = 0
        self.discard("samples")

    def waits_for(self) -> str | None:
        if self._awaited is None:
            return None
        return (
            "'samples': the modulator must answer each 'frame' with one PDU of complex samples. "
            "See that its length tag counts samples, not bytes"
        )

    @handler
    def on_grant(self, raw: Pmt) -> None:
        grant = Message(raw)
        slot = grant["slot"]
        channel = grant.channel(self._plan.channels)
        payload = grant.get("payload", self._filler)
        if self._awaited is not None:
            self._pass(self._awaited, late=True)
            self._awaited = None
            self._abandoned += 1
        grant = grant.without("payload")
        if channel is None:
            self._pass(grant)
        elif payload is None or grant.get("last") or slot < self.agreed.get("first_slot", 0):
            self._pass(grant, unused=True)
        elif len(payload) > self.payload_bytes:
            self._pass(grant, unused=True)
            raise BadMessage(f"{len(payload)} bytes, but a packet holds {self.payload_bytes}")
        else:
            link_id = grant.get("link", self._link_id)
            frame = frame_bytes(slot, self._sequence, channel, payload, link_id)
            self._awaited = grant.adding(sequence=self._sequence, payload_bytes=len(payload))
            self._sequence = (self._sequence + 1) % 2**16
            self.publish("frame", pmt.cons(pmt.make_dict(), BYTES.write(frame)))

    @handler
    def on_samples(self, pdu: Pmt) -> None:
        if not (pmt.is_pair(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
            raise BadMessage("expected a PDU of complex samples")
        if self._abandoned:
            self._abandoned -= 1
            return
        if self._awaited is None:
            raise BadMessage("no frame is waiting for its samples")
        report, self._awaited = self._awaited, None
        baseband = np.array(pmt.c32vector_elements(pmt.cdr(pdu)), np.complex64)
        offset_hz = self._plan.offsets_hz[report["channel"]]
        rates = self._modem_rate, self._plan.sample_rate
        samples = to_channel(self._scaled(baseband), *rates, offset_hz)
        self._answer(report.adding(length=pmt.length(samples)), samples)

    def _scaled(self, baseband: np.ndarray) -> np.ndarray:
        """As strong as our own bursts, or less if its peaks would then clip in a radio."""
        lasts_s = len(baseband) / self._modem_rate
        room_s = self._plan.packet_samples / self._plan.sample_rate
        if lasts_s > room_s:
            raise InputError(
                f"the modulator's burst lasts {1e3 * lasts_s:.3g} ms, but the mini-slot leaves "
                f"{1e3 * room_s:.3g} ms: lower payload_bytes, or raise modem_rate or mini_slot_s"
            )
        size = np.abs(baseband)
        if not 0 < size.sum() < np.inf:
            raise InputError("the modulator's samples are all zero, or not finite")
        gain = AMPLITUDE / np.sqrt(np.mean(size**2))
        if not self.agreed.get("simulated"):
            gain = min(gain, _FULL_SCALE / size.max())
        return np.asarray(gain * baseband)

    def _pass(self, grant: Message, **reason: bool) -> None:
        self._answer(without_channel(grant, **reason), _NO_SAMPLES)

    def _answer(self, report: Message, samples: Pmt) -> None:
        self.publish("sent", report)
        described = report.adding(mixed=True, rate=self._plan.sample_rate)
        self.publish("burst", Burst(described, samples))
