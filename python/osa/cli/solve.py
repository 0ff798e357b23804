from typing import Any

import click
import numpy as np

from ..formats.settings import Scenario
from ..policy.arm import Arm
from ..policy.index import AGES, BELIEFS
from ..policy.protocol import Setup
from ..solver.exact import Problem, Solver, greedy_ranking
from ..solver.finite_planner import planner_ranking
from ..solver.genie import check_genie_size, genie_value
from ..solver.optimal import Optimal
from ..solver.whittle import whittle_index
from . import common

_MAX_INDEX_SWEEPS = 100


def _solve(scenario: Scenario) -> dict[str, Any]:
    settings, mini_slots = scenario.scheduler, scenario.timing.mini_slots
    problem = Problem(
        scenario.channels,
        mini_slots,
        settings.horizon,
        settings.discount,
        settings.all_busy == "stop",
    )
    solver = Solver(problem)
    check_genie_size(problem)
    optimal, q_values = solver.optimal()
    idle = {channel: value for channel, value in enumerate(q_values) if value is not None}
    sweeps = min(settings.horizon, _MAX_INDEX_SWEEPS)
    arms = [Arm(channel, mini_slots, AGES, 4 * BELIEFS) for channel in scenario.channels]
    return {
        "values": {
            "optimal": optimal,
            "greedy": solver.value(greedy_ranking),
            "random": solver.value(None),
            "genie": genie_value(problem),
            "planner": solver.value(planner_ranking(problem)),
        },
        "first_action": max(idle, key=idle.__getitem__, default=None),
        "q_values": q_values,
        "indexable": [whittle_index(arm, settings.discount, sweeps)[1] for arm in arms],
        "states": solver.states,
    }


def _truncation_error(scenario: Scenario) -> float:
    setup = Setup(
        channels=len(scenario.channels),
        mini_slots=scenario.timing.mini_slots,
        discount=scenario.scheduler.discount,
        rng=np.random.default_rng(0),
        known=scenario.channels,
    )
    return Optimal(setup).truncation_error


@click.command()
@click.argument("source", metavar="SCENARIO")
@click.option("--table", is_flag=True, help="Also give the truncation error of policy `optimal`.")
@common.mini_slots_option
@common.set_option
@common.json_option
def command(
    source: str, table: bool, mini_slots: int | None, settings: tuple[str, ...], as_json: bool
) -> None:
    """Compute a small scenario's exact values."""
    scenario, _ = common.load_inputs(source, settings, {"timing.mini_slots": mini_slots})
    with scenario.naming_errors():
        result = _solve(scenario)
        if table:
            result["truncation_error"] = _truncation_error(scenario)
    if as_json:
        common.print_json(result)
        return
    optimal = result["values"]["optimal"]
    common.print_table(
        f"{scenario.name}: discounted packets over {scenario.scheduler.horizon} control slots",
        ("Policy", "Value", "Of optimal"),
        [
            (name, f"{value:.6f}", f"{value / optimal:.2%}" if optimal else "-")
            for name, value in result["values"].items()
        ],
    )
    action = result["first_action"]
    channels = enumerate(zip(result["q_values"], result["indexable"], strict=True))
    common.print_table(
        f"First action: {'wait' if action is None else f'use ch{action}'}",
        ("Channel", "Q-value", "Indexable"),
        [
            (f"ch{i}", "busy" if q is None else f"{q:.6f}", "yes" if ok else "no")
            for i, (q, ok) in channels
        ],
    )
    if table:
        click.echo(f"Truncation error of the stationary table: {result['truncation_error']:.2g}")
