"""What our blocks know of the flowgraph that runs them, from one start to the next stop."""

import threading
import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ...errors import InputError
from .agreeing import agree, prepare_native
from .links import find_links
from .mistakes import find_mistakes
from .top_blocks import follow, starting_top_blocks
from .wiring import Node, Wiring

_joining = threading.Lock()
_latest: "weakref.WeakKeyDictionary[Any, Run]" = weakref.WeakKeyDictionary()


class Run:
    """Checks the wiring of `top`, and agrees the settings that follow from it.

    After `lock`, blocks are set aside instead of closed. Those that `unlock` starts again carry on,
    and any others are closed then.
    """

    def __init__(self, top: Any) -> None:
        self._top = weakref.ref(top)
        self.wiring = Wiring(top)
        self.links = find_links(self.wiring)
        self.locks = 0
        self._lock = threading.Lock()
        self._set_aside: list[Callable[[], None]] = []
        self._agreed = agree(self.wiring, self.links)
        # Those written in Python, each of which joins as it starts.
        self.expected = {n for n in self.wiring.ours() if isinstance(n.block, gr.basic_block)}
        self._first_slots: dict[Node, int] = {}
        for node in self.wiring.ours():
            if node not in self._first_slots:
                component = self.wiring.component(node)
                self._first_slots |= dict.fromkeys(component, self._next_slot(component))
            prepare_native(node, self._agreed[node], self._first_slots[node])
        self.mistake = self._report_mistakes()

    def _next_slot(self, nodes: set[Node]) -> int:
        """GNU Radio empties its buffers at `unlock`, so a mini-slot is left out to mark the gap."""
        blocks = [node.block for node in nodes & self.expected if node.block.is_paused]
        newest = max((block.newest_slot() for block in blocks), default=-1)
        return 0 if newest < 0 else newest + 2

    def _report_mistakes(self) -> InputError | None:
        log = gr.logger("osa")
        mistakes = find_mistakes(self.wiring, self.links)
        fatal = [mistake.text for mistake in mistakes if mistake.fatal]
        for text in fatal:
            log.error(text)
        if fatal:
            self.end()
            return InputError(fatal[0])
        for mistake in mistakes:
            log.warn(mistake.text)
        return None

    def agreed(self, block: Any) -> dict[str, Any]:
        """The block's agreed settings, and `first_slot`, with which its streams begin."""
        node = self.wiring.find(block)
        assert node is not None
        return self._agreed[node] | {"first_slot": self._first_slots[node]}

    def end(self, after_s: float = 0) -> None:
        """Stops the whole flowgraph, unless it has been started again by then."""

        def stop() -> None:
            top = self._top()
            with _joining:
                current = top is not None and _latest.get(top) is self
            if top is not None and current:
                top.stop()

        # A thread of its own, since the top block may still be starting. It outlives the caller's.
        timer = threading.Timer(after_s, stop)
        timer.daemon = False
        timer.start()

    def set_aside(self, close: Callable[[], None]) -> bool:
        """If the flowgraph is locked, keeps `close` until it is unlocked, and returns True."""
        with self._lock:
            if self.locks:
                self._set_aside.append(close)
            return self.locks > 0

    def failure(self) -> Exception | None:
        """The first `error` of any of our blocks."""
        errors = (getattr(node.block, "error", None) for node in self.wiring.ours())
        return next(filter(None, errors), None)

    def locked(self) -> None:
        self.locks += 1

    def unlocked(self) -> None:
        with self._lock:
            self.locks = max(self.locks - 1, 0)
            if self.locks:
                return
            closings, self._set_aside = self._set_aside, []
        for close in closings:
            close()


def join_run(block: Any) -> Run | None:
    """For a block's `start`. None if its flowgraph was not started from Python."""
    with _joining:
        for top in starting_top_blocks():
            run = _latest.get(top)
            if run is None or run.wiring.find(block) not in run.expected:
                if Wiring(top).find(block) is None:
                    continue
                if run is None:
                    follow(top, _latest.__getitem__)
                run = _latest[top] = Run(top)
            run.expected -= {run.wiring.find(block)}
            return run
    return None
