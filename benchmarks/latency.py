"""From the end of the sensing window to a burst handed to the sink, on the virtual USRP."""

import tempfile
import time

from gnuradio import osa as module
from gnuradio.osa.analysis.latencies import Latencies
from gnuradio.osa.blocks.base import Block, handler
from gnuradio.osa.blocks.messages import Message, Pmt
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loop import Loop
from gnuradio.osa.radio.devices import Devices
from harness import free_port
from measuring import osa, start

SLOTS = 3000
SETTINGS = {"timing.mini_slot_s": 0.02, "timing.turnaround_s": 0.01, "band.center_hz": 915e6}
RADIO = [
    "--radio",
    "usrp",
    "--virtual",
    *(f"--set={key}={value}" for key, value in SETTINGS.items()),
]


class Stopwatch(Block):
    """The peer: the same radio and sensing, and then one Python block that decides nothing."""

    def __init__(self, sense_s: float) -> None:
        super().__init__("stopwatch", ["detection"], [])
        self.sense_s, self.latencies = sense_s, Latencies()

    @handler
    def on_detection(self, raw: Pmt) -> None:
        self.latencies.add(time.monotonic() - Message(raw)["host_time"] - self.sense_s)


def sensing_alone(directory: str) -> dict[str, float]:
    scenario = module.load_scenario("usrp", SETTINGS)
    graph = Loop("sensing alone", scenario, Job())
    air = module.virtual_air(graph.plan, scenario, directory=directory)
    graph.add_sensing(graph.add(Devices("usrp", scenario, air).open("sensor")), live=True)
    stopwatch = graph.add(Stopwatch(graph.plan.sense_end_s))
    graph.msg_connect(graph.blocks[2], "detection", stopwatch, "detection")
    end = time.monotonic() + SLOTS * graph.plan.mini_slot_s
    graph.run_until(lambda: time.monotonic() > end)
    return stopwatch.latencies.summary() or {}


with tempfile.TemporaryDirectory() as air:
    measured = {"sensing alone": sensing_alone(air)}
measured["one process"] = osa("link", *RADIO, "--transmit", "--slots", SLOTS).result["turnaround"]
with tempfile.TemporaryDirectory() as air:
    address = f"127.0.0.1:{free_port()}"
    client = [*RADIO, "--air", air, "--server", address]
    others = [start("server", "--listen", address), start("rx", *client)]
    measured["through the server"] = osa("tx", *client, "--transmit", "--slots", SLOTS).result[
        "turnaround"
    ]
    for process in others:
        process.terminate()
        process.wait()
for name, figures in measured.items():
    ratio = figures["p99_s"] / measured["sensing alone"]["p99_s"]
    print(
        f"{name:19} median {1e3 * figures['median_s']:.2f} ms, "
        f"99% {1e3 * figures['p99_s']:.2f} ms ({ratio:.1f} x)"
    )
