"""Lets a graph's Python blocks call each other, instead of waking each other's threads.

Python runs one thread at a time, so the threads gain nothing, and waking one costs more than most
handlers. So does making a message a PMT. The blocks, their connections and the order of each
port's messages stay as they are.
"""

import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import pmt

from ..blocks.base import Block
from ..blocks.messages import Pmt

_Handler = Callable[[Pmt], None]
_Input = tuple[Block, _Handler]


class DirectCalls:
    """Takes over the messages between `blocks`. A port that also leads elsewhere is left alone.

    One of the blocks runs at a time, in whichever thread had a message for any of them. What they
    publish meanwhile is handled once that handler has returned.
    """

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._lock = threading.RLock()
        self._waiting: deque[tuple[_Input, Pmt]] = deque()
        self._busy = False
        self._handlers: dict[tuple[str, str], _Input] = {}
        for block in blocks:
            self._take_over(block)

    def deferring(self, block: Block, port: str) -> _Handler:
        """What queues a message for this input until the next one comes. No handler runs, so it can
        be called with any lock held."""
        target = self._handlers[block.alias(), port]
        return lambda message: self._waiting.append((target, message))

    def _take_over(self, block: Block) -> None:
        alias = block.alias()
        # By output port: the handlers that it leads to, or None if GNU Radio is to deliver.
        routes: dict[str, list[_Input] | None] = {}
        publish, next_waiting, stop = block.publish, block.next_waiting, block.stop

        def publish_directly(port: str, message: Pmt) -> None:
            if port not in routes:
                routes[port] = self._route(block, port)
            if (route := routes[port]) is None:
                publish(port, message)
            else:
                self._deliver(route, message)

        def next_of_either(port: str) -> Pmt:
            target = self._handlers[alias, port]
            with self._lock:
                for index, (waiting_for, message) in enumerate(self._waiting.copy()):
                    if waiting_for is target:
                        del self._waiting[index]
                        return message
            return next_waiting(port)

        def stop_in_turn() -> bool:
            with self._lock:
                self._deliver([], None)
                routes.clear()
                return stop()

        replaced: dict[str, Any] = {
            "publish": publish_directly,
            "next_waiting": next_of_either,
            "stop": stop_in_turn,
        }
        for port in block.inputs:
            target = self._handlers[alias, port] = block, getattr(block, f"on_{port}")
            replaced[f"on_{port}"] = functools.partial(self._receive, target)
        for name, replacement in replaced.items():
            setattr(block, name, replacement)

    def _route(self, block: Block, port: str) -> list[_Input] | None:
        listed = block.message_subscribers(block.outputs[port])
        ends = [pmt.nth(index, listed) for index in range(pmt.length(listed))]
        names = [(str(pmt.car(end)), str(pmt.cdr(end))) for end in ends]
        if not all(name in self._handlers for name in names):
            return None
        return [self._handlers[name] for name in names]

    def _receive(self, target: _Input, message: Pmt) -> None:
        """A message from GNU Radio's queue, which a block that is closing still takes."""
        block, handle = target
        if block.is_paused:
            with self._lock:
                handle(message)
        else:
            self._deliver([target], message)

    def _deliver(self, route: list[_Input], message: Pmt) -> None:
        # Before the lock is ours, so that its holder finds the message, however long it keeps it.
        for target in route:
            self._waiting.append((target, message))
        with self._lock:
            if self._busy:
                return
            self._busy = True
            try:
                while self._waiting:
                    (block, handle), message = self._waiting.popleft()
                    # Blocks stop one by one, and the others may still be sending.
                    if not (block.is_paused or block.is_closed):
                        handle(message)
            finally:
                self._busy = False
