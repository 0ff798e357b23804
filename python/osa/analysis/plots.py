"""The figures of `osa compare`, `osa paper` and `osa fit`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..files import printable, replacing
from ..model.laws import AgeLaw
from ..sim.oracles import ORACLES
from .fit import Survey

FORMATS = ("png", "svg", "pdf")
MAX_PLOTTED_CHANNELS = 16
THROUGHPUT = "Throughput (packets per mini-slot)"
_LAW_NAMES = {"age": "the paper's", "table": "tabulated"}

matplotlib.rcParams.update(
    {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "font.size": 9,
    }
)


def literal(text: object) -> str:
    """Matplotlib would read dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def plot_format(path: Path) -> str:
    """The image format that `path` asks for."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(FORMATS)}")
    return suffix


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, format=plot_format(path), dpi=130)


def comparison(point: Mapping[str, Any], title: str) -> Figure:
    """A bar for each policy, from one of the points that `osa compare` gives."""
    ranked = sorted(point["policies"].items(), key=lambda item: item[1]["throughput"])
    figure = Figure((7, 1.3 + 0.3 * len(ranked)), layout="constrained")
    axes = figure.subplots()
    axes.barh(
        [f"{name} (sees the truth)" if name in ORACLES else literal(name) for name, _ in ranked],
        [figures["throughput"] for _, figures in ranked],
        xerr=[figures["ci95"] for _, figures in ranked],
        color=["0.75" if name in ORACLES else "C0" for name, _ in ranked],
    )
    if point["bound"] is not None:
        axes.axvline(point["bound"], color="C3", linestyle="--", label="bound without the truth")
        axes.legend(loc="lower right", frameon=True)
    axes.set(xlabel=f"{THROUGHPUT}, with 95% intervals", title=literal(title), xlim=(0, 1))
    return figure


def sweep(key: str, points: Sequence[Mapping[str, Any]], title: str) -> Figure:
    """Where packets collide, a second panel sets throughput against the collision rate."""
    collides = any(f["collision_rate"] for point in points for f in point["policies"].values())
    figure = Figure((12 if collides else 8, 4.5), layout="constrained")
    panels = figure.subplots(1, 2 if collides else 1, squeeze=False, sharey=True)[0]
    values = [point["value"] for point in points]
    if not all(type(value) in (int, float) for value in values):
        values = [literal(value) for value in values]
    for name in points[0]["policies"]:
        series = {k: [p["policies"][name][k] for p in points] for k in points[0]["policies"][name]}
        style = {"marker": "o", "markersize": 3, "linestyle": ":" if name in ORACLES else "-"}
        panels[0].errorbar(
            values, series["throughput"], series["ci95"], label=literal(name), **style
        )
        if collides:
            panels[1].plot(series["collision_rate"], series["throughput"], **style)
            panels[1].set(xlabel="Collision rate achieved (share of packets sent)")
    if points[0]["bound"] is not None:
        panels[0].plot(values, [point["bound"] for point in points], "k--", label="bound")
    panels[0].set(xlabel=literal(key), ylabel=THROUGHPUT, title=literal(title))
    panels[-1].legend(
        *panels[0].get_legend_handles_labels(), loc="upper left", bbox_to_anchor=(1, 1)
    )
    return figure


def idle_probability() -> Figure:
    """The paper's law: the chance of staying idle against age."""
    figure = Figure((6, 4), layout="constrained")
    axes, ages = figure.subplots(), np.arange(16)
    for u in (1, 3, 5):
        axes.plot(ages, AgeLaw(u, 1, 2).stay(False, ages), marker="o", label=f"u = {u}")
    axes.set(xlabel="Idle age (mini-slots)", ylabel="Chance that the next mini-slot is idle")
    axes.set(title="The paper's law, with $C_I$ = 1")
    axes.legend()
    return figure


def law_name(name: str) -> str:
    return _LAW_NAMES.get(name, name)


def _stay_curves(axes: Any, channel: Survey, busy: bool) -> None:
    ages, seen, ended = channel.steps.observed(busy)
    enough = seen >= 20
    axes.plot(
        ages[enough] + 1, 1 - (ended / seen)[enough], ".", color="0.45", ms=3, label="measured"
    )
    shown = np.unique(np.geomspace(1, ages[enough].max(initial=1) + 1, 200).astype(int))
    for name, law in channel.laws.items():
        width = 2 if name == channel.best else 0.7
        axes.plot(shown, law.stay(busy, shown - 1), linewidth=width, label=law_name(name))
    axes.set(xscale="log", ylim=(-0.03, 1.03))


def fits(channels: Sequence[Survey], title: str) -> Figure:
    """A row for each channel: its periods, and its measured and fitted chances of staying."""
    shown = channels[:MAX_PLOTTED_CHANNELS]
    figure = Figure((12, 1 + 1.8 * len(shown)), layout="constrained")
    rows = figure.subplots(len(shown), 3, squeeze=False)
    for index, ((lengths, idle, busy), channel) in enumerate(zip(rows, shown, strict=True)):
        for name, periods in zip(("idle", "busy"), channel.periods, strict=True):
            values, counts = np.unique(periods, return_counts=True)
            longer = np.cumsum(counts[::-1])[::-1] / max(len(periods), 1)
            lengths.step(np.append(1, values), np.append(1, longer), label=name)
        duty = "unknown" if channel.duty is None else f"{channel.duty:.0%} busy"
        label = f"ch{index}: {duty}\n{law_name(channel.best)}"
        lengths.set(xscale="log", yscale="log", ylabel=label)
        _stay_curves(idle, channel, False)
        _stay_curves(busy, channel, True)
    headings = (
        "Share of periods at least this long",
        "Chance of staying idle",
        "Chance of staying busy",
    )
    for top, bottom, heading in zip(rows[0], rows[-1], headings, strict=True):
        top.set(title=heading)
        bottom.set(xlabel="Mini-slots in the period")
    rows[0, 0].legend()
    rows[0, 2].legend(loc="upper left", bbox_to_anchor=(1, 1), title="Best fit in bold")
    cut = f" (the first {len(shown)} channels)" if len(shown) < len(channels) else ""
    figure.suptitle(literal(title) + cut)
    return figure
