"""Slow, steady scenarios for the virtual radios, and a judge that reads the drivers' record."""

import json
import re
import signal

import numpy as np
from gnuradio.osa import load_scenario
from gnuradio.osa.radio import timing, virtual
from harness import WAIT_S, log_rows, wait_for

_COMMON = """
[scheduler]
policy = "round-robin"

[[channel]]
count = 4
occupancy = { law = "markov", stay_idle = 0.8, stay_busy = 0.7 }
"""
SCENARIOS = {
    "usrp": """
[band]
center_hz = 433.92e6
sample_rate = 1e6
[timing]
mini_slot_s = 0.06
mini_slots = 2
turnaround_s = 0.03
""",
    "hackrf": """
[band]
center_hz = 433.92e6
sample_rate = 2e6
[timing]
mini_slot_s = 0.3
mini_slots = 1
sense_s = 0.005
turnaround_s = 0.11
guard_s = 0.14
""",
}


class Site:
    """A directory with a scenario, a file to send and an air."""

    def __init__(self, osa, radio, size=5000, ready=False, **settings):
        self.osa, self.radio, self.directory = osa, radio, osa.directory
        self.air, self.data = self.directory / "air", np.random.default_rng(0).bytes(size)
        (self.directory / "in").write_bytes(self.data)
        tables = "[band]\ncenter_hz = 915e6\n" if ready else SCENARIOS[radio] + _COMMON
        extra = "".join(f"{key} = {value!r}\n" for key, value in settings.items())
        (self.directory / "s.toml").write_text(f"{tables}[radio]\n{extra}")
        loaded = load_scenario(self.directory / "s.toml", base=radio)
        self.scenario = timing.fit_timing(loaded, radio)
        self.plan = self.scenario.plan()
        self.options = ("s.toml", "--radio", radio, "--virtual", "--air", "air")
        self.sending = ("--transmit", "--send", "in", "--log", "log")

    def link(self, *more):
        return self.osa.json("link", *self.options, *self.sending, "--receive", "out", *more)

    def rows(self):
        return log_rows(self.directory / "log")

    def count(self, event):
        started = (self.air / "record.jsonl").exists()
        return sum(entry["event"] == event for entry in virtual.events(self.air)) if started else 0

    def arrived(self):
        return (self.directory / "out").read_bytes() == self.data

    def judge(self, interrupted=False):
        return judge(self.plan, self.radio, self.air, self.directory / "log", interrupted)

    def run_until(self, condition, *arguments):
        """Runs a command until `condition` holds, however slow the host. Gives its summary."""
        process = self.osa.start(*arguments, "--json")
        wait_for(lambda: process.poll() is not None or condition())
        process.send_signal(signal.SIGINT)
        out, errors = process.communicate(timeout=WAIT_S)
        assert process.returncode == 0, errors
        return json.loads(out)


def judge(plan, radio, air, log, interrupted=False):
    """Every burst must rest on its own mini-slot's grant. Returns their channels."""
    rows = [row for _, row in sorted(log_rows(log).items())]
    epoch = float(re.search(r"epoch=([\d.]+)", (air / "band").read_text())[1])
    starts = np.array(
        [row.get("radio_sample", (row["host_time"] - epoch) * plan.sample_rate) for row in rows]
    )
    channels = {}
    for burst in virtual.radiated(air):
        # An interrupted run closes its log while the last bursts may still be on their way.
        if interrupted and burst.start > starts[-1] + plan.slot_samples:
            continue
        index = np.searchsorted(starts, burst.start) - 1
        row, start = rows[index], starts[index]
        # What a stalled host lets a HackRF send is beyond its control, but must be logged.
        if any(near.get("overrun") for near in rows[max(index - 2, 0) : index + 1]):
            continue
        channel = row["channel"]
        # A HackRF whose queue has run dry sends the rest of its burst as a second piece.
        assert row["slot"] not in channels or radio == "hackrf"
        assert channel == row["schedule_channel"]
        assert row["state"][channel] == "0"
        assert abs(burst.hz - plan.center_hz - plan.offsets_hz[channel]) < 25e3
        assert not burst.retuned
        for hz, half_width in ((2 * burst.lo_hz - burst.hz, 0.78), (burst.lo_hz, 0.45)):
            touched = np.flatnonzero(abs(plan.centers_hz - hz) < half_width * plan.spacing_hz)
            assert all(row["state"][other] == "0" for other in touched)
        assert start + plan.sense_samples <= burst.start
        assert burst.end <= start + plan.slot_samples
        assert radio != "usrp" or burst.start == start + plan.packet_start
        channels[row["slot"]] = channel
    assert channels
    return channels
