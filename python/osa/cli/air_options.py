"""Options that describe the simulated air, for commands with or without samples."""

import click

from ..formats.settings import Scenario
from ..formats.tables.air import MAX_LINKS
from ..model.arrays import States
from ..sim.world import trace_slots
from .common import FILE

BACKGROUND_NOTE = (
    "the background has no ground truth: its signals count as false alarms when they are sensed, "
    "and cost packets, but are in neither the collisions nor primary_hit"
)

fading_trace_option = click.option(
    "--fading-trace", type=FILE, help="Fading follows this trace: 1 where a packet gets through."
)
links_option = click.option(
    "--links", type=click.IntRange(1, MAX_LINKS), default=1, help="Links that share the band."
)


def run_length(slots: int | None, scenario: Scenario, trace: States | None, default: int) -> int:
    """A trace is played once at most: a learner would profit from seeing it again."""
    if trace is None:
        return slots or default
    lasts = trace_slots(scenario, trace)
    if slots and slots > lasts:
        click.echo(f"osa: the trace ends after {lasts} mini-slots", err=True)
    return min(slots or lasts, lasts)
