"""Throughput on synthetic bands, under a collision cap, and on any traces that are named."""

import sys

from measuring import osa

SIMPLE = ("random", "youngest", "oldest", "quietest", "counted")


def throughputs(*arguments: object) -> dict[str, float]:
    return {
        name: row["throughput"]
        for name, row in osa("compare", *arguments).result["policies"].items()
    }


for seed in range(3):
    learned = throughputs("--seed", seed, "--policy", "planner,thompson,round-robin")
    known = throughputs("--seed", seed, "--policy", "planner", "--set", "scheduler.model=known")[
        "planner"
    ]
    figures = ", ".join(f"{name} {value:.3f}" for name, value in learned.items())
    print(f"default, seed {seed}: {figures}; {learned['planner'] / known:.1%} of known")

returning = ("--policy", "planner", "--set", "air.mid_slot_returns=true")
sweep = osa("compare", *returning, "--sweep", "scheduler.max_collision=0.01,0.02,0.05,0.1,1")
for point in sweep.result["sweep"]["points"]:
    row = point["policies"]["planner"]
    print(
        f"cap {point['value']}: {row['collision_rate']:.4f} collide, "
        f"throughput {row['throughput']:.3f}"
    )

for trace in sys.argv[1:]:
    for mini_slots in (4, 8):
        run = ("--trace", trace, "--mini-slots", mini_slots)
        found = throughputs(*run, "--policy", ",".join(("planner", "clairvoyant", *SIMPLE)))
        best, loopback = max(SIMPLE, key=found.__getitem__), osa("loopback", *run).result
        figures = ", ".join(
            f"{name} {found[name]:.4f}" for name in ("planner", best, "clairvoyant")
        )
        print(f"{trace}, K = {mini_slots}: {figures}, loopback {loopback['throughput']:.4f}")
