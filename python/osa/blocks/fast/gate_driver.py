"""What the blocks that plan for a fast gate share: its reports, its schedules and its payloads."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from ...model.arrays import States
from ...model.packets import REVISION_SLOTS, Verdict
from ...model.plan import Plan
from ...policy.ranked import Decision, RankedSchedule
from ..base import Block, handler, take_backlog
from ..messages import BadMessage, Message, Pmt, pack

# So many payloads wait at the gate, so that it does not run dry while Python is busy.
QUEUED_PAYLOADS = 16
# A sender with nothing new to learn is still told this often that time is passing.
_TICK_S = 0.02
# Thresholds and schedules are renewed at least so many times in their lifetime.
RENEWALS = 4
# A report that is no older than this finds the host keeping up.
CAUGHT_UP_SLOTS = 3


def lag_slots(report: Message, plan: Plan) -> float:
    """How long ago the report's mini-slot began. 0 if the gate is not behind a radio."""
    began = report.get("host_time")
    return 0 if began is None else (time.monotonic() - began) / plan.mini_slot_s


def can_skip(report: Message, plan: Plan) -> bool:
    """Whether an old report, with newer ones waiting, is better dropped. If the gate could do
    nothing in its mini-slot, catching up comes first. That also bounds the queues."""
    return report.get("schedule_from") is None and lag_slots(report, plan) > CAUGHT_UP_SLOTS


def read_state(report: Message, channels: int) -> tuple[States, States | None]:
    """The channels' states; and the same again if the report lacks them, to be added to it."""
    if report.get("state") is not None:
        return report.per_channel("state", channels), None
    state = report.per_channel("gate_state", channels)
    return state, state


def read_decision(report: Message, channels: int) -> Decision:
    held = report.get("schedule_channel")
    if held is not None and not 0 <= held < channels:
        raise BadMessage(f"channel {held} is not in the plan")
    chosen = held is not None and report["schedule_slot"] == report["slot"]
    return Decision(held, chosen, held is not None and report.get("granted", False))


def pack_schedule(onto: Pmt, schedule: RankedSchedule, link: int | None = None) -> Pmt:
    return pack(onto, link=link, **schedule._asdict())


def unsent_packets(report: Message) -> Iterator[tuple[int, dict[str, bool]]]:
    """The mini-slots whose packets did not leave after all, each with the flags that say why."""
    if report.get("withheld"):
        yield report["slot"], {"withheld": True}
    for slot in report.get("dropped", ()):
        yield int(slot), {}
    for slot in report.get("ran_dry", ()):
        yield int(slot), {"underflow": True}


class _Tickets:
    """Fetches payloads before it is known in which mini-slots they will go.

    A sender is given numbered grants, the tickets, only while the gate has room. So it sees a link
    on which every grant is used, and verdicts are passed on under their packets' tickets.
    """

    def __init__(self) -> None:
        self._newest = -1
        self._queued = 0
        self._by_slot: dict[int, int] = {}
        self._told_at = 0.0

    def grants(self, report: Message, verdicts: Sequence[Verdict], ack: bytes | None) -> list[Pmt]:
        if (ticket := report.get("ticket")) is not None:
            self._by_slot[report["slot"]] = ticket
            if len(self._by_slot) > 2 * REVISION_SLOTS:
                del self._by_slot[next(iter(self._by_slot))]
        ours = [v._replace(slot=self._by_slot[v.slot]) for v in verdicts if v.slot in self._by_slot]
        news: dict[str, Any] = {"verdicts": ours or None, "ack": ack}
        grants = []
        for _ in range(self._wanted(report)):
            self._newest += 1
            grants.append(pack(slot=self._newest, channel=0, **news))
            news = {}
        now = time.monotonic()
        if not grants and (ours or ack or now - self._told_at > _TICK_S):
            grants.append(pack(slot=self._newest, **news))
        if grants:
            self._told_at = now
        return grants

    def _wanted(self, report: Message) -> int:
        queued = report.get("queued", 0)
        queued_before, self._queued = self._queued, queued
        room = QUEUED_PAYLOADS - queued - (self._newest - report.get("newest_ticket", -1))
        if report.get("ticket") is not None:
            # One more than was used, so that the queue can fill again.
            return min(room, 2)
        # While payloads only wait, tickets stop. The sender would take them for lost otherwise.
        return min(room, 1) if queued == 0 or queued > queued_before else 0


class GateDriver(Block):
    """Takes each `detection` that stems from a fast gate to `step`, which answers it with a
    `schedule` and then calls `pass_on`.

    `dropped` counts the bursts that reached the device too late.
    """

    def __init__(self, name: str, inputs: Sequence[str], plan: Plan) -> None:
        super().__init__(name, ["detection", *inputs], ["schedule", "grant", "sent"])
        self._plan = plan

    def reset(self) -> None:
        self._tickets = _Tickets()
        self._due_slot = -1
        self._hurried = False
        self.dropped = 0

    def step(self, report: Message, plans: bool, hurried: bool) -> None:
        """Without `plans`, a schedule made now would be replaced or lapse unused. If `hurried`,
        the host is so far behind that only what cannot be left out should be done."""
        raise NotImplementedError

    @handler
    def on_detection(self, raw: Pmt) -> None:
        take_backlog(self, "detection", raw, self._take)

    def _take(self, report: Message, overtaken: bool) -> None:
        lifetime = report.get("lifetime")
        if lifetime is None:
            raise BadMessage("it must come from a fast_detector")
        self.dropped += len(report.get("dropped", ()))
        lag = lag_slots(report, self._plan)
        if overtaken and can_skip(report, self._plan):
            return
        due = not overtaken or abs(report["slot"] - self._due_slot) >= lifetime // RENEWALS
        plans = due and lag < lifetime + 1
        if due:
            self._due_slot = report["slot"]
        self._hurried = overtaken and (self._hurried or lag > lifetime / RENEWALS)
        self.step(report, plans, self._hurried and not due)

    def pass_on(
        self, report: Message, sent: Message, verdicts: Sequence[Verdict], ack: bytes | None
    ) -> None:
        """Tells the sender and the monitor. `sent` is the report with all that is known of it."""
        if self.is_connected("grant"):
            for grant in self._tickets.grants(report, verdicts, ack):
                self.publish("grant", grant)
        self.publish("sent", sent)
        for slot, reasons in unsent_packets(report):
            self.publish("sent", pack(slot=slot, handed=True, unsent=True, **reasons))
