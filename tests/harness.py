"""Small flowgraphs and signals for testing blocks alone."""

import json
import queue
import socket
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, osa
from gnuradio.osa.blocks.base import Block, handler
from gnuradio.osa.blocks.messages import Message, pack
from gnuradio.osa.sensing.spectrum import layout

WAIT_S = 60


class Probe(Block):
    """Collects what a port sends."""

    def __init__(self):
        super().__init__("probe", ["in"], [])
        self.messages = queue.Queue()

    @handler
    def on_in(self, message):
        self.messages.put(message)

    def close(self):
        self.handle_backlog()

    def next_raw(self):
        return self.messages.get(timeout=WAIT_S)

    def next(self):
        return Message(self.next_raw())

    def all(self):
        return [Message(raw) for raw in self.messages.queue]


class Bench:
    """Runs message blocks, with a probe on each of the ports named as name=(block, port)."""

    def __init__(self, **ports):
        self.graph = gr.top_block()
        self.blocks = [block for block, _ in ports.values()]
        for name, (block, port) in ports.items():
            setattr(self, name, Probe())
            self.graph.msg_connect(block, port, getattr(self, name), "in")

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()


def post(block, port, raw=None, **fields):
    block.to_basic_block()._post(pmt.intern(port), pack(**fields) if raw is None else raw)


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def noise(rng, count, power=1.0):
    return rng.standard_normal(2 * count, dtype=np.float32).view(np.complex64) * (power / 2) ** 0.5


def gaussian_signal(rng, plan, count, channel, snr_db, fill=0.8):
    """Flat over `fill` of the channel, at this SNR against unit noise across the whole band."""
    inside = abs(np.fft.fftfreq(count, 1 / plan.sample_rate) - plan.offsets_hz[channel])
    spectrum = noise(rng, count, 10 ** (snr_db / 10) / fill) * (inside < fill * plan.spacing_hz / 2)
    return np.fft.ifft(spectrum, norm="ortho").astype(np.complex64)


def all_sensed(channels=8, samples=2048, spacing_hz=200e3):
    return osa.Plan(channels, 915e6, 2e6, spacing_hz, samples / 2e6, 1, samples / 2e6, 0, 0)


def stream(samples, directory):
    path = directory / "samples.cf32"
    np.asarray(samples, dtype=np.complex64).tofile(path)
    return blocks.file_source(gr.sizeof_gr_complex, str(path))


def detect(plan, source, **options):
    """The detector's states for a source of IQ, a row per mini-slot."""
    graph, power = gr.top_block(), osa.channel_power(plan)
    detector, sink = osa.energy_detector(plan, **options), blocks.vector_sink_b(plan.channels)
    graph.connect(source, power, detector, sink)
    graph.connect((power, 1), (detector, 1))
    graph.run()
    return np.array(sink.data(), dtype=np.uint8).view(np.int8).reshape(-1, plan.channels)


def noise_powers(rng, plan, slots):
    """What channel_power gives for unit noise per channel, drawn directly."""
    cells = layout(plan)
    samples = np.array([max(cell.samples, 1) for cell in cells.channels + cells.gaps])
    return rng.gamma(samples, 1 / samples, (slots, len(samples)))


def wait_for(condition):
    """For what another thread or process does, where there is no event to block on."""
    deadline, pause = time.monotonic() + WAIT_S, threading.Event()
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        pause.wait(0.02)
    return result


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def log_rows(path):
    """The rows so far of a run log, by mini-slot."""
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return {row["slot"]: row for row in map(json.loads, lines) if "slot" in row}
