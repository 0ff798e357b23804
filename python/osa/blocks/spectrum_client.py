import secrets
import time
from collections import deque
from pathlib import Path
from typing import Any

from ..formats.trace import states_text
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
    """

    def __init__(self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path = "") -> None:
        super().__init__("spectrum_client", ["occupancy", "sent"], ["grant"])
        self._plan, self._address, self._keys = plan, address, keys
        self.reset()

    def reset(self) -> None:
        self._connection = Connection(self._address, self._keys, self.log.warn)
        self._session, self._gate = secrets.token_hex(8), Gate(self._plan.channels)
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
        slot, channel = message["slot"], message.channel(self._plan.channels)
        if channel is not None:
            self._packets.append([slot, channel, False])
        for packet in self._packets:
            packet[2] |= packet[0] == slot and message.get("unsent", False)

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        message, plan = Message(raw), self._plan
        occupancy = message.occupancy(plan.channels)
        slot, began = occupancy.slot, message.get("host_time")
        self._gate.sense(slot, occupancy.state)
        first, verdicts, ack = slot - slot % plan.mini_slots, [], None
        until = began + plan.packet_start_s if began else time.monotonic() + SILENCE_S
        if not self._report(occupancy):
            until = 0
        # Only a control slot's schedule is waited for. Verdicts can come a mini-slot later.
        while reply := self._connection.receive(["schedule"], until * (self._answered < first)):
            if reply["session"] == self._session and self._answered < reply["slot"] <= slot:
                verdicts += self._take(reply)
                ack = bytes.fromhex(reply["ack"]) or ack
        raw = pack(raw, belief=self._belief, verdicts=verdicts or None, ack=ack)
        schedule = self._schedule if self._answered >= first else None
        self.publish("grant", pack_grant(raw, self._gate.grant(schedule)))

    def _report(self, occupancy: Occupancy) -> bool:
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
        )
        return self._connection.send(report)

    def _take(self, reply: dict[str, Any]) -> list[Verdict]:
        """Returns the verdicts that are new."""
        plan, slot, self._schedule = self._plan, reply["slot"], None
        self._answered = slot
        if len(reply["send"]) == plan.mini_slots and reply["channel"] < plan.channels:
            send = tuple(flag == "1" for flag in reply["send"])
            self._schedule = Schedule(slot - slot % plan.mini_slots, reply["channel"], send)
        self._belief = reply["belief"] if len(reply["belief"]) == plan.channels else None
        verdicts = [Verdict(*row) for row in reply["verdicts"]]
        verdicts = [verdict for verdict in verdicts if verdict not in self._passed_on]
        self._passed_on.extend(verdicts)
        return verdicts
