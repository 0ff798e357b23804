"""Draws the timing diagram from the default plan and the real gate: timing.py DIRECTORY."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import osa
from gnuradio.osa.analysis.timeline import LEGEND
from gnuradio.osa.policy.gate import Gate, Schedule
from gnuradio.osa.sensing.ages import AgeTracker
from matplotlib.figure import Figure
from saving import shrink

PLAN = osa.Plan(channels=3)
# For each channel, the mini-slots in which its primary user is on.
BUSY = np.array([[int(c) for c in row] for row in ("001110000011", "110000100110", "100001100000")])
# The channel that a policy picks in each control slot.
CHOICES = (0, 1, 2)
_COLOURS = {"sense": LEGEND["chosen, silent"], "packet": LEGEND["good packet"]}


def _parts() -> dict[str, tuple[float, float]]:
    """Where each part of a mini-slot starts, and how long it lasts, as shares of it."""
    edges = np.array([0, PLAN.sense_samples, PLAN.packet_start, PLAN.packet_end, PLAN.slot_samples])
    spans = zip(edges[:-1] / edges[-1], np.diff(edges) / edges[-1], strict=True)
    return dict(zip(("sense", "turnaround", "packet", "guard"), spans, strict=True))


def draw_mini_slot(axes: Any) -> None:
    notes = {
        "sense": "listen to\nevery channel",
        "turnaround": "decide",
        "packet": "send, if granted",
    }
    ms = 1e3 * PLAN.mini_slot_s
    for name, (start, length) in _parts().items():
        axes.barh(0, length * ms, 1, start * ms, color=_COLOURS.get(name, "white"), ec="black")
        middle = (start + length / 2) * ms
        axes.text(middle, 0.6, name, ha="center", va="bottom", weight="bold")
        colour = "white" if name == "packet" else "black"
        axes.text(middle, 0, notes.get(name, ""), ha="center", va="center", color=colour)
    axes.set(xlim=(0, ms), ylim=(-0.5, 1.2), yticks=[], xlabel="Time in the mini-slot (ms)")
    axes.set_title("One mini-slot", loc="left")
    axes.spines[["top", "left", "right"]].set_visible(False)


def draw_band(axes: Any) -> None:
    gate, ages, parts = Gate(PLAN.channels), AgeTracker(PLAN.channels), _parts()
    slots, per = BUSY.shape[1], PLAN.mini_slots
    for slot, state in enumerate(BUSY.T.astype(np.int8)):
        gate.sense(slot, state)
        for channel, age in enumerate(ages.update(slot, state).age):
            colour = LEGEND["primary user" if state[channel] else "idle"]
            axes.barh(channel, 1, 0.84, slot, color=colour, ec="#cccccc")
            axes.barh(channel, parts["sense"][1], 0.84, slot, color=_COLOURS["sense"], alpha=0.7)
            axes.text(slot + 0.275, channel, age, ha="center", va="center")
        schedule = Schedule(slot - slot % per, CHOICES[slot // per], (True,) * per)
        start, length = parts["packet"]
        if gate.allows(schedule):
            axes.barh(schedule.channel, length, 0.6, slot + start, color=_COLOURS["packet"])
        else:
            axes.text(slot + 0.68, schedule.channel, "silent", ha="center", va="center", size=8)
    for index, channel in enumerate(CHOICES):
        axes.barh(channel, per, 0.84, index * per, fill=False, ec="black", lw=2, zorder=3)
        axes.text((index + 0.5) * per, 2.6, f"control slot {index}: ch{channel}", ha="center")
        axes.axvline(index * per, color="black", lw=0.8)
    axes.set(xlim=(0, slots), ylim=(-0.5, 2.95), xlabel="Mini-slot")
    axes.set_xticks(np.arange(slots) + 0.5, range(slots))
    axes.set_yticks(range(PLAN.channels), [f"ch{channel}" for channel in range(PLAN.channels)])
    axes.tick_params(length=0)
    axes.set_title("Three control slots. Grey is a primary user, and numbers are ages", loc="left")


if __name__ == "__main__":
    figure = Figure(figsize=(9, 4.6), dpi=100, layout="constrained")
    above, below = figure.subplots(2, height_ratios=(1, 2.2))
    draw_mini_slot(above)
    draw_band(below)
    picture = Path(sys.argv[1], "timing.png")
    figure.savefig(picture)
    shrink(picture)
