"""`osa compare`: policies side by side."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ..analysis.compare import MAX_JOBS, MAX_RUNS, compare
from ..analysis.compared import Compared, Figures, Point
from ..analysis.tabular import describe_settings
from ..errors import InputError
from ..files import require_distinct, require_writable
from ..sim.oracles import ORACLES
from . import air_options, common


def _sweep(options: Iterable[str]) -> dict[str, list[Any]]:
    sweep = {}
    for option in options:
        key, _, listed = option.partition("=")
        key, parts = key.strip().lower(), [part.strip() for part in listed.split(",")]
        if not all(parts):
            raise InputError(f"--sweep {option}: write KEY=A,B,C, such as timing.mini_slots=2,4,8")
        if key in sweep:
            raise InputError(f"--sweep {key} is given twice: list all its values in one")
        # Values that are tables hold commas of their own.
        values = common.parse_value(f"[{listed}]")
        sweep[key] = values if isinstance(values, list) else list(map(common.parse_value, parts))
    return sweep


def _point_json(point: Point) -> dict[str, Any]:
    policies = {name: figures._asdict() for name, figures in point.policies.items()}
    for figures in policies.values():
        if figures["links"] is None:
            del figures["links"]
    return {"mini_slots": point.mini_slots, "policies": policies, "bound": point.bound}


def _json(compared: Compared) -> dict[str, Any]:
    result = _point_json(compared.points[0]) | {
        "scenario": compared.scenario.name,
        "seed": compared.seed,
        "seeds": compared.seeds,
        "version": compared.version,
        "warnings": compared.warnings,
    }
    if keys := list(compared.points[0].values):
        points = [
            {
                "value": point.values[keys[0]] if len(keys) == 1 else list(point.values.values()),
                "values": point.values,
                **_point_json(point),
            }
            for point in compared.points
        ]
        result["sweep"] = {"key": ", ".join(keys), "keys": keys, "points": points}
    return result


def _row(name: str, figures: Figures, is_first: bool) -> list[str]:
    difference = f"{figures.difference:+.4f} ±{figures.difference_ci95:.4f}"
    return [
        f"{name} (sees the truth)" if name in ORACLES else name,
        f"{figures.throughput:.4f} ±{figures.ci95:.4f}",
        "" if is_first else f"tie {difference}" if figures.tie else difference,
        f"{figures.collision_rate:.2%}",
    ]


def _print(title: str, point: Point) -> None:
    policies = point.policies
    first = next(iter(policies))
    ranked = sorted(policies.items(), key=lambda item: -item[1].throughput)
    rows = [_row(name, figures, name == first) for name, figures in ranked]
    if point.bound is not None:
        rows.append(["bound without the truth", f"{point.bound:.4f}{'':8}", "", ""])
    if point.values:
        title = f"{title}, {describe_settings(point.values)}"
    columns = "Policy", "Throughput ±95%", f"Against {first}", "Collisions"
    common.print_table(title, columns, rows)
    shares = [
        (
            name,
            number,
            f"{link['throughput']:.4f} ±{link['ci95']:.4f}",
            f"{link['peer_collision_rate']:.2%}",
        )
        for name, figures in ranked
        for number, link in enumerate(figures.links or ())
    ]
    if shares:
        columns = "Policy", "Link", "Throughput ±95%", "Met a peer"
        common.print_table("Each link; link 0 is the one above", columns, shares)


@click.command()
@common.scenario_argument
@common.trace_option
@common.trace_step_option
@air_options.fading_trace_option
@air_options.links_option
@click.option("--policy", "named", multiple=True, help="A policy to run; repeat for several.")
@common.slots_option
@common.mini_slots_option
@common.seed_option
@click.option(
    "--seeds",
    type=click.IntRange(1, MAX_RUNS),
    default=1,
    show_default=True,
    help="Run so many seeds, counting from --seed.",
)
@common.max_collision_option
@common.load_model_option
@common.set_option
@click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Run each value of a scenario key; repeat for every combination of several keys.",
)
@click.option(
    "--jobs", type=click.IntRange(1, MAX_JOBS), help="Local processes; by default one a core."
)
@click.option("--dask", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@common.plot_option
@click.option("--csv", type=common.FILE, help="Write the figures as a table.")
@common.json_option
def command(
    source: str | None,
    trace_step: float | None,
    named: tuple[str, ...],
    settings: tuple[str, ...],
    sweep: tuple[str, ...],
    csv: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Compare policies on the same random draws, without samples.

    Each runs for 20000 mini-slots, or the whole trace. Throughput is good packets per mini-slot.
    Each policy's difference from the first has a paired 95% interval, within which it is a tie.
    """
    for other in (
        source,
        *(options[key] for key in ("trace", "fading_trace", "load_model", "plot")),
    ):
        require_distinct(csv, other)
    require_writable(csv)
    with common.warnings_as_lines(), common.progress_bar() as bar:
        task = bar.add_task("Runs", total=None)
        compared = compare(
            source,
            policies=",".join(named) or None,
            trace_step_s=trace_step,
            settings=common.overrides(settings, {}),
            sweep=_sweep(sweep),
            progress=lambda done, total: bar.update(
                task, completed=done, total=total, refresh=True
            ),
            **options,
        )
    if csv:
        compared.to_csv(csv)
    if as_json:
        common.print_json(_json(compared))
        return
    for point in compared.points:
        _print(compared.title(), point)
