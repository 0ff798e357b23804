"""The transmitter's end of the connection to a spectrum server."""

import secrets
import time
from collections import deque
from pathlib import Path
from typing import Any

from ..formats.trace import states_text
from ..link.addresses import UNADDRESSED, require_link_id
from ..model.occupancy import Occupancy
from ..model.packets import Verdict
from ..model.plan import Plan
from ..net import wire
from ..net.sockets import DEFAULT_ADDRESS, SILENCE_S, Connection
from ..policy.gate import Gate, Schedule
from .base import Block, handler
from .messages import Message, Pmt, pack
from .scheduler import pack_grant


class spectrum_client(Block):
    """Stands in for the fading estimator and the scheduler, which run behind a `spectrum_server`.

    Inputs: `occupancy`, and the transmitter's `sent`. Output: a `grant` for every mini-slot. It
    names a channel only if the server has scheduled this very control slot, and the sensing here
    has found that channel idle ever since the control slot began.

    `link_id` is that of the receiver and its `outcome_reporter`. With 0, an address is agreed
    through the server. Grants carry the address to the transmitter as `link`.
    """

    def __init__(
        self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path = "", link_id: int = 0
    ) -> None:
        super().__init__("spectrum_client", ["occupancy", "sent"], ["grant"])
        require_link_id("link_id", link_id)
        self._plan = plan
        self._address = address
        self._keys = keys
        self._link_id = link_id
        self.reset()

    def reset(self) -> None:
        self._connection = Connection(self._address, self._keys, self.log.warn)
        self._session = secrets.token_hex(8)
        self._gate = Gate(self._plan.channels)
        # The packets' address. None leaves it to the transmitter.
        self._link: int | None = self._link_id or None
        self._risk: float | None = None
        self._packets: deque[list[Any]] = deque(maxlen=wire.REPEATED)
        self._passed_on: deque[Verdict] = deque(maxlen=2 * wire.REPEATED)
        self._answered = -1
        self._schedule: Schedule | None = None
        self._belief: list[float] | None = None

    def close(self) -> None:
        self._connection.close()

    @handler
    def on_sent(self, raw: Pmt) -> None:
        message = Message(raw)
        slot = message["slot"]
        channel = message.channel(self._plan.channels)
        if channel is not None:
            self._packets.append([slot, channel, False])
        for packet in self._packets:
            if packet[0] == slot and message.get("unsent"):
                packet[2] = True

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        plan = self._plan
        message = Message(raw)
        occupancy = message.occupancy(plan.channels)
        slot = occupancy.slot
        first = slot - slot % plan.mini_slots
        self._gate.sense(slot, occupancy.state)
        began = message.get("host_time")
        deadline = began + plan.packet_start_s if began else time.monotonic() + SILENCE_S
        if not self._report(occupancy, message):
            deadline = 0
        verdicts = []
        ack = None
        # Only a control slot's schedule is waited for. Verdicts can come a mini-slot later.
        while reply := self._connection.receive(
            ["schedule"], deadline if self._answered < first else 0
        ):
            if reply["session"] == self._session and self._answered < reply["slot"] <= slot:
                verdicts += self._take(reply)
                ack = bytes.fromhex(reply["ack"]) or ack
        raw = pack(raw, belief=self._belief, verdicts=verdicts or None, ack=ack, link=self._link)
        schedule = self._schedule if self._answered >= first else None
        grant = self._gate.grant(schedule)
        if grant.channel is not None:
            raw = pack(raw, risk=self._risk)
        self.publish("grant", pack_grant(raw, grant))

    def _report(self, occupancy: Occupancy, message: Message) -> bool:
        """Returns whether it is on its way."""
        heard = {key: message.get(key) for key in wire.LISTENING}
        report = wire.encode(
            "report",
            session=self._session,
            slot=occupancy.slot,
            mini_slots=self._plan.mini_slots,
            state=states_text(occupancy.state),
            age=occupancy.age.tolist(),
            censored=occupancy.censored.nonzero()[0].tolist(),
            doubtful=occupancy.doubtful.nonzero()[0].tolist(),
            packets=list(self._packets),
            link=self._link_id,
            **{key: states_text(states) for key, states in heard.items() if states is not None},
        )
        return self._connection.send(report)

    def _take(self, reply: dict[str, Any]) -> list[Verdict]:
        """Takes a schedule, and returns the verdicts that are new."""
        plan = self._plan
        slot = self._answered = reply["slot"]
        self._schedule = None
        self._risk = reply.get("risk")
        if self._link_id == UNADDRESSED:
            # A server of gr-osa 0.1.0 names no link, and its receivers expect no address.
            self._link = reply.get("address") if "link" in reply else UNADDRESSED
        send = tuple(flag == "1" for flag in reply["send"])
        first = slot - slot % plan.mini_slots
        # A schedule ends with its control slot, so a short one began inside it.
        begins = first + plan.mini_slots - len(send)
        if first <= begins <= slot and reply["channel"] < plan.channels:
            self._schedule = Schedule(begins, reply["channel"], send)
        self._belief = reply["belief"] if len(reply["belief"]) == plan.channels else None
        verdicts = [Verdict(*row) for row in reply["verdicts"]]
        verdicts = [verdict for verdict in verdicts if verdict not in self._passed_on]
        self._passed_on.extend(verdicts)
        return verdicts
