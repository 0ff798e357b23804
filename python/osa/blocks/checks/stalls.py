"""Notices that a simulated loop has stalled, and finds the block that waits."""

import sys
import threading
from collections.abc import Callable
from types import FrameType

import pmt
from gnuradio.gr.gateway import gateway_block

from ..messages import BadMessage, Message, as_pmt
from ..modem.quiet import others_are_awake
from .links import FORWARD_INPUTS, Link
from .wiring import Node

_TICK_S = 0.25
# A tick counts for so much while a native block is at work, or is kept from it by other load.
_BUSY_TICK = 0.2


def _has_come_to(node: Node, slot: int) -> bool:
    """Whether this mini-slot has reached one of our blocks. One that it rejected counts."""
    if node.kind == "energy_detector":
        return bool(node.block.newest_slot() > slot)
    for port in FORWARD_INPUTS:
        if (raw := node.block.latest.get(port)) is not None:
            try:
                raw = as_pmt(raw)
                is_pdu = pmt.is_pair(raw) and pmt.is_uniform_vector(pmt.cdr(raw))
                if Message(pmt.car(raw) if is_pdu else raw)["slot"] >= slot:
                    return True
            except BadMessage:
                return True
    return False


def _starved(link: Link, node: Node, slot: int) -> str:
    if node.kind == "energy_detector":
        return (
            f"{node} waits for the samples of mini-slot {slot}: see that they come from "
            f"{link.end}, and that no block on the way holds them back"
        )
    port = next(port for port in reversed(FORWARD_INPUTS) if port in node.block.inputs)
    edges = link.wiring.into(node, *FORWARD_INPUTS)
    if not edges:
        return f"{node} waits for '{port}', but nothing is joined to that input"
    sources = " or ".join(f"{edge.source}'s '{edge.output}'" for edge in edges)
    return f"{node} waits for '{edges[0].input}' of mini-slot {slot}, from {sources}"


def diagnose(link: Link, slot: int) -> str:
    """Which block waits for which port, in a link whose air waits for this mini-slot's burst."""
    waiting = link.end
    for node in (link.end, *link.chain):
        if not hasattr(node.block, "latest"):
            continue
        if _has_come_to(node, slot):
            if wanted := node.block.waits_for():
                return f"{node} waits for {wanted}"
            if reason := node.block.last_rejection:
                return f"{_starved(link, waiting, slot)}. In {node}: {reason}"
            break
        waiting = node
    return _starved(link, waiting, slot)


def _calls_from_gnu_radio() -> list[FrameType]:
    """The outermost frame of each Python block that is at work, ours or the user's."""
    calls = []
    for ident, frame in sys._current_frames().items():
        stack = [frame]
        while caller := stack[-1].f_back:
            stack.append(caller)
        if ident == threading.main_thread().ident or stack[-1].f_code.co_name == "_bootstrap":
            continue
        # Other libraries start bare threads too.
        if any(isinstance(call.f_locals.get("self"), gateway_block) for call in stack):
            calls.append(stack[-1])
    return calls


class Watchdog:
    """Calls `stalled` once `progress` has returned the same for `patience_s`, and `None` is
    progress. If a Python block has been in one call meanwhile, as a slow policy may be, it calls
    `slow` with that block's name instead, and goes on waiting."""

    def __init__(
        self,
        patience_s: float,
        progress: Callable[[], object],
        stalled: Callable[[], None],
        slow: Callable[[str], None],
    ) -> None:
        # Ticks are counted instead of time, so that a process that was suspended is no stall.
        self._patience_ticks = patience_s / _TICK_S
        self._progress = progress
        self._stalled = stalled
        self._slow = slow
        self.stopping = threading.Event()

    def watch(self) -> None:
        last = None
        calls: list[FrameType] = []
        idle_ticks: float = 0
        busy_ticks = 0
        warned = False
        while not self.stopping.wait(_TICK_S):
            now = self._progress()
            if now is None or now != last:
                last, calls = now, []
                idle_ticks = busy_ticks = 0
                continue
            earlier, calls = calls, _calls_from_gnu_radio()
            if lasting := [call for call in calls if call in earlier]:
                idle_ticks = 0
                busy_ticks += 1
                if busy_ticks >= self._patience_ticks and not warned:
                    warned = True
                    self._slow(type(lasting[0].f_locals.get("self")).__name__)
            else:
                idle_ticks += _BUSY_TICK if others_are_awake() else 1
                if idle_ticks >= self._patience_ticks:
                    self._stalled()
                    return
