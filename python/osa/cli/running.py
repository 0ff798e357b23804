"""What the commands that run a flowgraph share: stopping cleanly, progress and the summary."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..flowgraphs.graph import Graph
from ..model.plan import Plan
from .common import print_table, progress_bar

INTERRUPTED = 130


@contextlib.contextmanager
def chatter_to_stderr() -> Iterator[None]:
    """GNU Radio and the drivers log to standard output, which must hold only our result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def run(graph: Graph, label: str, total: int | None, done: Callable[[], int]) -> bool:
    """Runs the graph to its end, or until Ctrl-C or SIGTERM. Returns whether it was interrupted."""
    signals: list[int] = []
    handled = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda got, _: signals.append(got)) for number in handled]
    try:
        with progress_bar() as bar:
            task = bar.add_task(label, total=total)

            def stopped() -> bool:
                bar.update(task, completed=done(), refresh=True)
                return bool(signals)

            graph.run_until(stopped)
    finally:
        for number, handler in zip(handled, previous, strict=True):
            signal.signal(number, handler)
    return bool(signals)


def print_summary(title: str, summary: Mapping[str, Any], plan: Plan) -> None:
    rows = [
        ("Mini-slots", f"{summary['mini_slots']}"),
        ("Throughput", f"{summary['throughput']:.4f} packets per mini-slot"),
        ("Packets", f"{summary['delivered']} delivered of {summary['sent']} sent"),
    ]
    if summary["granted"] != summary["sent"]:
        rows.append(("Grants", f"{summary['granted']}, of which {summary['late']} were late"))
    for name, count, rate, of in (
        ("Collisions", "collisions", "collision_rate", "packets"),
        ("False alarms", "false_alarms", "false_alarm_rate", "idle"),
        ("Misses", "misses", "miss_rate", "busy"),
    ):
        if summary[count] is not None:
            rows.append((name, f"{summary[count]} ({summary[rate]:.2%} of {of})"))
    print_table(title + (" (interrupted)" if summary.get("interrupted") else ""), ("", ""), rows)
    frequencies = (plan.center_hz + plan.offsets_hz) / 1e6
    print_table(
        "Use per channel",
        ("Channel", "MHz", "Sensed busy", "Sent", "Delivered"),
        [
            (f"ch{i}", f"{frequencies[i]:.3f}", f"{use['duty']:.1%}", use["sent"], use["delivered"])
            for i, use in enumerate(summary["channels"])
        ],
    )
