"""The `osa` command. Each subcommand is the `command` of the module with its name."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

import click

from .. import __version__
from ..errors import InputError, RunError

# Our matrices are tiny, and BLAS threads would only spin on the cores that the flowgraph needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_SHARED_MODULES = ("air_options", "common", "radios", "request", "running")


class _Commands(click.Group):
    """Imports a subcommand only when it is used, so that `osa doctor` survives a broken install."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
        return sorted(name for name in names if name not in _SHARED_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f".{cmd_name}", __name__).command
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().main(*args, **kwargs)
        except (InputError, RunError, ImportError) as error:
            remedy = "; run `osa doctor`" if isinstance(error, ImportError) else ""
            click.echo(f"osa: {error}{remedy}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("osa: interrupted", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gr-osa")
def main() -> None:
    """Opportunistic spectrum access for GNU Radio."""
    # For a policy named as module:Class. Last, so that the user's files shadow nothing.
    sys.path.append(os.getcwd())
