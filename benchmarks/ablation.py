"""What each part of the learner adds to the planner's throughput, with its paired 95% interval.

Usage: ablation.py [TRACE...]
"""

import sys
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from bands import SLOTS, fading_cases
from gnuradio import osa
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.learning import fading_learner, stay_learner, stay_model
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import MarkovLaw
from gnuradio.osa.policy import planner
from traffic import beacons

Patch = Callable[[], Any]


def echoes(band: int, own: int) -> Patch:
    """Multiplies the band's echo and the channel's own."""

    def model(counted: Any, slot: int, heard: Any, weights: Any) -> Any:
        kept = heard * np.reshape([band, own], (2, 1, 1))
        return stay_model.StayModel(counted, slot, kept, weights)

    return lambda: mock.patch.object(stay_learner, "StayModel", model)


def hypotheses(*weights: float) -> Patch:
    return lambda: mock.patch.object(fading_learner, "_FIRST_WEIGHTS", np.array(weights))


OCCUPANCY: dict[str, Patch] = {
    "both echoes": echoes(0, 0),
    "the band's echo": echoes(0, 1),
    "the channel's echo": echoes(1, 0),
    "youth": lambda: mock.patch.object(stay_model, "youth", np.zeros_like),
}
FADING: dict[str, Patch] = {
    "alike channels": hypotheses(0, 0.4, 0.2, 0.2, 0.2),
    "quick changes": hypotheses(0.5, 0.5, 0, 0, 0),
    "optimism": lambda: mock.patch.object(planner, "_OPTIMISM", 0),
    "the plan's bonus": lambda: mock.patch.object(planner, "_PLAN_SHARE", 0),
}


def ablate(title: str, parts: dict[str, Patch], **options: Any) -> None:
    def run() -> Any:
        return osa.compare(policies="planner", jobs=1, **options).points[0]

    whole, cells = run(), []
    for name, without in parts.items():
        with without():
            gain = whole.difference("planner", "planner", run())
        cells.append(f"{name} {gain.mean:+.3f} ± {gain.ci95:.3f}")
    print(f"{title}: {', '.join(cells)}", flush=True)


bands = {
    **{path: path for path in sys.argv[1:]},
    "unlike periods": beacons([61.7, 92.4, 333.3, 1024], SLOTS),
}
for title, trace in bands.items():
    ablate(title, OCCUPANCY, trace=trace, mini_slots=8)
cases = fading_cases()
ablate("redrawn every 200", FADING, **cases["redrawn every 200"])
ablate("short runs, 40 seeds", FADING, **cases["short runs"] | {"seeds": 40})
slow = Channel(MarkovLaw(0.9951, 0.8935), Fading(0.9734, 0.0121))
brief = Channel(MarkovLaw(0.9965, 0.9382), Fading(0.7624, 0.1536))
ablate("slow fading", FADING, scenario=Scenario((slow, brief)), mini_slots=8, slots=30_000)
