"""`osa turnaround`: times the host between sensing and a burst."""

from typing import Any

import click

from ..errors import RunError
from ..flowgraphs.on_air import Transmitter
from ..radio.timing import advised_turnaround_s
from . import common, radios, running
from .request import BASIC, RADIO, SERVER, Request, options

_DEFAULT_S = 20


@click.command()
@common.slots_option
@options(RADIO, SERVER, BASIC)
@click.pass_context
def command(context: click.Context, /, **given: Any) -> None:
    """Measure the time from sensing to a burst being ready.

    Only the sensor is opened, and nothing is radiated. It runs for 20 seconds. With
    --server, the time includes the round trip to that server, unless the gate is native, as in
    usrp-fast. That gate is timed from the last sample that it had to listen to.
    """
    request = Request(**given)
    remote = context.get_parameter_source("server") != click.core.ParameterSource.DEFAULT
    with radios.devices(request, shared_air=False) as devices:
        slots = request.slots or round(_DEFAULT_S / devices.scenario.timing.mini_slot_s) + 1
        server = (request.server, request.keys) if remote else None
        graph = Transmitter(devices, request.job(slots, ""), "rehearse", server)
        summary = radios.run_transmitter(graph, devices)
    if not (measured := summary["turnaround"]):
        raise RunError("no burst was granted, so none was timed: run longer, or on a quieter band")
    advised = advised_turnaround_s(devices.scenario, request.radio, measured["p99_s"])
    result = {"turnaround": measured, "late": summary["late"], "advised_turnaround_s": advised}
    result |= {key: summary[key] for key in ("stale", "real_time", "interrupted") if key in summary}
    running.conclude(request, graph, radios.title(request, "turnaround"), result)
