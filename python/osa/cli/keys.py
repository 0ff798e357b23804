"""`osa keys`."""

from pathlib import Path

import click

from ..net.keys import make_keys
from . import common


@click.command()
@click.argument("directory", type=click.Path(file_okay=False, path_type=Path))
@common.json_option
def command(directory: Path, as_json: bool) -> None:
    """Make the CURVE keys for a server and its clients."""
    paths = make_keys(directory)
    if as_json:
        common.print_json({"files": list(map(str, paths))})
        return
    click.echo(
        f"Keys are in {directory}. Give each host a directory with its two files, as --keys:\n"
        "  the server:  server.key_secret and client.key\n"
        "  tx and rx:   client.key_secret and server.key"
    )
