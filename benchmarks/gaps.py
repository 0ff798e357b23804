"""What the virtual USRP delivers in a trace's gaps, with 2 ms and with 40 ms mini-slots.

The argument is a trace with rows of 1 ms. It is played in step with the mini-slots, which flatters
short ones, and then 1,000 ppm off, which does not.
"""

import sys

from gnuradio.osa import load_scenario, read_trace
from measuring import noting_steal, osa

if len(sys.argv) != 2:
    sys.exit("name a trace: scripts/bench gaps TRACE")
SECONDS = len(read_trace(sys.argv[1])) / 1000


@noting_steal()
def run(name: str, drift_ppm: int) -> None:
    slots = round(SECONDS / load_scenario(name).timing.mini_slot_s)
    result = osa(
        *("link", name, "--radio", "usrp", "--virtual", "--frequency", 915e6, "--transmit"),
        *("--trace", sys.argv[1], "--trace-step", 0.001, "--slots", slots),
        *("--set", f"air.trace_drift_ppm={drift_ppm}"),
    ).result
    clean = min(result["delivered"], result["sent"] - result["collisions"])
    print(
        f"{name:9} {drift_ppm:4} ppm: {result['throughput']:.3f} delivered and "
        f"{clean / result['mini_slots']:.3f} clean per mini-slot, "
        f"{result['goodput_bps'] / 1e3:.1f} kbit/s, primary_hit {result['primary_hit']:.3f}, "
        f"{result['collision_rate']:.1%} collide, {result['late']} late, "
        f"{result.get('stale', 0)} stale",
        flush=True,
    )


for ppm in (0, 1000):
    for scenario in ("usrp-fast", "usrp"):
        run(scenario, ppm)
