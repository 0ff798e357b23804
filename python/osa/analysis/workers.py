"""Runs tasks in this process, on local cores, or on a Dask cluster."""

import contextlib
import logging
import multiprocessing
import os
import pkgutil
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection, wait
from typing import Any

from .. import __version__
from ..errors import InputError, RunError

Task = Callable[[], Any]
# Each task's number and result, as it ends.
Running = Generator[tuple[int, Any], None, None]
# How long a Dask scheduler may take to answer, and a cluster may be without workers.
DASK_PATIENCE_S = 10.0
_POLL_S = 0.2
_FORKS = sys.platform == "linux"
_SAME_EVERYWHERE = "The scheduler and every worker need the same gr-osa, Dask and Python as here"


def run_here(tasks: Sequence[Task]) -> Running:
    for number, task in enumerate(tasks):
        yield number, task()


def _start_worker(stop: Connection) -> None:
    """Ends the worker as soon as its parent says so, or is gone."""
    # Ctrl-C reaches the workers too, which leave the message to the parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent = multiprocessing.parent_process()
    assert parent

    def watch() -> None:
        wait([stop, parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def default_jobs() -> int:
    """Only a forked worker knows the classes of a notebook, and does not run a script again."""
    return len(os.sched_getaffinity(0)) if _FORKS else 1


def run_on_cores(tasks: Sequence[Task], jobs: int) -> Running:
    """No worker outlives the generator."""
    stop, stopping = multiprocessing.Pipe(duplex=False)
    context = multiprocessing.get_context("fork" if _FORKS else None)
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _start_worker, (stop,))
    with stop, stopping, pool:
        try:
            futures = {pool.submit(task): number for number, task in enumerate(tasks)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BaseException as error:
            stopping.send(None)
            if isinstance(error, BrokenProcessPool):
                raise RunError(
                    "a worker process died, perhaps for lack of memory: try fewer --jobs"
                ) from None
            raise


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises, and warns at length of versions,
    which are checked here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _brief(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]:.200}"


def _check_versions(client: Any) -> None:
    versions = client.get_versions()
    peers = {"the scheduler": versions["scheduler"], **versions["workers"]}
    for package, parts in (("distributed", 3), ("python", 2)):
        ours = versions["client"]["packages"][package]
        for name, peer in peers.items():
            theirs = str(peer.get("packages", {}).get(package))
            if (
                theirs.partition("+")[0].split(".")[:parts]
                != ours.partition("+")[0].split(".")[:parts]
            ):
                raise RunError(
                    f"{name} has {package} {theirs}, but this is {ours}. {_SAME_EVERYWHERE}"
                )
    try:
        # A function of the standard library, which can be sent to a worker that lacks gr-osa.
        found = client.run(pkgutil.resolve_name, "gnuradio.osa:__version__")
    except ImportError as error:
        raise RunError(f"a worker cannot import gr-osa ({error}). {_SAME_EVERYWHERE}") from None
    for name, version in found.items():
        if version != __version__:
            raise RunError(f"{name} has gr-osa {version}, but this is {__version__}")


class _Watch:
    """Raises if the cluster has lost its scheduler, or has long been without workers."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._deadline = time.monotonic() + DASK_PATIENCE_S

    def has_workers(self) -> bool:
        if self._client.status != "running":
            raise RunError(f"the Dask scheduler at {self._address} was lost")
        if self._client.sync(self._client.scheduler.ncores, callback_timeout=3 * DASK_PATIENCE_S):
            self._deadline = time.monotonic() + DASK_PATIENCE_S
            return True
        if time.monotonic() > self._deadline:
            raise RunError(
                f"the Dask cluster at {self._address} has had no workers for "
                f"{DASK_PATIENCE_S:g} s: start one with `dask worker {self._address}`"
            )
        return False


def _run_on_client(tasks: Sequence[Task], client: Any, address: str) -> Running:
    watch = _Watch(client, address)
    while not watch.has_workers():
        time.sleep(_POLL_S)
    _check_versions(client)
    waiting = {number: client.submit(task, pure=False) for number, task in enumerate(tasks)}
    while waiting:
        watch.has_workers()
        ended = [number for number, future in waiting.items() if future.done()]
        for number in ended:
            try:
                result = waiting[number].result(timeout=DASK_PATIENCE_S)
            except Exception:
                if waiting[number].status in ("pending", "lost"):
                    # Its worker has died, and another may yet do it again.
                    continue
                raise
            del waiting[number]
            yield number, result
        if not ended:
            time.sleep(_POLL_S)


def run_on_dask(tasks: Sequence[Task], cluster: Any) -> Running:
    """`cluster` is a scheduler's address or a `distributed.Client`, which is left open."""
    try:
        import asyncio  # Slow to import, as Dask is.

        import distributed
    except ImportError:
        raise RunError(
            "--dask needs Dask: apt-get install python3-distributed, or pip install distributed"
        ) from None
    with _dask_silenced(), contextlib.ExitStack() as stack:
        client, address = cluster, cluster
        if isinstance(cluster, distributed.Client):
            address = cluster.scheduler.address if cluster.scheduler else "a closed client"
        else:
            try:
                client = distributed.Client(cluster, timeout=DASK_PATIENCE_S, set_as_default=False)
            except Exception as error:
                raise RunError(
                    f"no Dask scheduler answers at {address} ({_brief(error)}). If one runs "
                    f"there, it may have another Dask than this one, {distributed.__version__}"
                ) from None
            stack.callback(_close, client)
        try:
            yield from _run_on_client(tasks, client, address)
        except (InputError, RunError):
            raise
        except distributed.KilledWorker:
            raise RunError(
                "every Dask worker that took a run died, perhaps for lack of memory: see their logs"
            ) from None
        except (Exception, asyncio.CancelledError) as error:
            if client.status != "running" or isinstance(error, OSError):
                raise RunError(f"the Dask scheduler at {address} was lost") from error
            raise RunError(
                f"a run failed on the Dask cluster ({_brief(error)}). {_SAME_EVERYWHERE}, and "
                "the module of any policy of your own"
            ) from error


def _close(client: Any) -> None:
    # The cluster may be gone already, and that has been reported.
    with contextlib.suppress(Exception):
        client.close(timeout=2)
