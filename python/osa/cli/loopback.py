"""`osa loopback`: the link against the channel simulator."""

import time
from typing import Any

import click

from ..analysis import effects, inputs
from ..flowgraphs.loopback import Loopback
from ..flowgraphs.looped import DEFAULT_SLOTS, loopback_figures, notes_on
from . import air_options, common, running
from .request import AIR, BASIC, DECIDING, RECEIVING, SENDING, Request, options


@click.command()
@air_options.links_option
@options(AIR, SENDING, RECEIVING, DECIDING, BASIC)
@click.option("--realtime", is_flag=True, help="Run no faster than a radio would.")
def command(realtime: bool, links: int, **given: Any) -> None:
    """Run the whole link against the channel simulator.

    SCENARIO is a TOML file or a built-in name. The run lasts 2000 mini-slots, the whole trace,
    or until a file has arrived. With UDP ports it runs in real time, until Ctrl-C. With
    several links, the first carries the data and keeps the log, and the others send test packets.
    """
    request = Request(**given)
    request.require_both_ends()
    scenario, trace = request.inputs()
    fading = inputs.trace_states(request.fading_trace)
    if trace is None and fading is not None:
        scenario = inputs.fitted_to_fading(scenario, fading, described=bool(request.source))
    run = effects.Run(
        scenario, [scenario.scheduler.policy], trace is not None, fading is not None, links
    )
    for note in notes_on(run, inputs.gather(common.overrides(request.settings, {}), {})):
        common.warn(note)
    slots = air_options.run_length(
        request.slots, scenario, trace, 0 if request.send or request.udp_in else DEFAULT_SLOTS
    )
    title = f"loopback, {request.trace or scenario.name}, {scenario.scheduler.policy}"
    with common.chatter_to_stderr():
        graph = Loopback(
            scenario,
            request.job(slots, title),
            trace,
            realtime or bool(request.udp_in),
            fading,
            links,
        )
        began = time.monotonic()
        summary = running.run_loop(graph) | loopback_figures(graph)
    speed = summary["mini_slots"] * graph.plan.mini_slot_s / (time.monotonic() - began)
    running.conclude(request, graph, f"{title}: {speed:.1f} times real time", summary)
