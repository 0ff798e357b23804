from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from ..analysis.compare import DEFAULT_POLICIES, compare, dask_workers, local_workers
from ..errors import InputError
from ..files import require_writable
from ..formats.scenario import load_scenario
from ..registry import find_policy
from ..sim.oracles import ORACLES
from . import common

DEFAULT_SLOTS = 20_000
MAX_POINTS = 1000


def _policies(named: Sequence[str], own: str) -> list[str]:
    """Naming only policies of one's own adds them to the usual ones."""
    names = [name.strip() for given in named for name in given.split(",")]
    if all(":" in name for name in names):
        names = [*DEFAULT_POLICIES, own, *names]
    names = [name if ":" in name else name.lower() for name in names]
    for name in names:
        if name not in ORACLES:
            find_policy(name)
    return list(dict.fromkeys(names))


def _sweep_points(sweep: str) -> tuple[str, list[Any]]:
    key, _, listed = sweep.partition("=")
    values = [common.parse_value(value.strip()) for value in listed.split(",")]
    if not listed or len(values) > MAX_POINTS:
        raise InputError(f"--sweep takes KEY=A,B,C with at most {MAX_POINTS} values")
    if key.strip().lower() == "scheduler.policy":
        raise InputError("--sweep scheduler.policy: name the policies with --policy")
    return key.strip(), values


def _print(title: str, point: Mapping[str, Any]) -> None:
    ranked = sorted(point["policies"].items(), key=lambda item: -item[1]["throughput"])
    rows = [
        (
            name + " (sees the truth)" * (name in ORACLES),
            f"{figures['throughput']:.4f}",
            f"±{figures['ci95']:.4f}",
            f"{figures['collision_rate']:.2%}",
        )
        for name, figures in ranked
    ]
    if point["bound"] is not None:
        rows.append(("bound without the truth", f"{point['bound']:.4f}", "", ""))
    common.print_table(title, ("Policy", "Throughput", "95% interval", "Collisions"), rows)


@click.command()
@common.scenario_argument
@common.trace_option
@click.option("--policy", "named", multiple=True, help="A policy to run; repeat for several.")
@common.slots_option
@common.mini_slots_option
@common.seed_option
@common.max_collision_option
@common.load_model_option
@common.set_option
@click.option("--sweep", metavar="KEY=A,B,C", help="Repeat for each value of a scenario key.")
@click.option("--jobs", type=click.IntRange(1, 512), help="Local processes; by default one a core.")
@click.option("--dask", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@common.plot_option
@common.json_option
def command(
    source: str | None,
    trace: Path | None,
    named: tuple[str, ...],
    slots: int | None,
    mini_slots: int | None,
    seed: int,
    max_collision: float | None,
    load_model: Path | None,
    settings: tuple[str, ...],
    sweep: str | None,
    jobs: int | None,
    dask: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Compare policies on the same random draws, at slot level.

    Each runs for 20000 mini-slots, or the whole trace.
    """
    if plot:
        from ..analysis import plots  # Matplotlib is slow to import.

        plots.plot_format(plot)
        require_writable(plot)
    flags = {"timing.mini_slots": mini_slots, "scheduler.max_collision": max_collision}
    scenario, states = common.load_inputs(source, settings, flags, trace)
    scenarios = [scenario]
    if sweep:
        key, values = _sweep_points(sweep)
        fixed, width = (
            common.overrides(settings, flags),
            None if states is None else states.shape[1],
        )
        scenarios = [load_scenario(source, fixed | {key: value}, width) for value in values]
    scenarios = [common.with_prior(one, load_model) for one in scenarios]
    policies = _policies(named, scenario.scheduler.policy)
    slots = common.run_length(slots, states, DEFAULT_SLOTS)

    with (
        dask_workers(dask) if dask else local_workers(jobs) as workers,
        common.progress_bar() as bar,
    ):
        task = bar.add_task("Runs", total=len(scenarios) * len(policies))
        points = compare(
            workers,
            scenarios,
            policies,
            slots,
            seed,
            states,
            lambda: bar.update(task, advance=1, refresh=True),
        )
    title = f"{trace or scenario.name}: {slots} mini-slots"
    result = {"mini_slots": slots, **points[0]}
    if sweep:
        points = [{"value": value, **point} for value, point in zip(values, points, strict=True)]
        result["sweep"] = {"key": key, "points": points}
    if plot:
        plots.save(
            plots.sweep(key, points, title) if sweep else plots.comparison(result, title), plot
        )
    if as_json:
        common.print_json(result)
        return
    for point in points:
        _print(f"{title}, {key} = {point['value']}" if sweep else title, point)
