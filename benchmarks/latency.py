"""The turnaround on the virtual USRP: the native gate beside a bare relay, Python and 0.1.0.

The gate and the relay are timed by the driver, from the last sample that they wait for until the
burst is written. The others are timed by `osa turnaround`, which stops short of the sink.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from fast_air import PLAN, RADIO, WARM_UP_S, relay_turnarounds, turnarounds
from gnuradio.osa.model.arrays import Floats
from harness import free_port, log_rows
from measuring import noting_steal, osa, release, spread, start

ROUNDS, SECONDS = 5, 6
SLOW = ("--set", "timing.mini_slot_s=0.02", "--set", "timing.turnaround_s=0.01")
SLOTS = round((SECONDS + WARM_UP_S) / PLAN.mini_slot_s)

Figures = tuple[float, float]


def figures(seconds: Floats) -> Figures:
    """The median and the 99th percentile."""
    median, p99 = np.quantile(seconds, [0.5, 0.99])
    return float(median), float(p99)


def native(through_server: bool) -> Figures:
    with tempfile.TemporaryDirectory() as directory:
        air, log = Path(directory) / "air", Path(directory) / "log"
        run = ["usrp-fast", *RADIO, "--air", air, "--transmit", "--slots", SLOTS, "--log", log]
        if through_server:
            address = f"127.0.0.1:{free_port()}"
            with start("server", "usrp-fast", "--listen", address) as server:
                result = osa("tx", *run, "--server", address).result
                server.terminate()
        else:
            result = osa("link", *run).result
        rows = log_rows(log).values()
        warm = (row for row in rows if row["slot"] * PLAN.mini_slot_s > WARM_UP_S)
        # Bursts that the gate itself found late never reach the driver. They are the longest, and
        # if they are so many as to be the 99th percentile, the gate's own figure is that.
        longest_s = max(result["turnaround"]["p99_s"], PLAN.packet_start_s - PLAN.sense_end_s)
        return figures(np.append(turnarounds(air), [longest_s for row in warm if "late" in row]))


def python(command: Any) -> Figures:
    measured = command("turnaround", *RADIO, *SLOW, "--slots", 50 * SECONDS).result["turnaround"]
    return measured["median_s"], measured["p99_s"]


MEASURES = {
    "bare relay": lambda: figures(relay_turnarounds(SECONDS)),
    "native gate": lambda: native(False),
    "native gate, server": lambda: native(True),
    "Python gate": lambda: python(osa),
    "release 0.1.0": lambda: python(release),
}
with noting_steal():
    rounds = 1e3 * np.array([[take() for take in MEASURES.values()] for _ in range(ROUNDS)])
for index, name in enumerate(MEASURES):
    medians, tails = rounds[:, index].T
    print(
        f"{name:20} median {spread(medians)} ms, 99% {spread(tails)} ms: "
        f"{spread(tails / rounds[:, 0, 1])} x bare, {spread(tails / rounds[:, -1, 1])} x 0.1.0"
    )
