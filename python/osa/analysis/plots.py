"""The figures of `osa compare`, `osa paper` and `osa fit`."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..errors import InputError
from ..files import printable, replacing
from ..model.laws import AgeLaw
from ..sim.oracles import ORACLES
from .compared import Compared, Point
from .fit import Survey

FORMATS = ("png", "svg", "pdf")
MAX_PLOTTED_CHANNELS = 16
THROUGHPUT = "Throughput (packets per mini-slot)"
_LAW_NAMES = {"age": "the paper's", "markov": "Markov", "table": "tabulated"}
_BOUND = "bound for policies without the truth"
_MAX_PANELS = 12
_MAX_TICKS = 12
_MARKERS = "os^vDPX"
_UNITS = {"s": "seconds", "hz": "Hz", "db": "dB", "ppm": "parts per million"}
_KEY_WORDS = {
    "mini_slots": "Mini-slots per control slot",
    "mini_slot_s": "Length of a mini-slot (seconds)",
    "trace_step_s": "Length of a row of the trace (seconds)",
    "max_collision": "Collision cap (share of the packets sent)",
    "on_return": "When the primary user returns",
    "snr_db": "Signal-to-noise ratio (dB)",
    "count": "Number of channels",
    "p": "Chance that a good mini-slot follows a good one",
    "r": "Chance that a good mini-slot follows a bad one",
    "stay_idle": "Chance that an idle channel stays idle",
    "stay_busy": "Chance that a busy channel stays busy",
}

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


def _plain_log_ticks(axis: Any, span: float) -> None:
    """Labels such as 20, few enough not to touch, on a log axis whose ends are `span` apart."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span <= 200 else (1,), numticks=6))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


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


def _policy_label(name: str) -> str:
    return f"{name} (sees the truth)" if name in ORACLES else literal(name)


def comparison(compared: Compared) -> Figure:
    """A bar for each policy, and beside it the paired difference from the first."""
    policies = compared.policies
    first = next(iter(policies))
    ranked = sorted(policies, key=lambda name: policies[name].throughput)
    figures = [policies[name] for name in ranked]
    labels = [_policy_label(name) for name in ranked]
    figure = Figure((9.5, 1.7 + 0.3 * len(ranked)), layout="constrained")
    bars, paired = figure.subplots(1, 2, sharey=True, gridspec_kw={"width_ratios": (3, 2)})
    bars.barh(
        labels,
        [one.throughput for one in figures],
        xerr=[one.ci95 for one in figures],
        color=["0.75" if name in ORACLES else "C0" for name in ranked],
    )
    if compared.bound is not None:
        bars.axvline(compared.bound, color="C3", linestyle="--", label=_BOUND)
        bars.legend(loc="lower left", bbox_to_anchor=(0, 1))
    bars.set(xlabel=THROUGHPUT, xlim=(0, 1))
    paired.axvline(0, color="0.4", linewidth=0.8)
    differences = [one.difference for one in figures]
    paired.errorbar(
        differences, labels, xerr=[one.difference_ci95 for one in figures], fmt="o", ms=3
    )
    paired.set(xlabel=f"Difference from {literal(first)}\n(packets per mini-slot)")
    paired.locator_params(axis="x", nbins=5)
    figure.suptitle(f"{literal(compared.title())}, with 95% intervals", wrap=True)
    return figure


def _key_label(key: str) -> str:
    """A scenario key in plain words, with its unit, over the key itself."""
    name = key.rpartition(".")[2]
    stem, _, suffix = name.rpartition("_")
    unit = f" ({_UNITS[suffix]})" if stem and suffix in _UNITS else ""
    words = (stem if unit else name).replace("_", " ").capitalize() + unit
    return literal(_KEY_WORDS.get(name, words)) + "\n" + literal(key)


def _positions(axes: Any, values: Sequence[Any]) -> Sequence[float]:
    """Sets up the x axis for these swept values, and returns where they lie."""
    if not all(type(value) in (int, float) for value in values):
        labels = [textwrap.shorten(literal(value), 40) for value in values]
        slanted = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 40 else {}
        step = -(-len(values) // _MAX_TICKS)
        axes.set_xticks(range(0, len(values), step), labels[::step], **slanted)
        axes.margins(x=0.15)
        return range(len(values))
    if min(values) > 0 and max(values) >= 20 * min(values):
        axes.set_xscale("log")
        _plain_log_ticks(axes.xaxis, max(values) / min(values))
    else:
        axes.locator_params(axis="x", nbins=6, integer=all(type(v) is int for v in values))
    return values


def _draw_policies(axes: Any, points: Sequence[Point], xs: Sequence[float] | None) -> None:
    """Throughput against `xs`, or without them against the collision rate."""
    by_point = [point.policies for point in points]
    for number, name in enumerate(by_point[0]):
        series = [policies[name] for policies in by_point]
        axes.errorbar(
            xs or [one.collision_rate for one in series],
            [one.throughput for one in series],
            [one.ci95 for one in series],
            label=_policy_label(name),
            color=f"C{number % 10}",
            marker=_MARKERS[number % len(_MARKERS)],
            markersize=4,
            linestyle=":" if name in ORACLES else "-",
        )
    if xs and any(point.bound is not None for point in points):
        bounds = [math.nan if point.bound is None else point.bound for point in points]
        axes.plot(xs, bounds, "k_--", label=_BOUND)


def sweep(compared: Compared) -> Figure:
    """Throughput against the first swept key, in a panel for each combination of the others.

    With one key, and packets that collide, a second panel sets it against the collision rate.
    """
    key, *others = compared.points[0].values
    groups: dict[str, list[Point]] = {}
    for point in compared.points:
        heading = ", ".join(f"{other} = {point.values[other]}" for other in others)
        groups.setdefault(heading, []).append(point)
    shown = list(groups.items())[:_MAX_PANELS]
    rates = [one.collision_rate for point in compared.points for one in point.policies.values()]
    count = 2 if any(rates) and not others else len(shown)
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure((3.2 + 4.2 * columns, 0.7 + 3.8 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharey=True)
    for axes, (heading, points) in zip(grid.flat, shown, strict=False):
        if all(type(point.values[key]) in (int, float) for point in points):
            points.sort(key=lambda point: point.values[key])
        _draw_policies(axes, points, _positions(axes, [point.values[key] for point in points]))
        axes.set(xlabel=_key_label(key), title=textwrap.fill(literal(heading), 45))
    if count > len(shown):
        _draw_policies(grid[0, 1], shown[0][1], None)
        grid[0, 1].set(xlabel="Collision rate (share of the packets sent)")
        grid[0, 1].locator_params(axis="x", nbins=6)
    for axes in grid.flat[count:]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set(ylabel=THROUGHPUT)
    entries = grid[0, 0].get_legend_handles_labels()
    grid[0, -1].legend(*entries, loc="upper left", bbox_to_anchor=(1, 1))
    cut = f" (the first {len(shown)} panels)" if len(shown) < len(groups) else ""
    figure.suptitle(f"{literal(compared.title())}, with 95% intervals{cut}", wrap=True)
    return figure


def idle_probability() -> Figure:
    """The paper's law: the chance of staying idle against age."""
    figure = Figure((6, 4), layout="constrained")
    axes, ages = figure.subplots(), np.arange(16)
    for u in (1, 3, 5):
        axes.plot(ages, AgeLaw(u, 1, 2).stay(False, ages), marker="o", label=f"u = {u}")
    axes.set(xlabel="Idle age (mini-slots)", ylabel="Chance that the next mini-slot is idle")
    axes.set(title="The paper's law, with $C_I$ = 1")
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), title="Exponent")
    return figure


def law_name(name: str) -> str:
    return _LAW_NAMES.get(name, name)


def _length_axis(axes: Any, longest: float) -> None:
    longest = max(longest, 5)
    axes.set(xscale="log", xlim=(0.9, 1.2 * longest))
    _plain_log_ticks(axes.xaxis, longest)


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
    axes.set(ylim=(-0.03, 1.03))
    _length_axis(axes, shown[-1])


def fits(channels: Sequence[Survey], title: str) -> Figure:
    """A row for each channel: its periods, and its measured and fitted chances of staying."""
    shown = channels[:MAX_PLOTTED_CHANNELS]
    figure = Figure((12, 1 + 1.8 * len(shown)), layout="constrained")
    rows = figure.subplots(len(shown), 3, squeeze=False)
    for index, ((lengths, idle, busy), channel) in enumerate(zip(rows, shown, strict=True)):
        for name, periods in zip(("idle", "busy"), channel.periods, strict=True):
            values, counts = np.unique(periods, return_counts=True)
            longer = np.cumsum(counts[::-1])[::-1] / max(len(periods), 1)
            lengths.step(
                np.append(1, values), np.append(1, longer), ".-", markevery=[-1], label=name
            )
        duty = "unknown" if channel.duty is None else f"{channel.duty:.0%} busy"
        label = f"ch{index}: {duty}\n{law_name(channel.best)}"
        fewest = 0.8 / max(10, *map(len, channel.periods))
        lengths.set(yscale="log", ylim=(fewest, 1.3), ylabel=label)
        _plain_log_ticks(lengths.yaxis, math.inf)
        _length_axis(lengths, max(periods.max(initial=1) for periods in channel.periods))
        _stay_curves(idle, channel, False)
        _stay_curves(busy, channel, True)
    headings = (
        "Share of periods at least this long",
        "Chance of staying idle",
        "Chance of staying busy",
    )
    labels = "Length of the period (rows)", "Time idle so far (rows)", "Time busy so far (rows)"
    for top, bottom, heading, label in zip(rows[0], rows[-1], headings, labels, strict=True):
        top.set(title=heading)
        bottom.set(xlabel=label)
    rows[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1.15), ncol=2)
    rows[0, 2].legend(loc="upper left", bbox_to_anchor=(1, 1), title="Best fit in bold")
    cut = f" (the first {len(shown)} channels)" if len(shown) < len(channels) else ""
    figure.suptitle(literal(title) + cut)
    return figure
