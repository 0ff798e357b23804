"""Options that describe the simulated air, for commands with or without samples."""

import click

from ..analysis import inputs
from ..analysis.effects import BACKGROUND_NOTE as BACKGROUND_NOTE
from ..formats.settings import Scenario
from ..formats.tables.air import MAX_LINKS
from ..model.arrays import States
from .common import FILE, warn

fading_trace_option = click.option(
    "--fading-trace", type=FILE, help="Fading follows this trace: 1 where a packet gets through."
)
links_option = click.option(
    "--links",
    type=click.IntRange(1, MAX_LINKS),
    default=1,
    show_default=True,
    help="Links that share the band.",
)


def run_length(slots: int | None, scenario: Scenario, trace: States | None, default: int) -> int:
    """As `inputs.run_length`, with its note printed."""
    length, notes = inputs.run_length(slots, scenario, trace, default)
    for note in notes:
        warn(note)
    return length
