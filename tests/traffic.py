"""Bands that the tests and the benchmarks share, and the rival of a capped link."""

import itertools

import numpy as np
from gnuradio.osa import load_scenario
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.sim.world import World

ROW_S = 2.5e-4
# The shortest and the longest, in seconds.
PACKETS = (1e-3, 5e-3)
PULSES = (2e-4, 6e-4)


def packet_trace(gaps_s, packet_s, seconds, seed=0):
    """Rows of ROW_S. Each channel has exponential gaps of its own mean, between packets whose
    lengths are uniform over `packet_s`."""
    rng, rows = np.random.default_rng(seed), round(seconds / ROW_S)
    columns = []
    for gap_s in gaps_s:
        count = int(2 * seconds / gap_s) + 20
        runs = np.column_stack([rng.exponential(gap_s, count), rng.uniform(*packet_s, count)])
        lengths = np.ceil(runs.ravel() / ROW_S).astype(int)
        columns.append(np.repeat(np.arange(2 * count, dtype=np.int8) % 2, lengths)[:rows])
    return np.column_stack(columns)


def played(trace, row_s, mini_slot_s, cap, **more):
    """The scenario that plays `trace` in its own time, its rows sliding past the mini-slots."""
    settings = {
        "air.trace_step_s": row_s,
        "air.trace_drift_ppm": 1000,
        "timing.mini_slot_s": mini_slot_s,
        "scheduler.max_collision": cap,
    }
    return load_scenario(None, settings | more, trace.shape[1])


def best_fixed_channel(scenario, trace, slots):
    """The most throughput that one channel, chosen in hindsight, gives within the cap. It is used
    under the link's own rule: from a control slot's start until it is sensed busy."""
    size = scenario.timing.mini_slots
    stretches = World(scenario, 0, trace).stretches()
    parts = list(itertools.takewhile(lambda stretch: stretch.first < slots, stretches))
    whole = slots // size * size
    idle = np.vstack([part.state == 0 for part in parts])[:whole]
    met = np.vstack([part.packet for part in parts])[:whole]
    sent = np.logical_and.accumulate(idle.reshape(-1, size, idle.shape[1]), 1).reshape(idle.shape)
    within = (sent & met).sum(0) <= scenario.scheduler.max_collision * sent.sum(0)
    return float(((sent & ~met).mean(0) * within).max())


def half_busy_band(link_offset):
    """Eight like channels without fading, idle and busy for 20 mini-slots on average."""
    law = {"law": "markov", "stay_idle": 0.95, "stay_busy": 0.95}
    settings = {"channel.occupancy": law, "channel.fading": {"p": 1, "r": 1}}
    return load_scenario("default", settings | {"air.link_offset": link_offset})


def one_free_channel(link_offset, slots, mini_slots=4):
    """A scenario and its trace: of four channels, all but ch1 are busy throughout."""
    trace = np.tile(np.array([1, 0, 1, 1], dtype=np.int8), (slots + 2, 1))
    settings = {"air.link_offset": link_offset, "timing.mini_slots": mini_slots}
    return load_scenario(None, settings, 4), trace


def beacons(periods, slots=6000):
    """On each channel, beacons with its period that are one mini-slot in 16, and random packets."""
    rng = np.random.default_rng(0)
    busy = rng.random((slots, len(periods))) < 0.02
    for channel, period in enumerate(periods):
        for phase in rng.uniform(0, period, round(period / 16)):
            busy[np.arange(phase, slots, period).astype(int), channel] = True
    return busy.astype(np.int8)


def slotted_states(channels, slots):
    """These channels' primary users on seed 0, [mini-slot, channel]."""
    stretches = World(Scenario(tuple(channels)), 0).stretches()
    rows = itertools.chain.from_iterable(stretch.state for stretch in stretches)
    return np.array(list(itertools.islice(rows, slots)))
