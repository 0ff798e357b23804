"""What a planner decision costs, against a message round trip, and how far it is from the bound."""

import itertools
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr, osa
from gnuradio.osa.sim.slot_level import SlotLink, run
from gnuradio.osa.sim.world import World
from measuring import unlike_band

TRIPS, SLOTS = 5000, 2000
PORT_IN, PORT_OUT = pmt.intern("in"), pmt.intern("out")


class Echo(gr.basic_block):
    """Sends every message straight back."""

    def __init__(self) -> None:
        super().__init__("echo", None, None)
        self.message_port_register_in(PORT_IN)
        self.message_port_register_out(PORT_OUT)
        self.set_msg_handler(PORT_IN, self.echo)
        self.times: list[float] = []
        self.done = threading.Event()

    def echo(self, message: object) -> None:
        self.times.append(time.perf_counter())
        if len(self.times) < TRIPS:
            self.message_port_pub(PORT_OUT, message)
        else:
            self.done.set()


def round_trip() -> float:
    graph, ends = gr.top_block(), (Echo(), Echo())
    for source, sink in itertools.permutations(ends):
        graph.msg_connect(source, "out", sink, "in")
    graph.start()
    ends[0]._post(PORT_IN, pmt.PMT_T)
    ends[0].done.wait()
    graph.stop()
    graph.wait()
    return float(np.percentile(np.diff(ends[0].times), 99))


def timed(call: Callable[..., Any], spent: list[float]) -> Callable[..., Any]:
    def timing(*arguments: Any) -> Any:
        began, result = time.perf_counter(), call(*arguments)
        spent.append(time.perf_counter() - began)
        return result

    return timing


def decision(count: int, model: str) -> tuple[float, float]:
    """The 99th percentiles of `choose`, and of it with the forecast and rewards that it sees."""
    scenario = unlike_band(count, model)
    link = SlotLink(World(scenario, 0), "planner", SLOTS)
    loop = link.loop
    choice: list[float] = []
    whole: list[float] = []
    loop.scheduler.policy.choose = timed(loop.scheduler.policy.choose, choice)
    loop.scheduler._describe = timed(loop.scheduler._describe, whole)
    run([link], SLOTS)
    return float(np.percentile(choice, 99)), float(np.percentile(whole, 99))


trip = round_trip()
print(f"a round trip between Python blocks: {1e6 * trip:.0f} us at the 99th percentile")
for model, count in itertools.product(("known", "learned"), (8, 64, 256)):
    choice, whole = decision(count, model)
    print(
        f"{model:8}{count:5} channels: choice {choice / trip:.2f} round trips, "
        f"with its inputs {whole / trip:.2f}"
    )

for count in (8, 16, 64):
    compared = osa.compare(unlike_band(count), policies="planner,greedy", slots=40_000, jobs=1)
    planner, greedy = compared.policies.values()
    print(
        f"{count} channels: planner {planner.throughput:.3f} ± {planner.ci95:.3f}, "
        f"lead over greedy {-greedy.difference:+.4f} ± {greedy.difference_ci95:.4f}, "
        f"bound {compared.bound:.3f}"
    )
