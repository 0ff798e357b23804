"""What every Python block of the loop shares: ports, restarts, and failing in silence."""

import functools
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import pmt
from gnuradio import gr

from ..model.plan import Plan
from .messages import BadMessage, Message, Pmt

WORK_DONE = -1
_SYSTEM = pmt.intern("system")
_LOGGED_REJECTIONS = 10
_Self = TypeVar("_Self", bound="Block")


def handler(method: Callable[[_Self, Pmt], None]) -> Callable[[_Self, Pmt], None]:
    """Marks `on_PORT`. GNU Radio would let an exception end the block's thread and run on."""

    @functools.wraps(method)
    def guarded(self: _Self, message: Pmt) -> None:
        if self.error:
            return
        try:
            method(self, message)
        except BadMessage as error:
            self.reject(f"message on {method.__name__[3:]!r} dropped: {error}")
        except Exception as error:
            self.fail(error)

    return guarded


def wait_for_packet_start(message: Message, plan: Plan) -> None:
    """Call before work that can wait. Behind a radio, it sleeps until the packet starts.

    Python runs one thread at a time, and during the turnaround that should be the sender's.
    """
    if (began := message.get("host_time")) is not None:
        lead = plan.packet_start_s
        if (left := began + lead - time.monotonic()) > 0:
            time.sleep(min(left, lead))


class Block(gr.basic_block):
    """Input port `x` is handled by `on_x`. `reset` sets up the state of one run."""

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
        self._has_run = False
        self.inputs = {port: pmt.intern(port) for port in inputs}
        self.outputs = {port: pmt.intern(port) for port in outputs}
        self._publish = self.gateway.message_port_pub
        for port, symbol in self.inputs.items():
            self.message_port_register_in(symbol)
            self.set_msg_handler(symbol, getattr(self, f"on_{port}"))
        for symbol in self.outputs.values():
            self.message_port_register_out(symbol)

    def reset(self) -> None:
        """Also called by the subclass's constructor."""

    def open(self) -> None:
        """Called when the flowgraph starts, before the first message."""

    def close(self) -> None:
        """Called when the flowgraph stops, after the last message."""

    def publish(self, port: str, message: Pmt) -> None:
        self._publish(self.outputs[port], message)

    def is_connected(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(self.outputs[port]))

    def reject(self, reason: str) -> None:
        self.rejected += 1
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
        if self._has_run:
            for symbol in (*self.inputs.values(), _SYSTEM):
                while self.delete_head_nowait(symbol) is not None:
                    pass
            self.error = None
            self._attempt(self.reset)
        self._has_run = True
        if not self.error:
            self._attempt(self.open)
        return True

    def stop(self) -> bool:
        self._attempt(self.close)
        return True

    def handle_backlog(self) -> None:
        """For `close`: the runtime may end a block that still has messages waiting."""
        for port, symbol in self.inputs.items():
            while (message := self.delete_head_nowait(symbol)) is not None:
                getattr(self, f"on_{port}")(message)


class Composite(gr.hier_block2):
    """Gives a Python block's message ports, but for the `hidden` ones, to a hierarchical block."""

    def __init__(
        self, name: str, block: Block, in_sig: Any, out_sig: Any, hidden: Sequence[str] = ()
    ) -> None:
        gr.hier_block2.__init__(self, name, in_sig, out_sig)
        self.parts = [block]
        for port in block.inputs:
            if port not in hidden:
                self.message_port_register_hier_in(port)
                self.msg_connect(self, port, block, port)
        for port in block.outputs:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    @property
    def error(self) -> Exception | None:
        return next((part.error for part in self.parts if part.error), None)
