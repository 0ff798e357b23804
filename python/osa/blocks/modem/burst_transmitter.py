"""The sending half of the modem."""

import time
from collections import deque

import pmt

from ...errors import require_count
from ...link.addresses import MAX_LINK_ID, require_link_id
from ...link.modems import find_modem
from ...model.plan import Plan
from ..base import Block, handler
from ..messages import BadMessage, Burst, Message, Pmt, pdu_bytes, without_channel
from ..packet_size import payload_size

QUEUE_PACKETS = 256
# The root mean square of a burst. Its peaks stay below a converter's full scale.
AMPLITUDE = 0.5
_NO_SAMPLES = pmt.make_c32vector(0, 0)


class burst_transmitter(Block):
    """Answers every `grant` with a `burst`: a PDU of samples, or an empty one for a pass.

    The payload is the grant's own if it has one, else the oldest `pdu` waiting, else with `fill`
    a test pattern. A grant past its deadline is dropped. `sent` tells what was done.

    `payload_bytes` of 0 means the most that fits. With `hop`, bursts are mixed to their channel;
    without, the radio must be retuned. Samples come at `oversampling` times the plan's rate.
    With `slots`, nothing is sent from that mini-slot on.

    Packets are addressed to `link_id`, or to the grant's `link` if it has one. 0 is no address.
    """

    def __init__(
        self,
        plan: Plan,
        payload_bytes: int = 0,
        fill: bool = True,
        hop: bool = True,
        oversampling: int = 1,
        slots: int = 0,
        link_id: int = 0,
        modem: str = "plain",
    ) -> None:
        super().__init__("burst_transmitter", ["grant", "pdu"], ["burst", "sent"])
        require_count("oversampling", oversampling, 1, 32)
        require_link_id("link_id", link_id)
        self._plan = plan
        self._slots = slots
        self._link_id = link_id
        self.payload_bytes = payload_size(plan, payload_bytes, modem)
        self._filler = bytes(self.payload_bytes) if fill else None
        self._modulator = find_modem(modem).modulate(plan, oversampling)
        rate = plan.sample_rate * oversampling
        self._frequencies = (plan.offsets_hz / rate).tolist() if hop else [0.0] * plan.channels
        self._form = {"mixed": bool(hop), "rate": rate}
        self.reset()

    def reset(self) -> None:
        self._queue: deque[bytes] = deque()
        self._sequence = 0
        self._slot = -1
        # PDUs refused for their length or a full queue.
        self.dropped = 0

    @handler
    def on_pdu(self, raw: Pmt) -> None:
        payload = pdu_bytes(raw)
        if len(payload) > self.payload_bytes:
            self.dropped += 1
            raise BadMessage(f"{len(payload)} bytes, but a packet holds {self.payload_bytes}")
        if len(self._queue) < QUEUE_PACKETS:
            self._queue.append(payload)
        else:
            self.dropped += 1

    @handler
    def on_grant(self, raw: Pmt) -> None:
        grant = Message(raw)
        slot = grant["slot"]
        channel = grant.channel(self._plan.channels)
        link = grant.get("link", self._link_id)
        if not 0 <= link <= MAX_LINK_ID:
            raise BadMessage(f"{link} is no link's address")
        if slot <= self._slot:
            raise BadMessage(f"mini-slot {slot} has had its grant")
        self._slot = slot
        turnaround = None if channel is None else self._missed_turnaround(grant)
        late = turnaround is not None
        over = 0 < self._slots <= slot or grant.get("last")
        payload = None if channel is None or late or over else self._payload(grant)
        grant = grant.without("payload")
        if payload is None or channel is None:
            samples = _NO_SAMPLES
            unused = channel is not None and not late
            report = without_channel(
                grant, late=late or None, unused=unused or None, turnaround=turnaround
            )
        else:
            frequency = self._frequencies[channel]
            samples = self._modulator.burst(
                slot, self._sequence, channel, payload, frequency, AMPLITUDE, link
            )
            report = grant.adding(
                sequence=self._sequence, length=pmt.length(samples), payload_bytes=len(payload)
            )
            self._sequence = (self._sequence + 1) % 2**16
        self.publish("sent", report)
        self.publish("burst", Burst(report.adding(**self._form), samples))

    def _missed_turnaround(self, grant: Message) -> float | None:
        """The time since the sensing window, if the packet should have started by now."""
        plan = self._plan
        began = grant.get("host_time")
        elapsed = 0 if began is None else time.monotonic() - began
        if elapsed <= plan.packet_start_s:
            return None
        return float(elapsed - plan.sense_end_s)

    def _payload(self, grant: Message) -> bytes | None:
        payload: bytes | None = grant.get("payload")
        if payload is None:
            return self._queue.popleft() if self._queue else self._filler
        if len(payload) > self.payload_bytes:
            self.dropped += 1
            return None
        return payload
