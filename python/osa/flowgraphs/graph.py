"""A top block that keeps its Python blocks alive and raises their errors."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gnuradio import gr

_Block = TypeVar("_Block")
_TICK_S = 0.1


class Graph(gr.top_block):
    """Pass every Python block through `add`, and run it with `run_until`."""

    # Whether it drives a radio's transmitter, and so must be stopped rather than suspended.
    radiates = False

    def __init__(self, name: str) -> None:
        gr.top_block.__init__(self, name, catch_exceptions=True)
        self.blocks: list[Any] = []
        # The run is over when all of these are set. With none, it goes on until it is stopped.
        self.endings: list[threading.Event] = []

    def add(self, block: _Block) -> _Block:
        """GNU Radio holds no reference to a Python block, and crashes if it is collected."""
        self.blocks.append(block)
        return block

    def raise_failure(self) -> None:
        for block in self.blocks:
            if error := getattr(block, "error", None):
                raise error

    def run_until(self, stopped: Callable[[], bool] = lambda: False) -> None:
        """Runs until the graph ends, a block fails, or `stopped`, which is polled, says so."""
        self.start()
        try:
            for ending in self.endings or [threading.Event()]:
                while not (ending.wait(_TICK_S) or stopped()):
                    self.raise_failure()
        finally:
            self.stop()
            self.wait()
        self.raise_failure()
