"""The collision cap on unslotted traffic, from a cold start, beside the best fixed channel.

Arguments are further traces, each followed by the length of its rows in seconds.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.osa import read_trace
from gnuradio.osa.model.arrays import States
from gnuradio.osa.sim.results import half_width
from gnuradio.osa.sim.slot_level import simulate
from gnuradio.osa.sim.world import trace_slots
from traffic import PACKETS, PULSES, ROW_S, best_fixed_channel, packet_trace, played

SLOTS = 10_000
CAPS = (0.02, 0.05, 0.1)


def bands() -> Iterator[tuple[str, States, float, float]]:
    """A name, a trace, and the lengths of its rows and of the mini-slot."""
    yield "like channels", packet_trace([0.027] * 8, PACKETS, 10), ROW_S, 0.001
    yield "like channels", packet_trace([0.027] * 8, PACKETS, 20), ROW_S, 0.002
    unlike = np.geomspace(0.015, 0.8, 8)
    yield "unlike channels", packet_trace(unlike, PACKETS, 100), ROW_S, 0.01
    yield "brief pulses", packet_trace(unlike, PULSES, 100), ROW_S, 0.01
    for name, row_s in zip(sys.argv[1::2], map(float, sys.argv[2::2]), strict=True):
        for rows in (1, 2):
            yield Path(name).stem, read_trace(Path(name)), row_s, rows * row_s


for name, trace, row_s, mini_slot_s in bands():
    for cap in CAPS:
        scenario = played(trace, row_s, mini_slot_s, cap)
        slots = min(SLOTS, trace_slots(scenario, trace))
        result = simulate(scenario, "planner", slots, 0, trace)
        print(
            f"{name}, {1e3 * mini_slot_s:g} ms, cap {cap}: {result.sent.sum():.0f} sent, "
            f"collisions {result.collision_rate:.3f} "
            f"+- {half_width(result.collisions, result.sent):.3f}, throughput "
            f"{result.throughput:.3f} +- {result.ci95:.3f}, best fixed channel "
            f"{best_fixed_channel(scenario, trace, slots):.3f}",
            flush=True,
        )
