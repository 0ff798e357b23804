"""Records the sensor's IQ, with our own bursts marked."""

import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ...errors import InputError
from ...files import require_writable
from ...formats.sigmf_writer import SigmfWriter, sigmf_paths
from ...model.packets import UNSENT
from ...model.plan import Plan
from ..base import WORK_DONE, Block, Composite, handler
from ..messages import Message, Pmt


class _Annotator(Block):
    """Owns the writer, which is closed when both this block and the sink have stopped."""

    def __init__(self, plan: Plan, path: Path) -> None:
        super().__init__("iq_recorder", ["row"], [])
        self._plan, self._path, self._lock = plan, path, threading.Lock()
        # Opened at the start of a run: a flowgraph that cannot be built replaces no recording.
        require_writable(*sigmf_paths(path))
        self.writer: SigmfWriter | None = None
        self._users = 0

    def acquire(self) -> SigmfWriter:
        with self._lock:
            self._slot = -1
            # The samples so far, and where they stood at the last `unlock`, which lost some.
            self.written = self._first_item = self._first_slot = 0
            self.writer = self.writer or SigmfWriter(self._path, self._plan)
            self._users += 1
            return self.writer

    def release(self) -> None:
        with self._lock:
            self._users = max(self._users - 1, 0)
            if self.writer and not self._users:
                writer, self.writer = self.writer, None
                writer.close()

    def open(self) -> None:
        self._writer = self.acquire()

    def resume(self, first_slot: int) -> None:
        self._first_slot = first_slot
        self._first_item = self.written

    def close(self) -> None:
        self.handle_backlog()
        self.release()

    @handler
    def on_row(self, raw: Pmt) -> None:
        row, plan = Message(raw), self._plan
        slot, channel = row["slot"], row.channel(plan.channels)
        if slot <= self._slot or slot < self._first_slot:
            return
        self._slot = slot
        item = self._first_item + row.get("item", (slot - self._first_slot) * plan.slot_samples)
        if row.get("item") is not None and (began := row.get("host_time")) is not None:
            self._writer.locate(slot, item, time.time() - time.monotonic() + began)
        if channel is None or row["result"] == UNSENT:
            return
        start, count = plan.packet_start, row["length"]
        if row.get("host_time") and row.get("radio_sample") is None:
            # A radio without timestamps sends at some time after the sensing window.
            start, count = plan.sense_samples, plan.slot_samples - plan.sense_samples
        self._writer.annotate(item + start, count, channel, row["result"], f"mini-slot {slot}")


class _Sink(Block):
    """The stock file sink can only log a full disk."""

    def __init__(self, annotator: _Annotator) -> None:
        super().__init__("iq_recorder_sink", [], [], [np.complex64], None)
        self._annotator, self.ended = annotator, threading.Event()

    def open(self) -> None:
        self._writer = self._annotator.acquire()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def general_work(self, inputs: Sequence[Any], _: Sequence[Any]) -> int:
        if self.error:
            return WORK_DONE
        try:
            self._writer.write(inputs[0])
        except InputError as error:
            self.fail(error)
            return WORK_DONE
        self._annotator.written += len(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0

    def close(self) -> None:
        self.ended.set()
        self._annotator.release()


class iq_recorder(Composite):
    """Records the sensor's IQ as SigMF, in `path`.sigmf-data and `path`.sigmf-meta.

    With the link monitor's `row`, each of our bursts is annotated with its channel and result.
    """

    def __init__(self, plan: Plan, path: str | Path) -> None:
        annotator, stream = (
            _Annotator(plan, Path(path)),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        super().__init__("iq_recorder", annotator, stream, gr.io_signature(0, 0, 0))
        self._sink = _Sink(annotator)
        self.parts.append(self._sink)
        self.ended = self._sink.ended
        self.connect(self, self._sink)
