"""Links that share a band, at slot level, and what a lone link pays for being ready to."""

from collections.abc import Sequence
from unittest import mock

import numpy as np
from gnuradio.osa import load_scenario
from gnuradio.osa.policy.coexistence import Coexistence
from gnuradio.osa.sim.results import half_width
from gnuradio.osa.sim.slot_level import SlotLink, run, simulate_links
from gnuradio.osa.sim.world import World
from traffic import half_busy_band, one_free_channel

SEEDS = range(5)
SLOTS = 1000
# The batches after the first 200 mini-slots.
SETTLED = slice(4, None)
OFFSETS = (0, 0.37)


def interval(values: Sequence[float]) -> str:
    """The mean over the seeds, with its 95% interval."""
    return f"{np.mean(values):.4f} +- {half_width(np.array(values), np.ones(len(values))):.4f}"


def alone(seed: int) -> float:
    link = SlotLink(World(load_scenario("default"), seed), "planner", 5 * SLOTS)
    return run([link], 5 * SLOTS)[0].throughput


for links in (2, 3):
    for offset in OFFSETS:
        runs = [
            simulate_links(half_busy_band(offset), "planner", SLOTS, seed, links=links)
            for seed in SEEDS
        ]
        met = [
            sum(link.peer_collisions[SETTLED].sum() for link in results)
            / sum(link.sent[SETTLED].sum() for link in results)
            for results in runs
        ]
        least = [min(link.throughput for link in results) for results in runs]
        print(f"{links} links, offset {offset}: met peers {interval(met)}, least {interval(least)}")

for offset in OFFSETS:
    scenario, trace = one_free_channel(offset, SLOTS)
    runs = [simulate_links(scenario, "planner", SLOTS, seed, trace, links=2) for seed in SEEDS]
    least = [min(link.throughput for link in results) for results in runs]
    print(f"one free channel, offset {offset}: the lesser of two links {interval(least)}")

sharing = [alone(seed) for seed in SEEDS]
with (
    mock.patch.object(Coexistence, "narrow", lambda _, usable: usable.nonzero()[0]),
    mock.patch.object(Coexistence, "gives_way", lambda *_: False),
):
    lost = [1 - throughput / alone(seed) for seed, throughput in zip(SEEDS, sharing, strict=True)]
print(f"a lone link on the default scenario loses a share of {interval(lost)}")
