"""What a run on virtual radios did to the primary users, judged from the driver's own record."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.plan import Plan
from ..sim.periods import Periods
from ..sim.score import BURST_HALF_WIDTH
from .timetable import read_periods
from .virtual import events, radiated


def _meetings(
    periods: Periods, hz: Floats, half_width: float, times: Floats
) -> tuple[Flags, Flags]:
    """Which periods, and which emissions, overlap one of the others.

    Emission i lies within `half_width` of `hz[i]`, from `times[i, 0]` to `times[i, 1]`.
    """
    hit, hitting = np.zeros(len(periods), dtype=bool), np.zeros(len(hz), dtype=bool)
    for user in np.unique(periods["user"]):
        places = np.flatnonzero(periods["user"] == user)
        own = periods[places]
        near = (hz + half_width > own["low_hz"][0]) & (hz - half_width < own["high_hz"][0])
        since = np.searchsorted(own["end"], times[:, 0], side="right")
        until = np.searchsorted(own["start"], times[:, 1])
        met = near & (since < until)
        hitting |= met
        for first, end in zip(since[met], until[met], strict=True):
            hit[places[first:end]] = True
    return hit, hitting


def _held_carriers(record: list[dict[str, Any]], end: int) -> Floats:
    """A row for each stay of a HackRF's carrier: its frequency, start and end."""
    stays: list[list[float]] = []
    for event in record:
        if event["event"].startswith("carrier_") and stays:
            stays[-1][2] = min(stays[-1][2], event["time"])
        if event["event"] == "carrier_on":
            stays.append([event["hz"], event["time"], end])
    return np.array(stays, dtype=float).reshape(-1, 3)


def judge(directory: Path, plan: Plan, slots: int) -> dict[str, Any]:
    """The figures of this process's transmitter, in a run of so many mini-slots.

    `collisions`, `image_hits` and `carrier_hits` count bursts. A carrier that lasts between bursts
    counts once for every busy period that it overlaps.
    """
    process = os.getpid()
    record = [event for event in events(directory) if event.get("process") == process]
    bursts = radiated(directory, process)
    start = min((event["time"] for event in record if event["event"] == "listen"), default=0)
    end = max([start + slots * plan.slot_samples, *(burst.end for burst in bursts)])
    periods = read_periods(directory, plan, start, end)

    times = np.array([(burst.start, burst.end) for burst in bursts], dtype=float).reshape(-1, 2)
    hz = np.array([burst.hz for burst in bursts]) - plan.center_hz
    lo_hz = np.array([burst.lo_hz for burst in bursts]) - plan.center_hz
    # As in the simulator, a burst takes up its whole channel.
    lowest, spacing = plan.offsets_hz[0], plan.spacing_hz
    channel_hz = lowest + np.round((hz - lowest) / spacing) * spacing
    by_burst, collided = _meetings(periods, channel_hz, spacing * (0.5 - 1e-9), times)
    by_image, mirrored = _meetings(periods, 2 * lo_hz - hz, spacing * BURST_HALF_WIDTH, times)
    held = _held_carriers(record, end)
    if len(held):
        by_carrier, _ = _meetings(periods, held[:, 0] - plan.center_hz, 0, held[:, 1:])
        carrier_hits = by_carrier.sum()
    else:
        by_carrier, leaked = _meetings(periods, lo_hz, 0, times)
        carrier_hits = leaked.sum()
    return {
        "collisions": int(collided.sum()),
        "collision_rate": float(collided.sum() / max(len(bursts), 1)),
        "image_hits": int(mirrored.sum()),
        "carrier_hits": int(carrier_hits),
        "primary_periods": len(periods),
        "primary_hit": float((by_burst | by_image | by_carrier).sum() / max(len(periods), 1)),
    }
