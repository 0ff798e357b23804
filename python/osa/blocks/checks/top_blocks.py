"""Finds the top block that is starting a block, and follows what its user does with it.

GNU Radio tells a block nothing of its flowgraph, and calls the same `stop` and `start` for `lock`
and `unlock` as for the end and the beginning of a run. But blocks start while their top block's
`start` or `unlock` is waiting for them, so that top block can be found on a thread's stack.
"""

import sys
import weakref
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from gnuradio import gr

_STARTING = (gr.top_block.start.__code__, gr.top_block.unlock.__code__)


class Follower(Protocol):
    """What is told of a top block's locks, and asked how its run went."""

    def locked(self) -> None: ...

    def unlocked(self) -> None: ...

    def failure(self) -> Exception | None: ...


def starting_top_blocks() -> Iterator[Any]:
    for frame in sys._current_frames().values():
        if frame.f_code in _STARTING:
            yield frame.f_locals["self"]


def follow(top: Any, follower_of: Callable[[Any], Follower]) -> None:
    """Wraps this one top block's `lock`, `unlock` and `wait`, without keeping it alive."""
    held = weakref.ref(top)

    def call(name: str) -> None:
        top = held()
        if method := getattr(type(top), name, None):
            method(top)
        else:
            gr.top_block.__getattr__(top, name)()

    def lock() -> None:
        follower_of(held()).locked()
        call("lock")

    def unlock() -> None:
        # Unlocking starts the blocks again, and so brings a new follower.
        follower = follower_of(held())
        try:
            call("unlock")
        finally:
            follower.unlocked()

    def wait() -> None:
        call("wait")
        # The `main` that Companion writes checks nothing, and would exit as if all were well.
        from_companion = "top_block_cls" in sys._getframe(1).f_code.co_varnames
        if from_companion and follower_of(held()).failure():
            sys.exit(1)

    for wrapper in (lock, unlock, wait):
        vars(top).setdefault(wrapper.__name__, wrapper)
