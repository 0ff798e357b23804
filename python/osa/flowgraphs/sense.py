"""Samples through `channel_power`, to a function that takes the powers."""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..blocks.base import WORK_DONE, Block
from ..blocks.sensing.channel_power import channel_power
from ..formats.recording import Samples
from ..model.arrays import Floats
from ..model.plan import Plan
from .graph import Graph


class _SampleSource(Block):
    """Plays blocks of samples. Stock file sources know nothing of gaps, headers or damage."""

    def __init__(self, blocks: Iterator[Samples]) -> None:
        super().__init__("recording_source", [], [], None, [np.complex64])
        self._blocks = blocks
        self._rest = np.empty(0, dtype=np.complex64)

    def general_work(self, _: Sequence[Any], outputs: Sequence[Any]) -> int:
        try:
            rest = self._rest if len(self._rest) else next(self._blocks)
        except StopIteration:
            return WORK_DONE
        except Exception as error:
            # GNU Radio would only log it, and the result would be cut short in silence.
            self.error = error
            return WORK_DONE
        count = min(len(rest), len(outputs[0]))
        outputs[0][:count] = rest[:count]
        self._rest = rest[count:]
        return count


class _PowerSink(Block):
    """Hands the two outputs of `channel_power` to `consume`, side by side."""

    def __init__(self, channels: int, consume: Callable[[Floats], None]) -> None:
        inputs = [(np.float32, (channels,)), (np.float32, (channels + 1,))]
        super().__init__("power_sink", [], [], inputs, None)
        self._consume = consume
        self.ended = threading.Event()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: Sequence[Any], _: Sequence[Any]) -> int:
        count = min(map(len, inputs))
        parts = [stream[:count].reshape(count, -1) for stream in inputs]
        try:
            self._consume(np.concatenate(parts, axis=1, dtype=float))
        except Exception as error:
            self.error = error
            return WORK_DONE
        self.consume_each(count)
        return 0

    def close(self) -> None:
        self.ended.set()


def measure_source(
    source: Any, plan: Plan, consume: Callable[[Floats], None], stopped: Callable[[], bool]
) -> None:
    """Runs a block that gives IQ until it ends, or `stopped`, polled a few times a second, says so.

    `consume` is called in another thread, with a row for each mini-slot: the power in each channel
    and then in each gap. An error in it, or in `source`, is raised here.
    """
    graph = Graph("osa sense")
    power = channel_power(plan)
    sink = graph.add(_PowerSink(plan.channels, consume))
    graph.endings.append(sink.ended)
    graph.connect(graph.add(source), power, sink)
    graph.connect((power, 1), (sink, 1))
    graph.run_until(stopped)


def measure_powers(
    samples: Iterator[Samples],
    plan: Plan,
    consume: Callable[[Floats], None],
    progress: Callable[[], None] = lambda: None,
) -> None:
    """As `measure_source`, for all of `samples`."""

    def stopped() -> bool:
        progress()
        return False

    measure_source(_SampleSource(samples), plan, consume, stopped)
