"""Tells when blocks that are not ours have worked through their input.

GNU Radio has no way to ask. But it gives each block a thread of the block's name, which sleeps
only when it has nothing to do, and Linux shows which threads sleep. A thread that is kept from
running by other load does not count as sleeping, so the answer does not depend on load.
"""

import contextlib
import os
import string
import threading
import time
from collections.abc import Iterable

_TASKS = "/proc/self/task"
_NAME_CHARACTERS = 15
_LOOK_S = 1e-4
# Work can pass from a thread not yet looked at to one already passed, but not so often in a row.
_QUIET_LOOKS = 3
# The wait where threads cannot be seen.
_BLIND_S = 0.05


def _is_among(thread: str, names: set[str]) -> bool:
    """A thread's name is its block's and a number. The first is cut short to fit the second in."""
    stem = thread.rstrip(string.digits)
    if len(thread) < _NAME_CHARACTERS:
        return stem in names
    return any(name.startswith(stem) for name in names)


def _is_awake(status_path: str) -> bool:
    with contextlib.suppress(OSError), open(status_path, "rb", buffering=0) as status:
        # The state follows the thread's name, which is in brackets.
        return status.read(64).rpartition(b") ")[2][:1] in (b"R", b"D")
    return False


def _tasks() -> list[str]:
    return os.listdir(_TASKS) if os.path.isdir(_TASKS) else []


def others_are_awake() -> bool:
    """Whether any thread but the main one and this one is running, or waiting for a processor."""
    passed_over = {str(os.getpid()), str(threading.get_native_id())}
    return any(_is_awake(f"{_TASKS}/{task}/stat") for task in _tasks() if task not in passed_over)


class Threads:
    """Those of the running blocks with these aliases. An alias is a name and a number."""

    def __init__(self, aliases: Iterable[str]) -> None:
        names = {alias.rstrip(string.digits) for alias in aliases}
        self._files = []
        for task in _tasks():
            with contextlib.suppress(OSError), open(f"{_TASKS}/{task}/comm") as name:
                if _is_among(name.read().strip(), names):
                    self._files.append(f"{_TASKS}/{task}/stat")

    def _are_asleep(self) -> bool:
        return not any(map(_is_awake, self._files))

    def wait_until_quiet(self) -> None:
        if not self._files:
            time.sleep(_BLIND_S)
        looks = 0
        while looks < _QUIET_LOOKS:
            time.sleep(_LOOK_S)
            looks = looks + 1 if self._are_asleep() else 0
