"""A recording through the sensing blocks, into a trace."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks

from ..blocks.base import WORK_DONE, Block
from ..blocks.channel_power import channel_power
from ..blocks.energy_detector import energy_detector
from ..errors import InputError
from ..formats.recording import Recording, Samples
from ..formats.tables.detection import Detection
from ..formats.trace import TraceWriter
from ..model.arrays import Floats
from ..model.plan import Plan
from .graph import Graph


class _RecordingSource(Block):
    """Stock file sources would pass NaN and a truncated end on without a word."""

    def __init__(self, samples: Iterator[Samples]) -> None:
        super().__init__("recording_source", [], [], None, [np.complex64])
        self._blocks, self._rest = samples, np.empty(0, dtype=np.complex64)

    def general_work(self, _: Sequence[Any], outputs: Sequence[Any]) -> int:
        try:
            rest = self._rest if len(self._rest) else next(self._blocks)
        except StopIteration:
            return WORK_DONE
        except InputError as error:
            self.error = error
            return WORK_DONE
        count = min(len(rest), len(outputs[0]))
        outputs[0][:count], self._rest = rest[:count], rest[count:]
        return count


class _TraceSink(Block):
    def __init__(self, writer: TraceWriter, channels: int) -> None:
        super().__init__("trace_sink", [], [], [(np.int8, (channels,))], None)
        self._writer, self._channels, self.ended = writer, channels, threading.Event()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def general_work(self, inputs: Sequence[Any], _: Sequence[Any]) -> int:
        try:
            self._writer.write(inputs[0].reshape(-1, self._channels))
        except OSError as error:
            self.error = error
            return WORK_DONE
        self.consume_each(len(inputs[0]))
        return 0

    def close(self) -> None:
        self.ended.set()


def _first_powers(recording: Recording, plan: Plan, slots: int) -> Floats:
    graph = Graph("osa sense, reading ahead")
    source = graph.add(_RecordingSource(recording.blocks(slots * plan.slot_samples)))
    power, widths = channel_power(plan), (plan.channels, plan.channels + 1)
    sinks = [blocks.vector_sink_f(width) for width in widths]
    graph.connect(source, power)
    for port, sink in enumerate(sinks):
        graph.connect((power, port), sink)
    graph.run()
    graph.raise_failure()
    return np.hstack([np.reshape(s.data(), (-1, w)) for s, w in zip(sinks, widths, strict=True)])


class Sense(Graph):
    def __init__(
        self, recording: Recording, plan: Plan, detection: Detection, writer: TraceWriter
    ) -> None:
        super().__init__("osa sense")
        power = channel_power(plan)
        detector = self.add(energy_detector(plan, **vars(detection)))
        detector.prime(_first_powers(recording, plan, detection.calibration_slots or 32))
        source = self.add(_RecordingSource(recording.blocks()))
        sink = self.add(_TraceSink(writer, plan.channels))
        self.endings.append(sink.ended)
        self.connect(source, power, detector, sink)
        self.connect((power, 1), (detector, 1))
