"""`osa loopback`: the link against the channel simulator."""

import time
from typing import Any

import click

from ..blocks.knowledge import load_states
from ..flowgraphs.loopback import Loopback
from ..solver.optimal import Optimal
from . import air_options, common, running
from .request import AIR, BASIC, DECIDING, RECEIVING, SENDING, Request, options

DEFAULT_SLOTS = 2000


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
            load_states(request.fading_trace),
            links,
        )
        began = time.monotonic()
        summary = running.run_loop(graph) | {"policy": scenario.scheduler.policy}
    if isinstance(policy := graph.decider.loop.scheduler.policy, Optimal):
        summary["truncation_error"] = policy.truncation_error
    if links > 1:
        summary["links"] = graph.link_summaries()
        summary["peer_collision_rate"] = summary["links"][0]["peer_collision_rate"]
    if scenario.air.background:
        summary["notes"] = [air_options.BACKGROUND_NOTE]
        common.warn(air_options.BACKGROUND_NOTE)
    speed = summary["mini_slots"] * graph.plan.mini_slot_s / (time.monotonic() - began)
    running.conclude(request, graph, f"{title}: {speed:.1f} times real time", summary)
