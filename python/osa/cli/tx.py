"""`osa tx`: the sensor and transmitter of a link with a server."""

from typing import Any

import click

from ..flowgraphs.on_air import Transmitter
from . import radios, running
from .request import BASIC, RADIO, SENDING, SERVER, TRANSMIT, Request, options


@click.command()
@options(RADIO, TRANSMIT, SERVER, SENDING, BASIC)
def command(**given: Any) -> None:
    """Sense, and transmit as `osa server` schedules."""
    request = Request(**given)
    title = radios.title(request, "transmitter")
    with radios.devices(request, shared_air=True) as devices:
        job, server = request.job(request.slots or 0, title), (request.server, request.keys)
        graph = Transmitter(devices, job, radios.mode(request), server)
        summary = radios.run_transmitter(graph, devices)
    running.conclude(request, graph, title, summary)
