"""What every Python block of the loop shares: ports, restarts, and failing in silence."""

import ctypes
import functools
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import pmt
from gnuradio import gr

from .. import _native
from ..model.plan import Plan
from .arguments import keeping_settings
from .checks.run import Run, join_run
from .checks.wiring import adopt, enrol
from .messages import BadMessage, Message, Pmt, as_pmt

WORK_DONE = -1
_SYSTEM = pmt.intern("system")
_LOGGED_REJECTIONS = 10
_Self = TypeVar("_Self", bound="Block")
_Part = TypeVar("_Part")
_kept = threading.local()


def handler(method: Callable[[_Self, Pmt], None]) -> Callable[[_Self, Pmt], None]:
    """Marks `on_PORT`. GNU Radio would let an exception end the block's thread and run on."""
    port = method.__name__.removeprefix("on_")

    @functools.wraps(method)
    def guarded(self: _Self, message: Pmt) -> None:
        if self.error:
            return
        self.latest[port] = message
        try:
            method(self, message)
        except BadMessage as error:
            self.reject(f"message on {port!r} dropped: {error}")
        except Exception as error:
            self.fail(error)

    return guarded


def wait_for_packet_start(message: Message, plan: Plan) -> None:
    """Call before work that can wait. Behind a radio, it sleeps until the packet starts.

    Python runs one thread at a time, and during the turnaround that should be the sender's.
    """
    # A fast gate, whose reports tell a `lifetime`, needs nothing of Python then.
    if (began := message.get("host_time")) is not None and message.get("lifetime") is None:
        lead = plan.packet_start_s
        if (left := began + lead - time.monotonic()) > 0:
            time.sleep(min(left, lead))


def _keep_thread_state(keep: bool) -> None:
    """Call from a block's own thread. Python would otherwise set that thread up afresh for every
    message, which costs more than most handlers."""
    if keep and not hasattr(_kept, "state"):
        _kept.state = ctypes.pythonapi.PyGILState_Ensure()
    elif not keep and hasattr(_kept, "state"):
        ctypes.pythonapi.PyGILState_Release(_kept.__dict__.pop("state"))


class Block(gr.basic_block):
    """Input port `x` is handled by `on_x`. `reset` sets up the state of one run.

    A run lasts from the flowgraph's `start` to its `stop`, through any `lock` and `unlock`.
    """

    # The newest mini-slot that the block has come to, if it keeps count.
    _slot = -1

    def __init_subclass__(cls) -> None:
        # A user's subclass is left alone: Companion reads its constructor for its parameters.
        if "__init__" in vars(cls) and str(cls.__module__).startswith("gnuradio.osa."):
            cls.__init__ = keeping_settings(cls.__init__)  # type: ignore[method-assign]

    def __init__(
        self,
        name: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        in_sig: Any = None,
        out_sig: Any = None,
    ) -> None:
        gr.basic_block.__init__(self, name, in_sig, out_sig)
        self.log = gr.logger(name)
        self.error: Exception | None = None
        self.rejected = 0
        self.last_rejection = ""
        # The newest message on each input, to tell where a stalled loop stands.
        self.latest: dict[str, Pmt] = {}
        # From the start of a run: the flowgraph, and the settings that follow from its wiring.
        self.run: Run | None = None
        self.agreed: dict[str, Any] = {}
        self.is_paused = False
        self.is_closed = False
        self._has_run = False
        self._connected: dict[str, bool] = {}
        enrol(self, name, **self.__dict__.pop("_shared_settings", {}))
        self.inputs = {port: pmt.intern(port) for port in inputs}
        self.outputs = {port: pmt.intern(port) for port in outputs}
        for port, symbol in self.inputs.items():
            self.message_port_register_in(symbol)
            self.set_msg_handler(symbol, getattr(self, f"on_{port}"))
        for symbol in self.outputs.values():
            self.message_port_register_out(symbol)

    def reset(self) -> None:
        """Also called by the subclass's constructor."""

    def open(self) -> None:
        """Called when the flowgraph starts, before the first message."""

    def resume(self, first_slot: int) -> None:
        """Called at `unlock`. Samples were lost, and the streams begin again with `first_slot`."""

    def newest_slot(self) -> int:
        return self._slot

    def waits_for(self) -> str | None:
        """What the block needs before it passes on the mini-slot that it holds, if it holds one."""
        return None

    def close(self) -> None:
        """Called when the flowgraph stops, after the last message."""

    def publish(self, port: str, message: Pmt) -> None:
        """Also takes a `Message` or a `Burst`."""
        self.gateway.message_port_pub(self.outputs[port], as_pmt(message))

    def handle_general_work(
        self, room: int, counts: Sequence[int], inputs: Sequence[Any], outputs: Sequence[Any]
    ) -> int:
        """As GNU Radio's, which defines a new class for every array that it wraps."""
        in_types = self.in_sig().port_types(len(inputs))
        out_types = self.out_sig().port_types(len(outputs))
        produced: int = self.general_work(
            list(map(_native.items_at, inputs, in_types, counts)),
            list(map(_native.items_at, outputs, out_types, [room] * len(outputs))),
        )
        return produced

    def is_connected(self, port: str) -> bool:
        """Known once the flowgraph is starting."""
        if port not in self._connected:
            self._connected[port] = not pmt.is_null(self.message_subscribers(self.outputs[port]))
        return self._connected[port]

    def next_waiting(self, port: str) -> Pmt:
        """Takes the oldest message that waits at this input. None if there is none."""
        return self.gateway.delete_head_nowait(self.inputs[port])

    def reject(self, reason: str) -> None:
        self.rejected += 1
        self.last_rejection = reason
        if self.rejected <= _LOGGED_REJECTIONS:
            self.log.warn(reason)

    def finish(self) -> None:
        """Ends this block, and with it the blocks that it sends to."""
        self._post(_SYSTEM, pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def fail(self, error: Exception) -> None:
        self.error = error
        expected = type(error).__module__.endswith("osa.errors")
        self.log.error(str(error) if expected else "".join(traceback.format_exception(error)))
        self.finish()

    def _attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self.fail(error)

    def helper_thread(self, work: Callable[[], None]) -> threading.Thread:
        """Not yet started. If it fails, so does the block."""
        return threading.Thread(target=self._attempt, args=[work], name=self.name(), daemon=True)

    def start(self) -> bool:
        _keep_thread_state(True)
        self._connected = {}
        self.is_closed = False
        self._attempt(self._join)
        resumed, self.is_paused = self.is_paused, False
        if self._has_run and not resumed:
            self.discard(*self.inputs, "system")
            self.latest.clear()
            self.error = None
            self._attempt(self.reset)
        self._has_run = True
        if self.run and self.run.mistake:
            self.error = self.run.mistake
        elif resumed:
            self._attempt(lambda: self.resume(self.agreed.get("first_slot", 0)))
        elif not self.error:
            self._attempt(self.open)
        return True

    def _join(self) -> None:
        self.run = join_run(self)
        self.agreed = self.run.agreed(self) if self.run else {}

    def stop(self) -> bool:
        self.is_paused = True
        if self.error or not (self.run and self.run.set_aside(self._close_if_paused)):
            self._close_if_paused()
        _keep_thread_state(False)
        return True

    def _close_if_paused(self) -> None:
        if self.is_paused:
            self.is_paused = False
            self._attempt(self.close)
            self.is_closed = True

    def discard(self, *ports: str) -> None:
        """Empties the queues of these inputs."""
        for port in ports:
            while self.delete_head_nowait(pmt.intern(port)) is not None:
                pass

    def handle_backlog(self) -> None:
        """For `close`: the runtime may end a block that still has messages waiting."""
        for port in self.inputs:
            while (message := self.next_waiting(port)) is not None:
                getattr(self, f"on_{port}")(message)


def take_backlog(
    block: Block, port: str, first: Pmt, take: Callable[[Message, bool], object]
) -> None:
    """Gives `take` `first`, unless that is None, and each message that waits at `port`. With each
    goes whether a newer one has overtaken it.

    One handler for them all keeps the interpreter, and so its caches, to this thread.
    """
    raw = block.next_waiting(port) if first is None else first
    while raw is not None:
        following = block.next_waiting(port)
        try:
            take(Message(raw), following is not None)
        except BadMessage as error:
            block.reject(f"message on {port!r} dropped: {error}")
        raw = following


class Hierarchy(gr.hier_block2):
    """A hierarchical block that keeps its `parts` alive, and has the first `error` of any."""

    def __init__(self, name: str, streams_in: int, streams_out: int) -> None:
        signatures = (
            gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)
            for count in (streams_in, streams_out)
        )
        gr.hier_block2.__init__(self, name, *signatures)
        self.parts: list[Any] = []
        self.inputs: list[str] = []
        self.outputs: list[str] = []

    def add(self, part: _Part) -> _Part:
        for inner in (part, *getattr(part, "parts", ())):
            adopt(inner, self.name())
            if isinstance(inner, Block):
                inner.log = gr.logger(self.name())
        self.parts.append(part)
        return part

    def take(self, port: str, *parts: Any) -> None:
        """Gives the block an input that leads to those of the same name on `parts`."""
        self.inputs.append(port)
        self.message_port_register_hier_in(port)
        for part in parts:
            self.msg_connect(self, port, part, port)

    def give(self, port: str, part: Any) -> None:
        """Gives the block the output of this name on `part`."""
        self.outputs.append(port)
        self.message_port_register_hier_out(port)
        self.msg_connect(part, port, self, port)

    # GNU Radio's own versions of these count a block with message ports among its own parts, and
    # recurse until the process crashes.
    def set_processor_affinity(self, cores: Sequence[int]) -> None:
        for part in self.parts:
            part.set_processor_affinity(cores)

    def unset_processor_affinity(self) -> None:
        for part in self.parts:
            part.unset_processor_affinity()

    def processor_affinity(self) -> list[int]:
        return list(self.parts[0].processor_affinity())

    def log_level(self) -> str:
        return str(self.parts[0].log_level())

    def set_log_level(self, level: str) -> None:
        for part in self.parts:
            part.set_log_level(level)

    @property
    def error(self) -> Exception | None:
        errors = (getattr(part, "error", None) for part in self.parts)
        return next(filter(None, errors), None)


class Composite(Hierarchy):
    """Gives a Python block's message ports, but for the `hidden` ones, to a hierarchical block."""

    def __init__(
        self, name: str, block: Block, in_sig: Any, out_sig: Any, hidden: Sequence[str] = ()
    ) -> None:
        super().__init__(name, in_sig.max_streams(), out_sig.max_streams())
        self.add(block)
        for port in block.inputs:
            if port not in hidden:
                self.take(port, block)
        for port in block.outputs:
            if port not in hidden:
                self.give(port, block)
