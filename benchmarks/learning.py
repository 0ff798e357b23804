"""What learning adds to a mini-slot in the scheduler, and how reading and fitting grow."""

import itertools
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import osa
from gnuradio.osa.analysis.fit import survey
from gnuradio.osa.blocks.messages import pack
from gnuradio.osa.formats.trace import TraceWriter
from gnuradio.osa.sensing.ages import AgeTracker
from gnuradio.osa.sim.world import ground_truth
from measuring import least_seconds, unlike_band

SLOTS = 8000


def slot_seconds(count: int, learn: bool) -> float:
    """The mean time in the scheduler block's handler."""
    scenario, ages = unlike_band(count), AgeTracker(count)
    block = osa.scheduler(scenario.plan(), "planner", "" if learn else scenario, learn)
    chain = {
        key: np.full(count, value)
        for key, value in (("belief", 0.7), ("p", 0.9), ("r", 0.2), ("doubt", 0.1))
    }
    states = [
        pack(slot=slot, state=truth.state, age=ages.update(slot, truth.state).age, **chain)
        for slot, truth in zip(range(SLOTS), ground_truth(scenario.channels, 0), strict=False)
    ]
    began = time.perf_counter()
    for state in states:
        block.on_state(state)
    assert not block.error
    return (time.perf_counter() - began) / SLOTS


for count in (8, 64):
    known, learned = np.min(
        [[slot_seconds(count, learn) for learn in (False, True)] for _ in range(3)], 0
    )
    print(
        f"{count} channels: {1e6 * known:.0f} us known, {1e6 * learned:.0f} us learned, "
        f"{learned / known:.2f} x"
    )

world = ground_truth(unlike_band(8).channels, 0)
trace, seconds = np.array([truth.state for truth in itertools.islice(world, 10**6)]), []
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
