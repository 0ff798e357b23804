"""Synthetic traffic and fading for the benchmarks of the policies. Each is the same every time."""

from typing import Any

import numpy as np
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.model.arrays import Floats, States
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import MarkovLaw

SLOTS = 12_000


def _like_channels(stay_idle: float, fading: Fading | None = None) -> Scenario:
    return Scenario((Channel(MarkovLaw(stay_idle, 0.9), fading or Fading()),) * 8)


def _through(chances: Floats) -> States:
    return (np.random.default_rng(2).random(chances.shape) < chances).astype(np.int8)


def fading_cases() -> dict[str, dict[str, Any]]:
    """By name, the arguments of `osa.compare`."""
    levels = np.array([0.95, 0.9, 0.3, 0.2, 0.2, 0.1, 0.1, 0.1])
    rotating = np.array([np.roll(levels, 3 * (slot // 500)) for slot in range(SLOTS)])
    draws = np.random.default_rng(3).random((SLOTS // 200, 8))
    rayleigh = {"channel.fading": {"law": "rayleigh", "correlation": 0.99}, "air.snr_db": 8}
    quiet = _like_channels(0.97)
    return {
        "rotating": {"scenario": _like_channels(0.98), "fading_trace": _through(rotating)},
        "short runs": {
            "scenario": _like_channels(0.97, Fading(0.95, 0.05)),
            "slots": 200,
            "seeds": 100,
        },
        "Rayleigh": {"scenario": quiet, "settings": rayleigh, "slots": 2 * SLOTS},
        "redrawn every 200": {"scenario": quiet, "fading_trace": _through(draws.repeat(200, 0))},
        "redrawn every 1000": {
            "scenario": quiet,
            "fading_trace": _through(draws[::5].repeat(1000, 0)),
        },
    }
