"""`osa server`."""

from typing import Any

import click

from ..flowgraphs.server import Server
from ..net.wire import DEFAULT_ADDRESS
from . import common, running
from .request import BASIC, DECIDING, KEYS, SECONDS, Request, options


@click.command()
@click.option("--listen", default=DEFAULT_ADDRESS, show_default=True, help="The address to bind.")
@options(KEYS, SECONDS, DECIDING, BASIC)
def command(listen: str, **given: Any) -> None:
    """Take reports from `osa tx` and `osa rx`, and return schedules.

    SCENARIO must have the transmitter's channel count and mini_slots. It runs until Ctrl-C.
    Up to 16 links are kept off each other's channels, if each has its own link.id.
    """
    request = Request(**given)
    with common.chatter_to_stderr():
        graph = Server(request.inputs()[0], request.job(0, ""), listen, request.keys)
        server = graph.server
        click.echo(f"osa: listening on {server.address}", err=True)
        interrupted = running.run(
            graph,
            "Reports",
            lambda: (server.summary()["reports"], None),
            running.after(request.seconds),
        )
    running.conclude(request, graph, "server", server.summary() | {"interrupted": interrupted})
