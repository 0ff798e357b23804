"""`osa report`: a run log as an HTML page."""

from pathlib import Path

import click

from ..analysis.history import History
from ..files import printable, replacing
from . import common


@click.command()
@click.argument("log", type=common.FILE)
@click.option(
    "--out", type=common.FILE, help="The page to write; by default the log's name, .html."
)
@common.json_option
def command(log: Path, out: Path | None, as_json: bool) -> None:
    """Make an HTML page from a run log."""
    out = out or log.with_suffix(".html")
    common.require_distinct(log, out)
    with replacing(out) as partial:
        history = History(log)
        # Matplotlib is slow to import, and a refusal should not wait for it.
        from ..analysis.report import page

        partial.write_text(page(history, log.name), encoding="utf-8", errors="replace")
    if as_json:
        common.print_json(
            history.tally.summary() | {"complete": history.complete, "page": str(out)}
        )
    else:
        click.echo(printable(out))
