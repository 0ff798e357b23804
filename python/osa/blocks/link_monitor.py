import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.latencies import Latencies
from ..files import require_writable
from ..formats.run_log import LogWriter
from ..model.arrays import Ints, States
from ..model.packets import GOOD, PENDING, REVISION_SLOTS, UNSENT, Row
from ..model.plan import Plan
from ..sim.score import Tally
from .base import Block, handler, wait_for_packet_start
from .messages import Message, Pmt, pack

_MAX_WAITING = 4096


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
        self.reset()

    def reset(self) -> None:
        self.tally = Tally(self._plan.channels)
        self._waiting: dict[int, tuple[Row, Message]] = {}
        self._scored: dict[int, tuple[Row, Message]] = {}
        self._truths: dict[int, tuple[States, Ints]] = {}
        self._turnarounds = Latencies()
        self._over, self._gaps = False, 0
        self._newest: int | None = None
        self._log: LogWriter | None = None
        self.ended.clear()

    def open(self) -> None:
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
            if self._log:
                self._log.close()
            if self._verbose:
                totals = self.summary()
                keys = (
                    "mini_slots",
                    "granted",
                    "sent",
                    "delivered",
                    "collisions",
                    "late",
                    "throughput",
                )
                print(
                    ", ".join(f"{k} {totals[k]:.6g}" for k in keys if totals[k] is not None),
                    flush=True,
                )
        finally:
            self.ended.set()

    @handler
    def on_truth(self, raw: Pmt) -> None:
        message, channels = Message(raw), self._plan.channels
        truth = message.per_channel("truth", channels), message.per_channel("onset", channels)
        if len(self._truths) >= _MAX_WAITING:
            del self._truths[next(iter(self._truths))]
        self._truths[message["slot"]] = truth
        self._score(newest=0)

    @handler
    def on_sent(self, raw: Pmt) -> None:
        message = Message(raw)
        slot = message["slot"]
        if (turnaround := message.get("turnaround")) is not None:
            self._turnarounds.add(turnaround)
        if message.get("handed"):
            if message.get("unsent"):
                self._judge(slot, UNSENT, message.get("underflow", False))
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
            self._waiting[slot] = row, message
        self._score(slot)

    def _judge(self, slot: int, result: str, underflow: bool = False) -> None:
        row, message = self._waiting.get(slot) or self._scored.get(slot) or (None, None)
        if row is None or message is None or row.result in (None, result, GOOD):
            return
        # The radio's own word outranks a server that has not heard it.
        if row.result == UNSENT and result != GOOD:
            return
        if slot in self._scored:
            self.tally.add(row, -1)
        row.result, row.underflow = result, underflow
        if slot in self._scored:
            self._count(row, message)

    def _score(self, newest: int) -> None:
        while self._waiting:
            slot = next(iter(self._waiting))
            row, message = self._waiting[slot]
            if row.result == PENDING and newest - slot < REVISION_SLOTS:
                return
            if slot in self._truths:
                row.truth, onset = self._truths.pop(slot)
                if row.channel is not None:
                    row.collided = bool(
                        onset[row.channel] < self._plan.packet_start + message["length"]
                    )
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
        if self._log:
            self._log.row(row, _details(message))
        if self.is_connected("row"):
            scored = pack(message.raw, result=row.result, truth=row.truth, collided=row.collided)
            self.publish("row", scored)
