"""Carries PDUs over the link, with their metadata."""

import contextlib

import pmt

from ...link.datagrams import Datagram, DatagramOutbox, Joiner, largest_datagram
from ...link.metadata import MAX_METADATA_BYTES, is_well_formed
from ...model.plan import Plan
from ..base import handler
from ..messages import BYTES, BadMessage, Pmt, pdu_bytes
from ..packet_size import payload_size
from .link_ends import ReceivingEnd, SendingEnd

# For the last PDUs to pass through the blocks behind the receiver.
_DRAINING_S = 0.5


def _datagram(pdu: Pmt) -> Datagram:
    data = pdu_bytes(pdu)
    if pmt.is_null(pmt.car(pdu)):
        return Datagram(data)
    try:
        metadata = pmt.serialize_str(pmt.car(pdu))
    except (RuntimeError, ValueError, TypeError) as error:
        raise BadMessage("PMT cannot serialise its metadata") from error
    if not is_well_formed(metadata):
        raise BadMessage(f"its metadata is over {MAX_METADATA_BYTES} bytes, or nested too deeply")
    return Datagram(data, metadata)


def _metadata(serialised: bytes) -> Pmt:
    if not serialised:
        return pmt.make_dict()
    if is_well_formed(serialised):
        # Its lengths are true, but PMT may still refuse what it says.
        with contextlib.suppress(RuntimeError, ValueError, TypeError):
            return pmt.deserialize_str(serialised)
    raise BadMessage("a PDU's metadata is malformed")


def _pdu(datagram: Datagram) -> Pmt:
    return pmt.cons(_metadata(datagram.metadata), BYTES.write(datagram.data))


class DatagramSender(SendingEnd):
    """Counts the datagrams that were `taken`, and those `dropped` as too long or too many."""

    outbox: DatagramOutbox

    @property
    def taken(self) -> int:
        return self.outbox.taken

    @property
    def dropped(self) -> int:
        return self.outbox.dropped


class DatagramReceiver(ReceivingEnd):
    """Gives each whole datagram, once, to `deliver`, and counts those `delivered`."""

    def reset(self) -> None:
        super().reset()
        self._joiner = Joiner()
        self.delivered = 0

    def deliver(self, datagram: Datagram) -> None:
        raise NotImplementedError

    def take(self, payload: bytes) -> None:
        if (datagram := self._joiner.take(payload)) is not None:
            self.deliver(datagram)


class pdu_sender(DatagramSender):
    """Goes between the scheduler and the transmitter, and fills grants with each `pdu` of bytes.

    A PDU and its metadata are split into at most 255 packets, each tried up to 16 times. It comes
    out of `acknowledged` once all have arrived, or out of `failed` if it was given up, was too long
    or found the queue full. `payload_bytes` and `modem` are the transmitter's. With `fill`, test
    packets take the other grants. After `pmt.PMT_EOF`, the run ends once every PDU has come out.
    """

    def __init__(
        self, plan: Plan, payload_bytes: int = 0, modem: str = "plain", fill: bool = False
    ) -> None:
        super().__init__("pdu_sender", ["pdu"], ["acknowledged", "failed"])
        self._payload_bytes = payload_size(plan, payload_bytes, modem)
        self.filler = bytes(self._payload_bytes) if fill else None
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.outbox = DatagramOutbox(self._payload_bytes)
        self._settled = 0
        self._source_ended = False

    def close(self) -> None:
        if (waiting := self.taken - self._settled) and not self.error:
            self.log.warn(f"the run ended before {waiting} of {self.taken} PDUs were acknowledged")
        super().close()

    @handler
    def on_pdu(self, raw: Pmt) -> None:
        if pmt.is_eof_object(raw):
            self._source_ended = True
            return
        try:
            if not self.outbox.offer(_datagram(raw)):
                most = largest_datagram(self._payload_bytes)
                raise BadMessage(f"the queue is full, or it is over {most} bytes with its metadata")
        except BadMessage:
            self.publish("failed", raw)
            raise

    def before_packet(self) -> None:
        for datagram, arrived in self.outbox.finished():
            self.publish("acknowledged" if arrived else "failed", _pdu(datagram))
            self._settled += 1
        if self._source_ended and self._settled == self.taken and not self.outbox.over:
            self.outbox.over = True
            self._end_if_over()

    def resume(self, first_slot: int) -> None:
        self._end_if_over()

    def _end_if_over(self) -> None:
        """A simulated air ends at the last grant. Radios would run on."""
        if self.outbox.over and self.run and not any(link.is_simulated for link in self.run.links):
            self.run.end(_DRAINING_S)


class pdu_receiver(DatagramReceiver):
    """Goes after the receiver, and gives each `pdu` of a `pdu_sender` once, whole, with the
    metadata that it had there."""

    def __init__(self) -> None:
        super().__init__("pdu_receiver", ["pdu"])
        self.reset()

    def deliver(self, datagram: Datagram) -> None:
        try:
            self.publish("pdu", _pdu(datagram))
        except BadMessage as error:
            # The outcome must still go on its way.
            self.reject(str(error))
        else:
            self.delivered += 1
