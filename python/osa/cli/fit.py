"""`osa fit`: a trace's statistics and laws, and the mini-slot that its gaps allow."""

from pathlib import Path
from typing import Any

import click

from ..analysis.fitted import fit
from ..analysis.slot_length import DEFAULT_MAX_COLLISION
from . import common


@click.command()
@click.argument("trace", type=common.FILE)
@click.option("--out", type=common.FILE, help="Write the fitted laws as a scenario.")
@common.plot_option
@common.trace_step_option
@click.option(
    "--mini-slot",
    "mini_slot_s",
    type=common.POSITIVE,
    metavar="SECONDS",
    help="Say if the gaps are too short for this mini-slot.",
)
@click.option(
    "--max-collision",
    default=DEFAULT_MAX_COLLISION,
    show_default=True,
    help="The share of packets that may collide at the recommended mini-slot.",
)
@common.json_option
def command(trace: Path, trace_step: float | None, as_json: bool, **options: Any) -> None:
    """Survey a trace: find each channel's occupancy law, and recommend a mini-slot."""
    fitted = fit(trace, trace_step_s=trace_step, **options)
    for warning in fitted.warnings:
        common.warn(f"{trace}: {warning}")
    if as_json:
        common.print_json(
            {
                "mini_slots": fitted.mini_slots,
                "channels": fitted.channels,
                "trace_step_s": fitted.trace_step_s,
                "recommended_mini_slot_s": fitted.recommended_mini_slot_s,
                "risks": [risk._asdict() for risk in fitted.risks],
                "warnings": fitted.warnings,
            }
        )
        return
    for title, (columns, cells) in fitted.tables().items():
        common.print_table(title, columns, cells)
    click.echo(fitted.advice())
