"""From a source of IQ to the rows of powers that a calibration is made from."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..blocks.base import WORK_DONE, Block
from ..blocks.channel_power import channel_power
from ..model.arrays import Floats
from ..model.plan import Plan
from .graph import Graph


class _PowerSink(Block):
    """Keeps the first `slots` rows of both outputs of `channel_power`, side by side."""

    def __init__(self, channels: int, slots: int) -> None:
        widths = [(np.float32, (channels,)), (np.float32, (channels + 1,))]
        super().__init__("power_sink", [], [], widths, None)
        self._slots = slots
        self.rows: list[Floats] = []
        self.ended = threading.Event()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: Sequence[Any], _: Sequence[Any]) -> int:
        count = min(*map(len, inputs), self._slots - len(self.rows))
        self.rows += list(np.hstack([stream[:count] for stream in inputs]).astype(float))
        self.consume_each(count)
        return 0 if len(self.rows) < self._slots else WORK_DONE

    def close(self) -> None:
        self.ended.set()


class Measuring(Graph):
    """Ends after `slots` mini-slots, or with its source. `rows` then holds their powers."""

    def __init__(self, source: Any, plan: Plan, slots: int) -> None:
        super().__init__("osa calibrate")
        power = channel_power(plan)
        sink = self.add(_PowerSink(plan.channels, slots))
        self.connect(self.add(source), power, sink)
        self.connect((power, 1), (sink, 1))
        self.endings.append(sink.ended)
        self.rows = sink.rows
