"""The native gate against the Python gate, and planning ahead against deciding on the spot.

Give traces with rows of 1 ms as arguments to add them.
"""

import sys

import gate_rig
import numpy as np
from gnuradio import osa
from gnuradio.osa.sim.results import student_t
from gnuradio.osa.sim.slot_level import simulate
from planning_ahead import simulate_ahead

SEEDS, SLOTS, AGREEMENT_SLOTS = 4, 8000, 2050

for seed, (name, options) in enumerate(
    {
        "rechoose": {},
        "wait, with schedules up to 6 mini-slots old": {
            "on_return": "wait",
            "lag": lambda n: n % 7,
        },
        "a cap, with schedules that lapse": {
            "max_collision": 0.1,
            "lag": lambda n: 9 * (n % 40 < 9),
        },
    }.items()
):
    messages = gate_rig.run(AGREEMENT_SLOTS, seed, gate_options={"lifetime_slots": 8}, **options)
    pairs = gate_rig.replay(messages)
    print(
        f"{name}: the gates agree on {sum(native == ours for native, ours in pairs)} of "
        f"{len(pairs)} mini-slots, {sum(native[0].granted for native, _ in pairs)} of them granted"
    )

cases = {name: (osa.load_scenario(name), None, SLOTS) for name in ("default", "usrp-fast")}
for path in sys.argv[1:]:
    trace = osa.read_trace(path)
    drifting = {"air.trace_step_s": 0.001, "air.trace_drift_ppm": 1000}
    scenario = osa.load_scenario("usrp-fast", drifting, trace.shape[1])
    cases[path] = scenario, trace, min(SLOTS, len(trace) // 2)
for name, (scenario, rows, slots) in cases.items():
    seeds = range(SEEDS if rows is None else 1)
    peers = [simulate(scenario, "planner", slots, seed, rows) for seed in seeds]
    # The draws are shared, so the runs are compared batch by batch.
    theirs = np.concatenate([result.delivered for result in peers])
    print(f"{name}: {np.mean([result.throughput for result in peers]):.3f} on the spot")
    for label, every, prompt in (
        ("ahead", 1, True),
        ("ahead, outcomes a mini-slot later", 1, False),
        ("ahead, one plan in 8 mini-slots", 8, False),
    ):
        runs = [
            simulate_ahead(scenario, "planner", slots, s, rows, 1, every, prompt) for s in seeds
        ]
        lost = (theirs - np.concatenate([run[0].delivered for run in runs])) / theirs.mean()
        error = student_t(len(lost) - 1) * lost.std(ddof=1) / len(lost) ** 0.5
        print(f"  {label}: costs {lost.mean():.1%} ± {error:.1%}", flush=True)
