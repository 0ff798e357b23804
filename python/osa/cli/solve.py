"""`osa solve`: a small scenario's exact values."""

import click

from ..analysis.solved import solve
from . import common

_JSON_KEYS = ("values", "first_action", "q_values", "indexable", "states")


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
    with common.warnings_as_lines():
        given = common.overrides(settings, {})
        solved = solve(source, mini_slots=mini_slots, settings=given, table=table)
    if as_json:
        keys = [*_JSON_KEYS, "truncation_error"] if table else _JSON_KEYS
        common.print_json({key: getattr(solved, key) for key in keys})
        return
    scenario, optimal = solved.scenario, solved.values["optimal"]
    common.print_table(
        f"{scenario.name}: discounted packets over {scenario.scheduler.horizon} control slots",
        ("Policy", "Value", "Of optimal"),
        [
            (name, f"{value:.6f}", f"{value / optimal:.2%}" if optimal else "-")
            for name, value in solved.values.items()
        ],
    )
    action = solved.first_action
    channels = enumerate(zip(solved.q_values, solved.indexable, strict=True))
    common.print_table(
        f"First action: {'wait' if action is None else f'use ch{action}'}",
        ("Channel", "Q-value", "Indexable"),
        [
            (f"ch{i}", "busy" if q is None else f"{q:.6f}", "yes" if ok else "no")
            for i, (q, ok) in channels
        ],
    )
    if table:
        click.echo(f"Truncation error of the stationary table: {solved.truncation_error:.2g}")
