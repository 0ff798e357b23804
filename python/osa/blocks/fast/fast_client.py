"""A fast gate's end of the connection to a spectrum server."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import RunError
from ...link.addresses import require_link_id
from ...model.arrays import IDLE, Flags
from ...model.plan import Plan
from ...net.wire import DEFAULT_ADDRESS, REPEATED_FAST
from ...policy.ranked import RankedSchedule
from ...sensing.ages import AgeTracker
from ..messages import BadMessage, Message, with_occupancy
from ..net.server_link import ServerLink
from .gate_driver import GateDriver, pack_schedule, read_decision, read_state, unsent_packets

# ZeroMQ waits in whole milliseconds, and a wait that was cut short would hold a schedule back.
_POLL_STEP_S = 1e-3


class fast_client(GateDriver):
    """Stands in for a `fast_scheduler`, whose work is done by `osa server`.

    Input: `detection`. Outputs: `schedule`, `grant` and `sent`, as that block has them. The gate
    never waits for the server. It keeps to the newest schedule that has come, until that lapses.

    `link_id` is that of the receiver and its `outcome_reporter`. With 0, an address is agreed
    through the server.
    """

    def __init__(
        self, plan: Plan, address: str = DEFAULT_ADDRESS, keys: str | Path = "", link_id: int = 0
    ) -> None:
        super().__init__("fast_client", [], plan)
        require_link_id("link_id", link_id)
        self._address = address
        self._keys = keys
        self._link_id = link_id
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._server = ServerLink(
            self._plan, self._address, self._keys, self._link_id, self.log.warn, REPEATED_FAST
        )
        self._ages = AgeTracker(self._plan.channels)
        # The idle channels of each mini-slot whose schedule can still come in time.
        self._idle: dict[int, Flags] = {}

    def close(self) -> None:
        self._server.close()

    def step(self, report: Message, plans: bool, hurried: bool) -> None:
        plan, server, slot = self._plan, self._server, report["slot"]
        state, added_state = read_state(report, plan.channels)
        occupancy = self._ages.update(slot, state, report.get("marginal"))
        self._idle[slot] = state == IDLE
        while len(self._idle) > report["lifetime"]:
            del self._idle[next(iter(self._idle))]
        if (channel := report.channel(plan.channels)) is not None:
            server.note_sent(slot, channel)
        for unsent, _ in unsent_packets(report):
            server.note_unsent(unsent)
        gate = {key: report.get(key) for key in ("lifetime", "schedule_from")}
        decision = read_decision(report, plan.channels)
        on_its_way = not hurried and server.report(occupancy, report, **gate, **decision._asdict())
        # Replies are passed on as they come, until the next report is due.
        until = 0.0
        if on_its_way and plans and (began := report.get("host_time")) is not None:
            until = began + plan.mini_slot_s + plan.sense_end_s + _POLL_STEP_S
        while not hurried and server.answered < slot and (reply := server.next_reply(until)):
            if reply["slot"] in self._idle:
                self.publish("schedule", pack_schedule(None, self._read(reply), server.link))
        risk = None if channel is None else server.risk
        verdicts, ack = server.news()
        sent = with_occupancy(
            report,
            occupancy,
            state=added_state,
            belief=server.belief,
            risk=risk,
            verdicts=verdicts or None,
        )
        self.pass_on(report, sent, verdicts, ack)

    def _read(self, reply: dict[str, Any]) -> RankedSchedule:
        channels = self._plan.channels
        if "ranking" not in reply:
            raise RunError(
                f"the server at {self._address} does not plan ahead: a fast gate needs "
                "`osa server`, of a release after 0.1.0"
            )
        permits = None
        if (flags := reply.get("permits")) is not None:
            if not flags or len(flags) % channels:
                raise BadMessage("the server's permits do not fit the plan")
            permits = np.frombuffer(flags.encode(), np.uint8).reshape(channels, -1) == ord("1")
        modes = (reply.get(key, False) for key in ("pause", "rechoose", "polite"))
        slot = reply["slot"]
        return RankedSchedule(slot, reply["ranking"], self._idle[slot], permits, *modes)
