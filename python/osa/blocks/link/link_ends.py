"""The two ends of the link layer, on which the blocks for PDUs, UDP and files are built."""

import time
from collections.abc import Sequence

from ...errors import InputError, RunError
from ...link.layer import Outbox, stop_ack, stop_reason
from ..base import Block, handler
from ..messages import Message, Pmt, without_channel

# How long a receiver that has failed stays up to say so.
_FAREWELL_S = 2.0


class _End(Block):
    """Puts off a failure until the flowgraph stops, so that both ends can wind down in order."""

    failure: Exception | None = None

    def reset(self) -> None:
        self.failure = None

    def give_up(self, failure: Exception) -> None:
        self.failure = failure
        self.log.error(str(failure))

    def close(self) -> None:
        self.error = self.error or self.failure


class SendingEnd(_End):
    """Goes in the path of `grant`, and gives each one the next payload of `outbox`.

    A grant with nothing to carry becomes a pass. Grants are marked `last`, which ends the run,
    once the outbox is done or the receiver has said that it cannot go on.
    """

    outbox: Outbox
    # The payload for a grant that the outbox has no use for.
    filler: bytes | None = None

    def __init__(self, name: str, inputs: Sequence[str] = (), outputs: Sequence[str] = ()) -> None:
        super().__init__(name, ["grant", *inputs], ["grant", *outputs])

    def before_packet(self) -> None:
        """Called in each mini-slot, once the outbox has learned what arrived."""

    @handler
    def on_grant(self, raw: Pmt) -> None:
        grant = Message(raw)
        slot = grant["slot"]
        ack = grant.get("ack", b"")
        reason = stop_reason(ack)
        if reason is not None and not self.failure:
            self.give_up(RunError(f"the receiver cannot go on: {reason}"))
        self.outbox.learn(slot, grant.get("verdicts", ()), ack)
        self.before_packet()
        if self.failure or self.outbox.over:
            grant = grant.adding(last=True)
        elif grant.get("channel") is not None:
            payload = self.outbox.packet(slot) or self.filler
            if payload:
                grant = grant.adding(payload=payload)
            else:
                grant = without_channel(grant, unused=True)
        self.publish("grant", grant)


class ReceivingEnd(_End):
    """Goes in the path of `outcome`, and gives each good payload to `take`.

    If that fails, as on a full disk, every later outcome carries word of it to the sender.
    """

    def __init__(self, name: str, outputs: Sequence[str] = ()) -> None:
        super().__init__(name, ["outcome"], ["outcome", *outputs])
        self._failed_at = 0.0

    def take(self, payload: bytes) -> bytes | None:
        """Returns the acknowledgement, if there is to be one."""
        raise NotImplementedError

    def has_given_up(self) -> bool:
        """It has failed, and has had time to tell the sender."""
        return self.failure is not None and time.monotonic() - self._failed_at > _FAREWELL_S

    @handler
    def on_outcome(self, raw: Pmt) -> None:
        outcome = Message(raw)
        payload = outcome.get("payload")
        ack = None
        if payload is not None and not self.failure:
            try:
                ack = self.take(payload)
            except (InputError, RunError) as error:
                self._failed_at = time.monotonic()
                self.give_up(error)
        if self.failure:
            # The cause comes last. The path before it is none of the sender's business.
            ack = stop_ack(str(self.failure).rpartition(": ")[2])
        self.publish("outcome", outcome.adding(ack=ack))
