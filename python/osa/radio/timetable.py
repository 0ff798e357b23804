"""The primary users and fading of the virtual air, as the files that its driver reads.

`periods` lists the busy periods. `timetable` has each channel's path gain in each mini-slot. Both
repeat after the timetable's last mini-slot.
"""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..model.plan import Plan
from ..sim.periods import PERIOD, Periods
from ..sim.world import World
from .scene import to_samples

# Laws are laid out for so long, in at most so many entries: one per channel and mini-slot.
_LAW_S, _LAW_ENTRIES = 600, 1 << 20
# A trace is laid out whole, up to these limits.
_MAX_ENTRIES, _MAX_PERIODS = 1 << 23, 1 << 22
# Release 0.1.0 has no other file, and takes a user to be on from `onset` to the mini-slot's end.
_ENTRY = np.dtype([("onset", np.int32), ("gain", np.complex64)])
# Times are in samples.
_PERIOD = np.dtype([("user", np.int64), ("start", np.int64), ("end", np.int64)])


def _write_periods(directory: Path, periods: NDArray[np.void]) -> None:
    lasting = periods[periods["end"] > periods["start"]]
    partial = directory / "periods.part"
    lasting[np.lexsort((lasting["start"], lasting["user"]))].tofile(partial)
    partial.replace(directory / "periods")


def write_timetable(directory: Path, plan: Plan, world: World, trace_slots: int = 0) -> int:
    """Returns the mini-slots laid out. `trace_slots` is how long the world's traces last."""
    wanted = min(math.ceil(_LAW_S / plan.mini_slot_s), _LAW_ENTRIES // plan.channels)
    # Whole plays of a trace, so that it goes on unbroken when the timetable repeats.
    wanted = max(wanted // trace_slots, 1) * trace_slots if trace_slots else wanted
    wanted = min(wanted, _MAX_ENTRIES // plan.channels)
    pieces, slots, listed = [], 0, 0
    with open(directory / "timetable", "wb") as timetable:
        for stretch in world.stretches():
            count = min(len(stretch.state), wanted - stretch.first)
            slots = stretch.first + count
            entries = np.zeros(stretch.state.shape, _ENTRY)
            entries["gain"] = world.path_gains(stretch)
            entries["onset"] = np.select(
                [stretch.state != 0, stretch.packet], [0, plan.packet_start], plan.slot_samples
            )
            entries[:count].tofile(timetable)
            # A period that spans stretches is listed in pieces that touch.
            piece = np.zeros(len(stretch.periods), _PERIOD)
            piece["user"] = stretch.periods["user"]
            for edge in ("start", "end"):
                piece[edge] = to_samples(plan, stretch.periods[edge].clip(stretch.first, slots))
            pieces.append(piece)
            listed += len(piece)
            if slots >= wanted or listed >= _MAX_PERIODS:
                break
    _write_periods(directory, np.concatenate(pieces))
    world.users_hz.tofile(directory / "users")
    return slots


def derive_periods(directory: Path, plan: Plan) -> None:
    """Writes what an air that release 0.1.0 laid out lacks."""
    onsets = np.fromfile(directory / "timetable", _ENTRY)["onset"].reshape(-1, plan.channels)
    slot, user = np.indices(onsets.shape).reshape(2, -1)
    periods = np.zeros(onsets.size, _PERIOD)
    periods["user"] = user
    periods["start"] = slot * plan.slot_samples + onsets.ravel()
    periods["end"] = (slot + 1) * plan.slot_samples
    _write_periods(directory, periods)
    (plan.offsets_hz[:, None] + np.array([-0.5, 0.5]) * plan.spacing_hz).tofile(directory / "users")


def read_periods(directory: Path, plan: Plan, start: int, end: int) -> Periods:
    """The whole busy periods that overlap these samples, with their times in samples."""
    listed = np.fromfile(directory / "periods", _PERIOD)
    entries = (directory / "timetable").stat().st_size // _ENTRY.itemsize
    cycle = entries // plan.channels * plan.slot_samples
    plays = []
    for began in range(start // cycle * cycle, max(end, start + 1), cycle):
        play = listed[(listed["end"] > start - began) & (listed["start"] < end - began)]
        play["start"] += began
        play["end"] += began
        plays.append(play)
    pieces = np.concatenate(plays)
    pieces = pieces[np.lexsort((pieces["start"], pieces["user"]))]
    apart = (pieces["user"][1:] != pieces["user"][:-1]) | (pieces["start"][1:] > pieces["end"][:-1])
    firsts = pieces[np.append(True, apart)[: len(pieces)]]
    lasts = pieces[np.append(apart, True)[: len(pieces)]]
    periods = np.zeros(len(firsts), PERIOD)
    periods["user"], periods["start"], periods["end"] = (
        firsts["user"],
        firsts["start"],
        lasts["end"],
    )
    users_hz = np.fromfile(directory / "users").reshape(-1, 2)
    periods["low_hz"], periods["high_hz"] = users_hz[firsts["user"]].T
    return periods
