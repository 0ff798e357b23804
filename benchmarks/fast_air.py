"""usrp-fast on the virtual USRP, as its driver times it, and the bare relay that is its peer."""

import tempfile
import time
from pathlib import Path

import numpy as np
from bare_relay import bare_relay
from gnuradio import osa
from gnuradio.osa.flowgraphs.graph import Graph
from gnuradio.osa.model.arrays import Floats
from gnuradio.osa.radio import virtual
from gnuradio.osa.radio.devices import Devices
from gnuradio.osa.radio.timing import fit_timing

RADIO = ("--radio", "usrp", "--virtual", "--frequency", 915e6)
SCENARIO = fit_timing(osa.load_scenario("usrp-fast", {"band.center_hz": 915e6}), "usrp")
PLAN = SCENARIO.plan()
WARM_UP_S = 1
# A burst that takes longer is late.
ALLOWED_S = PLAN.packet_start_s - PLAN.sense_end_s - SCENARIO.radio.transport_s


def turnarounds(air: Path) -> Floats:
    """In seconds, for each burst after the warm-up, late ones included.

    usrp-fast has no time to listen past its sensing window, so that is where the wait begins.
    """
    record = list(virtual.events(air))
    first = min(e["time"] for e in record if e["event"] == "listen") + WARM_UP_S * PLAN.sample_rate
    waits = [
        event["written"] - event["time"] // PLAN.slot_samples * PLAN.slot_samples
        for event in record
        if event["event"] in ("burst", "late") and event["time"] > first
    ]
    return np.asarray(np.array(waits) / PLAN.sample_rate - PLAN.sense_end_s)


def relay_turnarounds(seconds: float) -> Floats:
    with tempfile.TemporaryDirectory() as directory:
        air = osa.virtual_air(PLAN, SCENARIO, directory=directory)
        devices, graph = Devices("usrp", SCENARIO, air), Graph("bare relay")
        times = PLAN.slot_samples, PLAN.sense_samples, PLAN.packet_start, PLAN.packet_samples
        chain = devices.open("sensor"), bare_relay(PLAN.sample_rate, *times), devices.open("tx")
        graph.connect(*chain)
        end = time.monotonic() + seconds + WARM_UP_S
        graph.run_until(lambda: time.monotonic() > end)
        return turnarounds(air.directory)
