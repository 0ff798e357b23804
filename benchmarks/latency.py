"""The turnaround on the virtual USRP: the native gate beside a bare relay, Python and 0.1.0.

The gate and the relay are timed by the driver, from the last sample that they wait for until the
burst is written. The others are timed by `osa turnaround`, which stops short of the sink.
"""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bare_relay import bare_relay
from gnuradio import osa as module
from gnuradio.osa.flowgraphs.graph import Graph
from gnuradio.osa.radio import virtual
from gnuradio.osa.radio.devices import Devices
from gnuradio.osa.radio.timing import fit_timing
from harness import free_port, log_rows
from measuring import noting_steal, osa, release, spread, start

ROUNDS, SECONDS, WARM_UP_S = 3, 6, 1
RADIO = ("--radio", "usrp", "--virtual", "--frequency", 915e6)
SLOW = ("--set", "timing.mini_slot_s=0.02", "--set", "timing.turnaround_s=0.01")
SCENARIO = fit_timing(module.load_scenario("usrp-fast", {"band.center_hz": 915e6}), "usrp")
PLAN = SCENARIO.plan()
SLOTS = round((SECONDS + WARM_UP_S) / PLAN.mini_slot_s)

Figures = tuple[float, float]


def by_driver(air: Path, never_written: Sequence[float] = ()) -> Figures:
    """The median and the 99th percentile, late bursts included.

    usrp-fast has no time to listen past its sensing window, so that is where the wait begins.
    """
    record = list(virtual.events(air))
    first = min(e["time"] for e in record if e["event"] == "listen") + WARM_UP_S * PLAN.sample_rate
    waits = [
        event["written"] - event["time"] // PLAN.slot_samples * PLAN.slot_samples
        for event in record
        if event["event"] in ("burst", "late") and event["time"] > first
    ]
    seconds = np.append(np.array(waits) / PLAN.sample_rate - PLAN.sense_end_s, never_written)
    median, p99 = np.quantile(seconds, [0.5, 0.99])
    return float(median), float(p99)


def bare() -> Figures:
    with tempfile.TemporaryDirectory() as directory:
        air = module.virtual_air(PLAN, SCENARIO, directory=directory)
        devices, graph = Devices("usrp", SCENARIO, air), Graph("bare relay")
        times = PLAN.slot_samples, PLAN.sense_samples, PLAN.packet_start, PLAN.packet_samples
        chain = devices.open("sensor"), bare_relay(PLAN.sample_rate, *times), devices.open("tx")
        graph.connect(*chain)
        end = time.monotonic() + SECONDS + WARM_UP_S
        graph.run_until(lambda: time.monotonic() > end)
        return by_driver(air.directory)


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
        return by_driver(air, [longest_s for row in warm if "late" in row])


def python(command: Any) -> Figures:
    measured = command("turnaround", *RADIO, *SLOW, "--slots", 50 * SECONDS).result["turnaround"]
    return measured["median_s"], measured["p99_s"]


MEASURES = {
    "bare relay": bare,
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
