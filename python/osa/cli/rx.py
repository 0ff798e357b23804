"""`osa rx`: the receiver of a link with a server."""

from typing import Any

import click

from ..blocks.link.files import file_receiver
from ..flowgraphs.on_air import Receiver
from . import radios, running
from .request import BASIC, RADIO, RECEIVING, SECONDS, SERVER, Request, options

# A sender that missed the last acknowledgement gets this long to ask again.
_LINGER_S = 30


@click.command()
@options(RADIO, SERVER, RECEIVING, SECONDS, BASIC)
def command(**given: Any) -> None:
    """Receive on every channel, and report to `osa server`.

    It runs until Ctrl-C, or until the file has arrived.
    """
    request = Request(**given)
    with radios.devices(request, shared_air=True) as devices:
        graph = Receiver(devices, request.job(0, ""), (request.server, request.keys))
        data_sink, reporter, over = graph.data_sink, graph.reporter, running.after(request.seconds)
        interrupted = running.run(
            graph,
            "Packets",
            lambda: (reporter.good, None),
            lambda: over()
            or (isinstance(data_sink, file_receiver) and data_sink.is_done(_LINGER_S)),
        )
    summary = {"good": reporter.good, "bad": reporter.bad, "interrupted": interrupted}
    running.conclude(request, graph, radios.title(request, "receiver"), summary)
