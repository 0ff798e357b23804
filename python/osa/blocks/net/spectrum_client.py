"""The transmitter's end of the connection to a spectrum server."""

import time
from pathlib import Path
from typing import Any

from ...link.addresses import require_link_id
from ...model.plan import Plan
from ...net.sockets import SILENCE_S
from ...net.wire import DEFAULT_ADDRESS
from ...policy.gate import Gate, Schedule
from ..base import Block, handler
from ..deciding.scheduler import with_grant
from ..messages import Message, Pmt
from .server_link import ServerLink


class spectrum_client(Block):
    """Stands in for the fading estimator and the scheduler, which run behind a `spectrum_server`.

    Inputs: `occupancy`, and the transmitter's `sent`. Output: a `grant` for every mini-slot. It
    names a channel only if the server has scheduled this very control slot, and the sensing here
    has found that channel idle ever since it was chosen.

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
        self._server = ServerLink(
            self._plan, self._address, self._keys, self._link_id, self.log.warn
        )
        self._gate = Gate(self._plan.channels)
        self._schedule: Schedule | None = None

    def close(self) -> None:
        self._server.close()

    @handler
    def on_sent(self, raw: Pmt) -> None:
        message = Message(raw)
        slot = message["slot"]
        if (channel := message.channel(self._plan.channels)) is not None:
            self._server.note_sent(slot, channel)
        if message.get("unsent"):
            self._server.note_unsent(slot)

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        plan, server = self._plan, self._server
        message = Message(raw)
        occupancy = message.occupancy(plan.channels)
        slot = occupancy.slot
        self._gate.sense(slot, occupancy.state)
        began = message.get("host_time")
        deadline = began + plan.packet_start_s if began else time.monotonic() + SILENCE_S
        if not server.report(occupancy, message):
            deadline = 0
        while reply := server.next_reply(deadline if self._must_wait(slot) else 0):
            self._schedule = self._read_schedule(reply)
        verdicts, ack = server.news()
        in_force = server.answered >= slot - slot % plan.mini_slots
        grant = self._gate.grant(self._schedule if in_force else None)
        risk = None if grant.channel is None else server.risk
        known = message.adding(
            belief=server.belief,
            verdicts=verdicts or None,
            ack=ack,
            link=server.link,
            risk=risk,
        )
        self.publish("grant", with_grant(known, grant))

    def _must_wait(self, slot: int) -> bool:
        """Only while no schedule holds: the server may be choosing a channel in this mini-slot."""
        holds = self._schedule is not None and self._gate.holds(self._schedule)
        return self._server.answered < slot and not holds

    def _read_schedule(self, reply: dict[str, Any]) -> Schedule | None:
        plan, slot = self._plan, reply["slot"]
        send = tuple(flag == "1" for flag in reply["send"])
        first = slot - slot % plan.mini_slots
        # A schedule ends with its control slot, so a short one began inside it.
        begins = first + plan.mini_slots - len(send)
        if first <= begins <= slot and reply["channel"] < plan.channels:
            return Schedule(begins, reply["channel"], send)
        return None
