"""Runs the fast path on seeded samples, and replays what the native gate did in Python."""

import threading

import numpy as np
from gnuradio import blocks, gr, osa
from gnuradio.osa.blocks.fast.gate_driver import read_decision
from gnuradio.osa.policy.ranked import RankedGate, RankedSchedule
from gnuradio.osa.sensing.spectrum import listening_layouts
from gnuradio.osa.sensing.thresholds import Thresholds
from harness import WAIT_S, Probe

SCENARIO = osa.load_scenario("usrp-fast")
PLAN = SCENARIO.plan()
TRANSPORT_S = SCENARIO.radio.transport_s


class Pacer(gr.sync_block):
    """Stands in for real time: holds samples back until Python has answered all but `lag(slot)` of
    the mini-slots before them."""

    def __init__(self, lag):
        gr.sync_block.__init__(self, "pacer", [np.complex64], [np.complex64])
        self.lag, self.answered, self.changed = lag, 0, threading.Condition()

    def answer(self):
        with self.changed:
            self.answered += 1
            self.changed.notify_all()

    def work(self, inputs, outputs):
        slot, into = divmod(self.nitems_read(0), PLAN.slot_samples)
        with self.changed:
            assert self.changed.wait_for(lambda: self.answered >= slot - self.lag(slot), WAIT_S)
        count = min(len(inputs[0]), PLAN.slot_samples - into)
        outputs[0][:count] = inputs[0][:count]
        return count


class _Answers(Probe):
    def __init__(self, pacer):
        super().__init__()
        self.pacer = pacer

    def on_in(self, message):
        self.messages.put(message)
        self.pacer.answer()


def run(slots, seed=0, scenario="default", lag=lambda _: 0, gate_options=None, **scheduling):
    """The messages of a run, by port."""
    graph = gr.top_block()
    air = osa.channel_simulator(PLAN, scenario, seed=seed, slots=slots, lockstep=False)
    options = {"transport_s": TRANSPORT_S, "lo_offset_hz": 3e6, **(gate_options or {})}
    gate = osa.fast_gate(PLAN, live=False, **options)
    detector, scheduler = osa.fast_detector(PLAN), osa.fast_scheduler(PLAN, seed=seed, **scheduling)
    pacer = Pacer(lag)
    probes = {"sent": _Answers(pacer), "thresholds": Probe(), "schedule": Probe()}
    graph.connect(air, pacer, gate, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((air, 1), blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(gate, "sensed", detector, "sensed")
    graph.msg_connect(detector, "thresholds", gate, "thresholds")
    graph.msg_connect(detector, "detection", scheduler, "detection")
    graph.msg_connect(scheduler, "schedule", gate, "schedule")
    for port, probe in probes.items():
        graph.msg_connect(detector if port == "thresholds" else scheduler, port, probe, "in")
    graph.start()
    with pacer.changed:
        # The last mini-slots may be cut short by the end of the air.
        while pacer.answered < slots - 50 and not (detector.error or scheduler.error):
            assert pacer.changed.wait(WAIT_S)
    pacer.lag = lambda _: slots
    pacer.answer()
    graph.stop()
    graph.wait()
    assert not (detector.error or scheduler.error)
    return {port: probe.all() for port, probe in probes.items()}


def _schedule(message):
    fields = RankedSchedule(*(message.get(key) for key in RankedSchedule._fields))
    permits = None if fields.permits is None else fields.permits.reshape(PLAN.channels, -1)
    return fields._replace(ranking=fields.ranking.tolist(), permits=permits)


def replay(messages):
    """For each mini-slot, the native gate's decision and the Python gate's. That is given the same
    powers, and the thresholds and schedule that the native gate says were in force."""
    thresholds = {
        message["slot"]: Thresholds(*(message[key] for key in Thresholds._fields))
        for message in messages["thresholds"]
        if message.get("floor") is not None
    }
    schedules = {message["slot"]: _schedule(message) for message in messages["schedule"]}
    packet_part = list(listening_layouts(PLAN)).index("heard_during")
    gate, own, pairs = RankedGate(PLAN.channels, PLAN.mini_slots), None, []
    for report in messages["sent"]:
        idle = claimed = np.zeros(PLAN.channels, dtype=bool)
        if limits := thresholds.get(report.get("thresholds_from")):
            idle = limits.idle(report["cell_power"], report["look"])
            if (listened := report.get("listened")) is not None:
                claimed = limits.claimed(listened.reshape(-1, PLAN.channels)[packet_part], own)
        ours = gate.step(report["slot"], idle, claimed, schedules.get(report.get("schedule_from")))
        own = ours.held if ours.granted else None
        native = read_decision(report, PLAN.channels), (report["gate_state"] == 0).tolist()
        pairs.append((native, (ours, idle.tolist())))
    return pairs
