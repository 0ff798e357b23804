"""What the learning loop takes of a mini-slot of `usrp-fast`, and how reading and fitting grow."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import osa
from gnuradio.osa.analysis.fit import survey
from gnuradio.osa.formats.trace import TraceWriter
from gnuradio.osa.learning.feedback import Feedback
from gnuradio.osa.model.arrays import Floats
from gnuradio.osa.policy.loop import Loop
from gnuradio.osa.sim.deciding import scheduler_in
from gnuradio.osa.sim.world import World
from measuring import least_seconds, unlike_band
from traffic import slotted_states

SLOTS = 2500
RUNS = 3
MINI_SLOT_S = osa.load_scenario("usrp-fast").timing.mini_slot_s


def slot_seconds(count: int, model: str) -> Floats:
    """The CPU time of the whole loop in each mini-slot."""
    world = World(unlike_band(count, model), 0)
    feedback = Feedback(world.scenario.knowledge, timeout_slots=1)
    loop, truth = (
        Loop(count, feedback, scheduler_in(world, "planner")),
        next(world.stretches(SLOTS)),
    )
    times = [time.thread_time()]
    for slot, (state, good) in enumerate(zip(truth.state, truth.good, strict=True)):
        loop.observe(slot, state)
        if (channel := loop.consult_policy().channel) is not None:
            loop.report(slot, channel, bool(good[channel]))
        loop.upkeep()
        times.append(time.thread_time())
    return np.diff(times)


for count, model in ((8, "known"), (8, "learned"), (64, "learned")):
    runs = np.array([slot_seconds(count, model) for _ in range(RUNS)]) / MINI_SLOT_S
    # The work falls on fixed mini-slots, so the least of the runs is free of other programs' doing.
    shares = runs.min(axis=0)
    means = runs.mean(axis=1)
    print(
        f"{count} channels, {model}: {means.min():.0%} to {means.max():.0%} of a mini-slot, "
        f"{np.percentile(shares, 99):.0%} at the 99th percentile, {shares.max():.0%} at most",
        flush=True,
    )

trace, seconds = slotted_states(unlike_band(8).channels, 10**6), []
with tempfile.TemporaryDirectory() as scratch:
    path = Path(scratch, "trace.csv")
    for rows in (10**5, 10**6):
        with open(path, "w") as file:
            TraceWriter(file, 8).write(trace[:rows])
        works = partial(osa.read_trace, path), partial(survey, trace[:rows])
        seconds.append([least_seconds(work) for work in works])
for name, short, long in zip(("reading", "fitting"), *seconds, strict=True):
    print(
        f"{name}: {short:.2f} s for 100,000 rows, {long:.2f} s for 1,000,000, {long / short:.1f} x"
    )
