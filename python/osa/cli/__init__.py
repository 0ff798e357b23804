"""The `osa` command. Each subcommand is the `command` of the module with its name."""

import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .. import __version__
from ..errors import InputError, RunError
from ..files import printable
from ..missing import explained
from .help_pages import PlainCommand, write_names

# Our matrices are tiny, and BLAS threads would only spin on the cores that the flowgraph needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_SHARED_MODULES = ("air_options", "common", "help_pages", "radios", "request", "running")
# A closing terminal sends its signal twice. The second must not break off the clean-up.
_CLEAN_UP_S = 5.0


class _Stopped(KeyboardInterrupt):
    """SIGTERM or SIGHUP, which unwind a command as Ctrl-C does. The argument is the signal."""


@contextlib.contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Raises `_Stopped` on SIGTERM and SIGHUP, unless they are ignored, as under nohup."""
    process = os.getpid()
    deaf_until = 0.0

    def stop(number: int, _: object) -> None:
        nonlocal deaf_until
        if os.getpid() != process:
            # A forked worker inherits this handler, but has nothing of its own to clean up.
            os._exit(128 + number)
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _CLEAN_UP_S
            raise _Stopped(number)

    handled = []
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, stop)
                handled.append(number)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


class _Commands(click.Group):
    """Imports a subcommand only when it is used, so that `osa doctor` survives a broken install."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
        return sorted(name for name in names if name not in _SHARED_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        # Importing makes many objects and no garbage.
        gc.disable()
        try:
            module = importlib.import_module(f".{cmd_name}", __name__)
        except ImportError as error:
            reason = str(explained(cmd_name, error)).replace(f"osa.{cmd_name}", f"`osa {cmd_name}`")
            raise ImportError(reason) from error
        finally:
            gc.enable()
        return PlainCommand(cmd_name, module.command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each command's first line of help, whole. One that cannot be imported is marked."""
        rows = []
        for name in self.list_commands(ctx):
            try:
                command = self.get_command(ctx, name)
                rows.append((name, command.get_short_help_str(200) if command else ""))
            except ImportError:
                rows.append((name, "Not available in this install. Run it to see why."))
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with contextlib.suppress(ImportError):
            write_names(formatter, scenarios=True, policies=True)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().main(*args, **kwargs)
        except (InputError, RunError, ImportError) as error:
            remedy = "; run `osa doctor`" if isinstance(error, ImportError) else ""
            click.echo(f"osa: {printable(error)}{remedy}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)

    def invoke(self, ctx: click.Context) -> object:
        try:
            with _unwinding_on_signals():
                return super().invoke(ctx)
        except click.ClickException as error:
            error.message = printable(error.message)
            raise
        except MemoryError:
            raise RunError("out of memory: give a smaller input, or allow more") from None
        except KeyboardInterrupt as stop:
            # After SIGHUP there may be no terminal to write to.
            with contextlib.suppress(OSError):
                click.echo("osa: interrupted", err=True)
            ctx.exit(128 + (stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gr-osa")
def main() -> None:
    """Opportunistic spectrum access for GNU Radio."""
    # For a policy named as module:Class. Last, so that the user's files shadow nothing.
    sys.path.append(os.getcwd())
