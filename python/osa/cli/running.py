"""What the commands that run a flowgraph share: stopping cleanly, progress and the ending."""

import gc
import math
import signal
import time
from collections.abc import Callable
from typing import Any

from ..analysis import wording
from ..blocks.link.files import file_sender
from ..errors import RunError
from ..flowgraphs.graph import Graph
from ..flowgraphs.loop import Loop
from ..formats.scenario import save_scenario
from ..radio.stopping import unhandled_signals
from .common import print_json, print_table, progress_bar, warn
from .request import Request

INTERRUPTED = 130


def after(seconds: float | None) -> Callable[[], bool]:
    end = time.monotonic() + (seconds or math.inf)
    return lambda: time.monotonic() >= end


def run(
    graph: Graph,
    label: str,
    progress: Callable[[], tuple[int, int | None]],
    over: Callable[[], bool] = lambda: False,
) -> bool:
    """Runs the graph to its end, or until a signal stops it. Returns whether one did.

    `progress` gives how much is done, and of how much.
    """
    signals: list[int] = []
    handled = {signal.SIGINT, signal.SIGTERM, *unhandled_signals(suspending=graph.radiates)}
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        handled.add(signal.SIGHUP)
    previous = [signal.signal(number, lambda got, _: signals.append(got)) for number in handled]
    # A collection then has no start-up objects to go through, and holds up no burst.
    gc.freeze()
    try:
        with progress_bar() as bar:
            task = bar.add_task(label, total=None)

            def stopped() -> bool:
                done, total = progress()
                bar.update(task, completed=done, total=total, refresh=True)
                return bool(signals) or over()

            graph.run_until(stopped)
    finally:
        for number, handler in zip(handled, previous, strict=True):
            signal.signal(number, handler)
    return bool(signals)


def run_loop(graph: Loop, patience_s: float | None = None) -> dict[str, Any]:
    """Returns the monitor's summary. Gives up on a sensor that is silent for `patience_s`."""
    sender, sensed, too_long = graph.sender, 0, after(patience_s)

    def progress() -> tuple[int, int | None]:
        nonlocal sensed, too_long
        if graph.monitor.tally.mini_slots != sensed:
            sensed, too_long = graph.monitor.tally.mini_slots, after(patience_s)
        elif too_long():
            raise RunError(f"the sensor has given no samples for {patience_s:g} s: check its cable")
        if isinstance(sender, file_sender):
            return sender.progress()["bytes"], sender.progress()["size"]
        return sensed, graph.job.slots or None

    interrupted = run(graph, "Bytes" if graph.job.send else "Mini-slots", progress)
    return graph.monitor.summary() | {"interrupted": interrupted}


def conclude(request: Request, graph: Loop, title: str, summary: dict[str, Any]) -> None:
    """Saves the model, reports, and exits with the status that the run has earned."""
    summary |= graph.traffic()
    if request.save_model:
        save_scenario(graph.learned(), request.save_model)
    if request.as_json:
        print_json(summary)
    else:
        heading = f"{title} (interrupted)" if summary["interrupted"] else title
        print_table(heading, ("", ""), wording.figures(summary))
        if "channels" in summary:
            rows = wording.channel_rows(summary, graph.plan)
            print_table("Use per channel", wording.CHANNEL_COLUMNS, rows)
    transfer = summary.get("transfer")
    # Ctrl-C is how a run with no end of its own is meant to end.
    cut_short = summary["interrupted"] and (graph.job.slots or request.seconds or transfer)
    if transfer and not transfer["complete"]:
        unwritten = f"; {request.receive} was not written" if request.receive else ""
        warn(f"the transfer is incomplete, at {transfer['bytes']} bytes{unwritten}")
        raise SystemExit(INTERRUPTED if cut_short else 1)
    if cut_short:
        raise SystemExit(INTERRUPTED)
