"""One self-contained HTML page about a run."""

import json
from dataclasses import asdict
from html import escape
from pathlib import Path
from string import Template

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from . import wording
from .history import LEVELS_DB, History
from .markup import image, table
from .plots import MAX_PLOTTED_CHANNELS
from .timeline import LEGEND

_WIDTH = 10


def _timeline(history: History) -> Figure:
    end, channels = history.tally.mini_slots, history.plan.channels
    cells = history.timeline.cells[-end:]
    figure = Figure((_WIDTH, 1.2 + 0.27 * min(channels, 24)), layout="constrained")
    axes, colours = figure.subplots(), ListedColormap(list(LEGEND.values()))
    extent = (end - len(cells), end, -0.5, channels - 0.5)
    style = {"vmin": -0.5, "vmax": len(LEGEND) - 0.5, "interpolation": "nearest"}
    axes.imshow(cells.T, colours, aspect="auto", origin="lower", extent=extent, **style)
    if channels <= MAX_PLOTTED_CHANNELS:
        axes.set_yticks(range(channels), [f"ch{index}" for index in range(channels)])
        axes.hlines(np.arange(channels) + 0.5, *extent[:2], color="white", linewidth=2)
    axes.grid(False)
    axes.set(xlabel="Mini-slot", ylabel="Channel")
    keys = [Patch(facecolor=colour, edgecolor="0.4", label=name) for name, colour in LEGEND.items()]
    axes.legend(handles=keys, ncol=len(keys), loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _throughput(history: History) -> Figure:
    figure, edges = Figure((_WIDTH, 2.9), layout="constrained"), history.bin_edges
    rate, collided = figure.subplots(1, 2)
    sent, delivered, collisions = history.packets[: len(edges) - 1].T
    rate.stairs(sent / np.diff(edges), edges, baseline=None, color="0.6", label="sent")
    rate.stairs(
        delivered / np.diff(edges), edges, fill=True, color=LEGEND["good packet"], label="delivered"
    )
    rate.set(xlabel="Mini-slot", ylabel="Packets per mini-slot", ylim=(0, 1.03))
    rate.legend(ncol=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    collided.set(xlabel="Mini-slot", ylabel="Collisions so far", xlim=rate.get_xlim())
    if history.tally.summary()["misses"] is None:
        note = "Only the loopback knows when packets collide"
        collided.text(0.5, 0.5, note, ha="center", transform=collided.transAxes)
        collided.set_yticks([])
    else:
        collided.plot(edges, np.append(0, collisions.cumsum()), color=LEGEND["collision"])
        collided.set_ylim(-0.03 * (most := max(collisions.sum(), 5)), 1.05 * most)
    return figure


def _detector(history: History) -> Figure:
    figure, channels = Figure((_WIDTH, 3), layout="constrained"), history.plan.channels
    axes, seen = figure.subplots(), np.flatnonzero(history.levels.any(axis=0))
    if len(seen):
        share = history.levels / np.maximum(history.levels.max(axis=1, keepdims=True), 1)
        extent = (-0.5, channels - 0.5, LEVELS_DB[0], LEVELS_DB[-1] + 0.5)
        shading = axes.imshow(
            np.sqrt(share.T),
            "Blues",
            aspect="auto",
            origin="lower",
            extent=extent,
            interpolation="nearest",
        )
        figure.colorbar(shading, ticks=[0, 1], pad=0.01).set_ticklabels(["never", "most often"])
        axes.set_ylim(LEVELS_DB[seen[0]] - 3, LEVELS_DB[seen[-1]] + 3)
    edges = np.arange(channels + 1) - 0.5
    axes.stairs(
        history.threshold_db,
        edges,
        baseline=None,
        color="C3",
        linewidth=1.5,
        label="threshold at the end",
    )
    axes.set(xlabel="Channel", ylabel="Power sensed (dBFS)")
    axes.grid(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _learned(history: History) -> Figure:
    figure, edges = Figure((_WIDTH, 5.4), layout="constrained"), history.bin_edges
    stays, chains = figure.subplots(2, 2)
    ages = np.unique(np.geomspace(1, 200, 120).astype(int))
    for channel in range(min(history.plan.channels, MAX_PLOTTED_CHANNELS)):
        law = history.forecast.law(channel)
        style = {
            "label": f"ch{channel}",
            "linewidth": 1.2,
            "linestyle": "-" if channel < 10 else "--",
        }
        for index in range(2):
            stays[index].plot(ages, law.stay(bool(index), ages - 1), **style)
            chains[index].plot(edges[1:], history.fading[: len(edges) - 1, index, channel], **style)
    for axes, state in zip(stays, ("idle", "busy"), strict=True):
        axes.set(
            xscale="log", xlabel=f"Mini-slots {state} so far", ylabel=f"Chance of staying {state}"
        )
    for axes, name in zip(
        chains, ("Chance of good after good (p)", "Chance of good after bad (r)"), strict=True
    ):
        axes.set(xlabel="Mini-slot", ylabel=name)
    stays[1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return figure


def page(history: History, name: str) -> str:
    """`name` is the heading for a log that has no title."""
    summary, about = history.tally.summary(), dict(history.about)
    ending = (
        ""
        if history.complete
        else "The log has no end mark: the run was killed, or is still going."
    )
    named = [f"{key} {about.pop(key)}" for key in ("policy", "seed") if key in about]
    plan = (f"{key} = {json.dumps(value)}" for key, value in asdict(history.plan).items() if value)
    return Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).substitute(
        title=escape(about.pop("title", "") or name),
        ending=ending,
        run=escape(f"Run with {' and '.join(named)}." if named else ""),
        advice="".join(f"<p>Note: {escape(note)}.</p>" for note in summary.get("notes", ())),
        figures=table(wording.figures(summary)),
        channels=table(wording.channel_rows(summary, history.plan), wording.CHANNEL_COLUMNS),
        timeline=image(_timeline(history), "Channels against time"),
        throughput=image(_throughput(history), "Throughput and collisions over the run"),
        detector=image(_detector(history), "Power sensed in each channel, and the threshold"),
        learned=image(_learned(history), "Stay probabilities, and fading estimates"),
        scenario=escape(about.pop("scenario", "") or "\n".join(plan)),
        notes=table(about.items()),
    )
