import time
from pathlib import Path

import click

from ..flowgraphs.loopback import Loopback
from . import common, running

DEFAULT_SLOTS = 2000


@click.command()
@common.scenario_argument
@common.trace_option
@click.option("--policy", help="A built-in policy, or module:Class.")
@common.slots_option
@common.mini_slots_option
@common.seed_option
@common.set_option
@common.json_option
def command(
    source: str | None,
    trace: Path | None,
    policy: str | None,
    slots: int | None,
    mini_slots: int | None,
    seed: int,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Run the whole link against the channel simulator.

    SCENARIO is a TOML file or a built-in name. The run lasts 2000 mini-slots, or the whole trace.
    """
    flags = {"scheduler.policy": policy, "timing.mini_slots": mini_slots}
    scenario, states = common.load_inputs(source, settings, flags, trace)
    slots = common.run_length(slots, states, DEFAULT_SLOTS)
    with running.chatter_to_stderr():
        graph = Loopback(scenario, slots, seed, states)
        began = time.monotonic()
        interrupted = running.run(
            graph, "Mini-slots", slots, lambda: graph.monitor.tally.mini_slots
        )
    summary = graph.monitor.summary() | {"policy": scenario.scheduler.policy}
    summary["interrupted"] = interrupted
    if as_json:
        common.print_json(summary)
    else:
        speed = summary["mini_slots"] * graph.plan.mini_slot_s / (time.monotonic() - began)
        title = f"{trace or scenario.name}: {summary['policy']}, {speed:.1f} times real time"
        running.print_summary(title, summary, graph.plan)
    if interrupted:
        raise SystemExit(running.INTERRUPTED)
