"""`osa paper`: the paper's tables and plot."""

from pathlib import Path
from typing import Any

import click

from ..analysis.paper import COLUMNS, paper_tables
from . import common

_HEADINGS = ("genie - optimal", "% of genie", "optimal - random", "% of optimal")
_DEFAULT_PLOT = Path("idle-probability.png")


def _cell(row: dict[str, Any], column: str) -> str:
    digits = 3 if column.endswith("percent") else 4
    return (
        f"{row[column]:.{digits}f}\n({row['printed'][column]:g}){'*' * (column in row['differs'])}"
    )


@click.command()
@common.plot_option
@common.json_option
def command(plot: Path | None, as_json: bool) -> None:
    """Reproduce the paper's tables and its plot of idle probability.

    Without --plot or --json, the plot goes to idle-probability.png if no such file exists.
    """
    if not (plot or as_json or _DEFAULT_PLOT.exists()):
        plot = _DEFAULT_PLOT
    tables = paper_tables()
    if plot:
        from ..analysis import plots  # Matplotlib is slow to import.

        plots.save(plots.idle_probability(), plot)
    if as_json:
        common.print_json({"tables": tables})
        return
    for name, rows in tables.items():
        common.print_table(
            f"Table {name}: computed, and (as printed)",
            (
                "Row",
                "optimal",
                *(heading.replace(" - ", "\n- ").replace(" of ", " of\n") for heading in _HEADINGS),
            ),
            [(r["row"], f"{r['optimal']:.4f}", *(_cell(r, c) for c in COLUMNS)) for r in rows],
        )
    for row in (row for rows in tables.values() for row in rows):
        for column, reason in row["differs"].items():
            click.echo(f"* {row['row']}, {_HEADINGS[COLUMNS.index(column)]}: {reason}.")
    if plot:
        click.echo(f"\nIdle probability against age: {plot}")
