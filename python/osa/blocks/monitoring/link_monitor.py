"""Joins what the transmitter did with the verdicts and any ground truth, and keeps the totals."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.latencies import Latencies
from ...files import require_writable
from ...formats.run_log import LogWriter
from ...model.packets import GOOD, PENDING, REVISION_SLOTS, UNSENT, Row
from ...model.plan import Plan
from ...sim.periods import PERIOD_FIELDS
from ...sim.referee import Referee
from ...sim.score import Tally
from ..base import Block, handler, wait_for_packet_start
from ..messages import Message, Pmt
from .losses import LossWatch

_MAX_WAITING = 4096
_PRINTED = ("mini_slots", "granted", "sent", "delivered", "collisions", "late", "throughput")


def _details(message: Message) -> dict[str, Any]:
    details = {key: message.get(key) for key in ("schedule_channel", "host_time", "radio_sample")}
    for key in ("age", "belief", "p", "r"):
        if (values := message.get(key)) is not None:
            details[key] = values.round(3).tolist()
    for key in ("power", "threshold"):
        values = message.get(key)
        if values is not None and values.min() > 0 and np.isfinite(values.max()):
            details[f"{key}_db"] = (10 * np.log10(values)).round(2).tolist()
    return details


class link_monitor(Block):
    """Scores a run, and writes it to the file `log` if one is named.

    Inputs: `sent` from the transmitter and any feeder and, if `simulated`, the simulator's
    `truth`. Output: a `row` per mini-slot, once its packet has a verdict. With `slots`, only so
    many mini-slots count. `about` is text for the log's header, and `verbose` prints the totals.

    `simulated` and `slots` follow from the wiring and the simulator, where there is one.
    """

    def __init__(
        self,
        plan: Plan,
        simulated: bool = False,
        slots: int = 0,
        log: str | Path = "",
        about: Mapping[str, str] | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__("link_monitor", ["sent", "truth"], ["row"])
        self._plan, self._simulated, self._slots = plan, simulated, slots
        self._log_path, self._about, self._verbose = log, about or {}, verbose
        if log:
            require_writable(Path(log))
        # Set when every mini-slot that counts has been scored, or the block has stopped.
        self.ended = threading.Event()
        # Given the summary at the end, it returns what the rows cannot tell of the whole run.
        self.conclude: Callable[[dict[str, Any]], dict[str, Any]] = lambda _: {}
        # While there is no log and no reader of rows, so many are scored together, which costs
        # less. The totals then lag by as many.
        self.batch_slots = 1
        self.reset()

    def reset(self) -> None:
        self.tally = Tally(self._plan.channels, self._plan.mini_slot_s)
        self._referee = Referee(self._plan)
        self._waiting: dict[int, tuple[Row, Message]] = {}
        self._scored: dict[int, tuple[Row, Message]] = {}
        self._truths: dict[int, Message] = {}
        self._turnarounds = Latencies()
        self._over = False
        self._gaps = 0
        self._losses = LossWatch()
        self._newest: int | None = None
        self._log: LogWriter | None = None
        self.ended.clear()

    def resume(self, first_slot: int) -> None:
        self._simulated = self.agreed.get("simulated", self._simulated)
        self._slots = self.agreed.get("slots", self._slots)

    def open(self) -> None:
        self.resume(0)
        if self._log_path:
            self._log = LogWriter(Path(self._log_path), self._plan, self._about)

    def summary(self) -> dict[str, Any]:
        """The totals so far, as `osa loopback --json` prints them."""
        return self.tally.summary() | {
            "gaps": self._gaps,
            "turnaround": self._turnarounds.summary(),
        }

    def close(self) -> None:
        try:
            self.handle_backlog()
            self._score(newest=2**62)
            self.tally.totals = self.conclude(self.summary())
            if self._log:
                self._log.close(self.tally.totals)
            if advice := self._losses.conclude():
                self.log.warn(advice)
            if self._verbose and not self.error:
                totals = self.summary()
                shown = (f"{key} {totals[key]:.6g}" for key in _PRINTED if totals[key] is not None)
                print(", ".join(shown), flush=True)
        finally:
            self.ended.set()

    @handler
    def on_truth(self, raw: Pmt) -> None:
        message = Message(raw)
        for key in ("truth", "onset"):
            message.per_channel(key, self._plan.channels)
        if len(self._truths) >= _MAX_WAITING:
            del self._truths[next(iter(self._truths))]
        self._truths[message["slot"]] = message
        if self._is_due():
            self._score(newest=0)

    @handler
    def on_sent(self, raw: Pmt) -> None:
        message = Message(raw)
        slot = message["slot"]
        if (turnaround := message.get("turnaround")) is not None:
            self._turnarounds.add(turnaround)
        if message.get("handed"):
            if message.get("unsent"):
                reasons = {key: message.get(key, False) for key in ("underflow", "withheld")}
                self._judge(slot, UNSENT, **reasons)
            elif message.get("overrun"):
                self._amend(slot, late=True, overrun=True)
            return
        wait_for_packet_start(message, self._plan)
        self._gaps += self._newest is not None and slot > self._newest + 1
        self._newest = slot
        for verdict in message.get("verdicts", ()):
            self._judge(verdict.slot, verdict.result)
        if message.get("last") or 0 < self._slots <= slot:
            self._over = True
        elif not self._over:
            row = Row(slot, message.per_channel("state", self._plan.channels))
            row.channel = message.channel(self._plan.channels)
            row.result = None if row.channel is None else PENDING
            row.late = message.get("late", False)
            row.granted = row.late or row.channel is not None or message.get("unused", False)
            if row.channel is not None:
                row.payload_bytes = message.get("payload_bytes")
                risk = message.get("risk")
                row.risk = round(risk, 6) if risk is not None and 0 <= risk <= 1 else None
            self._waiting[slot] = row, message
        if self._is_due():
            self._score(slot)

    def _is_due(self) -> bool:
        is_awaited = self._over or self._log or self.is_connected("row")
        return bool(is_awaited or len(self._waiting) >= self.batch_slots)

    def _judge(
        self, slot: int, result: str, underflow: bool = False, withheld: bool = False
    ) -> None:
        row, _ = self._waiting.get(slot) or self._scored.get(slot) or (None, None)
        if row is None or row.result in (None, result, GOOD):
            return
        # The radio's own word outranks a server that has not heard it.
        if row.result != UNSENT or result == GOOD:
            self._amend(slot, result=result, underflow=underflow, withheld=withheld)

    def _amend(self, slot: int, **fields: Any) -> None:
        """Changes a row, and scores it again if it has been scored."""
        if slot in self._waiting:
            vars(self._waiting[slot][0]).update(fields)
        elif slot in self._scored:
            row, message = self._scored[slot]
            self.tally.add(row, -1)
            vars(row).update(fields)
            self._count(row, message)

    def _compare(self, row: Row, truth: Message, length: int) -> None:
        """Fills in what ground truth tells of a row whose burst has `length` samples."""
        row.truth = truth["truth"]
        busy = truth.get("busy")
        if busy is not None and len(busy) % len(PERIOD_FIELDS) == 0:
            leaks = truth.get("image_about"), truth.get("carrier_at")
            self._referee.judge(row, busy, length, *leaks)
        elif row.channel is not None:
            row.collided = bool(truth["onset"][row.channel] < self._plan.packet_start + length)

    def _score(self, newest: int) -> None:
        while self._waiting:
            slot = next(iter(self._waiting))
            row, message = self._waiting[slot]
            if row.result == PENDING and newest - slot < REVISION_SLOTS:
                return
            if slot in self._truths:
                self._compare(row, self._truths.pop(slot), message.get("length", 0))
            elif self._simulated and newest - slot < _MAX_WAITING:
                return
            self._scored[slot] = self._waiting.pop(slot)
            if len(self._scored) > 2 * REVISION_SLOTS:
                del self._scored[next(iter(self._scored))]
            self._count(row, message)
        if self._over:
            self.ended.set()

    def _count(self, row: Row, message: Message) -> None:
        self.tally.add(row)
        if advice := self._losses.add(row):
            self.log.warn(advice)
        if self._log:
            self._log.row(row, _details(message))
        if self.is_connected("row"):
            scored = message.adding(result=row.result, truth=row.truth, collided=row.collided)
            self.publish("row", scored)
