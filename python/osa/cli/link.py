"""`osa link`: both ends on radios, in one process."""

from typing import Any

import click

from ..flowgraphs.on_air import Link
from . import radios, running
from .request import BASIC, DECIDING, RADIO, RECEIVING, SENDING, TRANSMIT, Request, options


@click.command()
@options(RADIO, TRANSMIT, SENDING, RECEIVING, DECIDING, BASIC)
def command(**given: Any) -> None:
    """Run the whole link on radios, in one process.

    Without --transmit it only senses and schedules. SCENARIO adds to the radio's ready scenario.
    """
    request = Request(**given)
    request.require_both_ends()
    title = radios.title(request, "link")
    with radios.devices(request, shared_air=False) as devices:
        graph = Link(devices, request.job(request.slots or 0, title), radios.mode(request))
        summary = radios.run_transmitter(graph, devices)
    running.conclude(request, graph, title, summary)
