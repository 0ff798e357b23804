"""Options and output that the commands share."""

import contextlib
import ctypes
import json
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from ..analysis import inputs
from ..errors import InputError
from ..files import printable
from ..files import require_distinct as require_distinct
from ..formats.scenario import load_scenario
from ..formats.settings import Scenario
from ..formats.toml_text import parse_toml
from ..model.arrays import States
from ..model.plan import MAX_MINI_SLOTS


class _Positive(click.ParamType):
    """A finite number above zero."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value} is not a positive number", param, ctx)
        return number


FILE = click.Path(dir_okay=False, path_type=Path)
POSITIVE = _Positive()
MAX_SLOTS = inputs.MAX_SLOTS

scenario_argument = click.argument("source", metavar="[SCENARIO]", required=False)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
trace_option = click.option("--trace", type=FILE, help="Primary users follow this occupancy trace.")
trace_step_option = click.option(
    "--trace-step",
    type=POSITIVE,
    metavar="SECONDS",
    help="A row of the trace lasts this long, whatever the mini-slot.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, inputs.MAX_SEED),
    default=0,
    show_default=True,
    help="One seed gives one result.",
)
slots_option = click.option("--slots", type=click.IntRange(1, MAX_SLOTS), help="Mini-slots to run.")
mini_slots_option = click.option(
    "--mini-slots", type=click.IntRange(1, MAX_MINI_SLOTS), help="Mini-slots per control slot (K)."
)
max_collision_option = click.option(
    "--max-collision",
    type=float,
    metavar="SHARE",
    help="The share of packets that may meet a primary user.",
)
load_model_option = click.option("--load-model", type=FILE, help="Start learning from this model.")
plot_option = click.option("--plot", type=FILE, help="Draw a figure: a .png, .svg or .pdf file.")
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a scenario key, such as air.snr_db=12.",
)


def warn(text: object) -> None:
    """Prints a line on standard error, with any control characters spelled out."""
    click.echo(f"osa: {printable(text)}", err=True)


def warn_if_empty(source: str | Path | None) -> None:
    for note in inputs.emptiness(source):
        warn(note)


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Prints the Python interface's warnings as the command's own, when they are given."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", inputs.InputWarning)
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if category is inputs.InputWarning:
                warn(message)
            else:
                usual(message, category, *place)

        warnings.showwarning = show  # type: ignore[assignment]
        yield


def parse_value(text: str) -> Any:
    """A TOML value; a bare word is text."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        return text


def overrides(
    settings: Iterable[str],
    flags: Mapping[str, Any],
    option: str = "--set",
    example: str = "timing.mini_slots=8",
) -> dict[str, Any]:
    """`flags` maps scenario keys to options, None where not given."""
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{option} {setting}: write KEY=VALUE, such as {example}")
        values[key.strip()] = parse_value(text.strip())
    return values | {key: value for key, value in flags.items() if value is not None}


def load_inputs(
    source: str | None,
    settings: Iterable[str],
    flags: Mapping[str, Any],
    trace_path: Path | None = None,
    base: str | None = None,
) -> tuple[Scenario, States | None]:
    """The scenario with its overrides and, if there is one, the trace that sets its channels."""
    trace, step_s = inputs.states_and_step(trace_path)
    width = None if trace is None else trace.shape[1]
    scenario = load_scenario(source, overrides(settings, flags), width, base)
    for note in (*inputs.emptiness(source), *inputs.time_scale(step_s, scenario)):
        warn(note)
    return scenario, trace


def with_prior(scenario: Scenario, model: Path | None) -> Scenario:
    """The scenario, set to start learning from the channels of the scenario file `model`."""
    scenario = inputs.with_prior(scenario, model)
    warn_if_empty(model)
    return scenario


@contextlib.contextmanager
def chatter_to_stderr() -> Iterator[None]:
    """GNU Radio and the drivers log to standard output, which must hold only our result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def console(stderr: bool = False) -> Console:
    """Markup is off, so that users' file names and text are printed as they are."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def progress_bar() -> Progress:
    """On standard error, and only on a terminal."""
    errors = console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Even a disabled bar prints a blank line when it ends.
    quiet = errors.quiet = not errors.is_terminal
    return Progress(*columns, console=errors, transient=True, auto_refresh=False, disable=quiet)


def print_json(result: Mapping[str, Any]) -> None:
    click.echo(json.dumps(result, allow_nan=False))


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is set left and the rest right. Empty column names mean no heading row."""
    table = Table(box=box.SIMPLE_HEAD, show_header=any(columns), show_edge=False)
    for index, name in enumerate(columns):
        table.add_column(printable(name), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    output = console()
    output.print(printable(title), style="bold", soft_wrap=True)
    output.print(table)
    output.print()
