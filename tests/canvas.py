"""Links put together as a user would, from the hierarchical blocks or from the separate ones."""

import threading

import pmt
from gnuradio import gr, osa
from harness import WAIT_S, Probe

# Few samples make for quick runs.
PLAN = osa.Plan(2, sample_rate=500e3)
FADING = osa.load_scenario(None, {"channel.fading": {"p": 0.9, "r": 0.3}}, 2)

SEPARATE_WIRES = """
air 0 power 0, power 0 detector 0, power 1 detector 1, air 1 receiver 0,
detector detection tracker detection, tracker occupancy estimator occupancy,
estimator state scheduler state, scheduler grant transmitter grant, transmitter burst air burst,
transmitter sent estimator sent, receiver outcome estimator outcome,
transmitter sent monitor sent, air truth monitor truth"""
BOXED_WIRES = """
air 0 sensor 0, air 1 receiver 0, sensor occupancy transmitter occupancy,
transmitter burst air burst, receiver outcome transmitter outcome, air truth transmitter truth,
receiver stranger transmitter stranger, receiver pdu received in"""


def wires_in(text):
    return [wire.strip() for wire in text.split(",") if wire.strip()]


class Canvas(gr.top_block):
    """A wire is "block port block port". Those in `cut` are left out, and `joined` are added."""

    def __init__(self, parts, wires, cut, joined):
        gr.top_block.__init__(self)
        vars(self).update(parts)
        assert set(wires_in(cut)) <= set(wires_in(wires))
        for wire in (*wires_in(wires), *wires_in(joined)):
            source, output, sink, port = wire.split()
            if wire in wires_in(cut):
                continue
            if output.isdecimal():
                self.connect((parts[source], int(output)), (parts[sink], int(port)))
            else:
                self.msg_connect(parts[source], output, parts[sink], port)

    def finish(self):
        """Waits for the flowgraph to end by itself."""
        waiter = threading.Thread(target=self.wait)
        waiter.start()
        waiter.join(WAIT_S)
        hung = waiter.is_alive()
        self.stop()
        waiter.join()
        assert not hung, "the flowgraph did not end"
        return self

    def to_the_end(self):
        self.start()
        return self.finish()


def simulator(slots=40, plan=PLAN, **options):
    return osa.channel_simulator(plan, FADING, slots=slots, **options)


def separate(cut="", joined="", **changed):
    """No block is given lockstep, a length or word of the simulator."""
    parts = {
        "air": simulator(),
        "power": osa.channel_power(PLAN),
        "detector": osa.energy_detector(PLAN),
        "tracker": osa.occupancy_tracker(PLAN),
        "estimator": osa.fading_estimator(PLAN),
        "scheduler": osa.scheduler(PLAN),
        "transmitter": osa.burst_transmitter(PLAN),
        "receiver": osa.burst_receiver(PLAN),
        "monitor": osa.link_monitor(PLAN),
    }
    return Canvas(parts | changed, SEPARATE_WIRES, cut, joined)


def boxed(cut="", joined="", plan=PLAN, **changed):
    parts = {
        "air": changed.get("air") or simulator(),
        "sensor": osa.spectrum_sensor(plan),
        "transmitter": osa.secondary_transmitter(plan, fill=True),
        "receiver": osa.secondary_receiver(plan),
        "received": Probe(),
    }
    return Canvas(parts | changed, BOXED_WIRES, cut, joined)


class Relay(gr.basic_block):
    """A user's own block, which passes on what `change` makes of each message, unless None."""

    def __init__(self, change=lambda message: message):
        gr.basic_block.__init__(self, "relay", None, None)
        self.change = change
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        if (changed := self.change(message)) is not None:
            self.message_port_pub(pmt.intern("out"), changed)


def through(relay, wire):
    """The arguments that put a relay into this wire."""
    source, output, sink, port = wire.split()
    return {
        "relay": relay,
        "cut": wire,
        "joined": f"{source} {output} relay in, relay out {sink} {port}",
    }
