"""The two ends of a link that carries PDUs, as one block each."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pmt

from ...formats.settings import Scenario
from ...formats.tables.link import Link
from ...model.plan import Plan
from ...policy.protocol import PolicyFactory
from ...policy.scheduler import Rules
from ...registry import find_policy
from ..arguments import require_plan
from ..base import Block, Hierarchy, handler
from ..checks.links import TRANSMITTERS
from ..deciding.decider import Decider
from ..knowledge import prior_knowledge
from ..messages import Pmt
from ..modem.burst_receiver import burst_receiver
from ..modem.burst_transmitter import burst_transmitter
from ..modem.modem_receiver import modem_receiver
from ..modem.modem_transmitter import modem_transmitter
from ..monitoring.link_monitor import link_monitor
from ..packet_size import STOCK
from .pdus import pdu_receiver, pdu_sender


class _Inlet(Block):
    """Hands PDUs to `sender`, and tells it when their source has ended.

    GNU Radio ends a block together with any that sends to it. Without this block in between, a
    source that ran out would end the link with its last PDUs still waiting.
    """

    def __init__(self, sender: pdu_sender) -> None:
        super().__init__("inlet", ["pdu", "failed"], [])
        self._sender = sender

    def open(self) -> None:
        if self.run and (node := self.run.wiring.find(self)):
            sends = any(link.end.kind not in TRANSMITTERS for link in self.run.links)
            if sends and not (self.run.wiring.into(node, "pdu") or self._sender.filler):
                self.log.warn(
                    "nothing is joined to secondary_transmitter's 'pdu', and its test packets "
                    "are off, so it will send nothing"
                )

    @handler
    def on_pdu(self, raw: Pmt) -> None:
        self._sender._post(self.inputs["pdu"], raw)

    @handler
    def on_failed(self, _: Pmt) -> None:
        """Joined only so that this block ends with the sender."""

    def close(self) -> None:
        self.handle_backlog()
        self.on_pdu(pmt.PMT_EOF)


class _AdjustableDecider(Decider):
    """A decider whose policy and cap can be changed while it runs."""

    def set_policy(self, policy: PolicyFactory) -> None:
        self.loop.scheduler.set_policy(policy)
        self._policy = policy

    def set_max_collision(self, max_collision: float) -> None:
        self._rules = replace(self._rules, max_collision=max_collision)
        self.loop.scheduler.cap.limit = max_collision


class secondary_transmitter(Hierarchy):
    """Sends each `pdu` of bytes in the primary users' gaps, split and retried as need be.

    Join `occupancy` to the sensor, `outcome` and `stranger` to the receiver, and `burst` to the
    air or the radios. `truth` takes the simulator's, to count collisions, and `sent` the radios'.
    A PDU comes out of `acknowledged` or `failed`. `row` feeds a display. When the source of PDUs
    ends, the link sends what is waiting, and then ends the run.

    `policy`, `max_collision`, `on_return`, `model`, `learn` and `seed` are the scheduler's, and
    `log` and `verbose` the monitor's. With `fill`, test packets take the grants that no PDU needs.
    With a `modem` of "stock", `frame` and `samples` are those of a `modem_transmitter`.
    """

    def __init__(
        self,
        plan: Plan,
        policy: str | PolicyFactory = "planner",
        max_collision: float = 1.0,
        on_return: str = "wait",
        fill: bool = False,
        log: str | Path = "",
        modem: str = "plain",
        modem_rate: float = 200e3,
        payload_bytes: int = 0,
        link_id: int = 0,
        model: Scenario | str = "",
        learn: bool = True,
        seed: int = 0,
        verbose: bool = False,
    ) -> None:
        super().__init__("secondary_transmitter", 0, 0)
        require_plan(plan)
        rules = Rules(
            plan.mini_slots,
            max_collision=max_collision,
            seed=seed,
            on_return=on_return,
            link_id=link_id,
        )
        decider = self._decider = _AdjustableDecider(
            plan,
            prior_knowledge(plan, model, learn),
            rules,
            find_policy(policy),
            timeout_slots=Link.timeout_slots,
            lockstep=False,
        )
        sender = pdu_sender(plan, payload_bytes, modem, fill)
        inlet = _Inlet(sender)
        transmitter: Block
        if modem == STOCK:
            transmitter = modem_transmitter(plan, modem_rate, payload_bytes, False, link_id)
            self.take("samples", transmitter)
            self.give("frame", transmitter)
        else:
            transmitter = burst_transmitter(
                plan, payload_bytes, fill=False, link_id=link_id, modem=modem
            )
        about = {"policy": getattr(policy, "__name__", str(policy)), "seed": str(seed)}
        monitor = self._monitor = link_monitor(plan, log=log, about=about, verbose=verbose)
        for part in (decider, sender, inlet, transmitter, monitor):
            self.add(part)
        self.msg_connect(decider, "grant", sender, "grant")
        self.msg_connect(sender, "grant", transmitter, "grant")
        self.msg_connect(sender, "failed", inlet, "failed")
        self.msg_connect(transmitter, "sent", decider, "sent")
        self.msg_connect(transmitter, "sent", monitor, "sent")
        self.take("pdu", inlet)
        for port in ("occupancy", "outcome", "stranger"):
            self.take(port, decider)
        self.take("sent", decider, monitor)
        self.take("truth", monitor)
        self.give("burst", transmitter)
        self.give("acknowledged", sender)
        self.give("failed", sender)
        self.give("row", monitor)

    def summary(self) -> dict[str, Any]:
        """The totals so far, as `osa loopback --json` prints them."""
        return self._monitor.summary()

    def set_policy(self, policy: str | PolicyFactory) -> None:
        self._decider.set_policy(find_policy(policy))

    def set_max_collision(self, max_collision: float) -> None:
        self._decider.set_max_collision(max_collision)


class secondary_receiver(Hierarchy):
    """Wideband IQ in; each `pdu` of a `secondary_transmitter` out: once, whole, with its metadata.

    Join `outcome` and `stranger` to the transmitter, whose `modem` and `link_id` it needs. With a
    `modem` of "stock", it also has the stream output and the `frame` of a `modem_receiver`.
    """

    def __init__(
        self, plan: Plan, modem: str = "plain", modem_rate: float = 200e3, link_id: int = 0
    ) -> None:
        super().__init__("secondary_receiver", 1, int(modem == STOCK))
        require_plan(plan)
        receiver: Any
        if modem == STOCK:
            receiver = self.add(modem_receiver(plan, modem_rate, link_id))
            self.connect(receiver, self)
            self.take("frame", receiver)
        else:
            receiver = self.add(burst_receiver(plan, link_id=link_id, modem=modem))
        joiner = self.add(pdu_receiver())
        self.connect(self, receiver)
        self.msg_connect(receiver, "outcome", joiner, "outcome")
        self.give("pdu", joiner)
        self.give("outcome", joiner)
        self.give("stranger", receiver)
