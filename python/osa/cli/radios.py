"""What the commands that open radios share."""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..flowgraphs.on_air import Mode, Transmitter
from ..radio import virtual
from ..radio.devices import Devices
from ..radio.timing import RADIOS, fit_timing
from . import common, running
from .request import Request

_SENSOR_PATIENCE_S, _SENSOR_PATIENCE_SLOTS = 60, 100


@contextlib.contextmanager
def devices(request: Request, shared_air: bool) -> Iterator[Devices]:
    """Every refusal comes before a device is opened."""
    scenario, trace = request.inputs()
    scenario = fit_timing(scenario, request.radio)
    if request.transmit and not scenario.band.center_hz:
        raise InputError(
            "--transmit needs an explicit frequency that you may use: "
            "give --frequency HZ, or center_hz under [band]"
        )
    if (request.send or request.udp_in) and not request.transmit:
        raise InputError("nothing is sent without --transmit")
    if not request.virtual and (request.air or request.faults or request.trace):
        raise InputError("--air, --fault and --trace describe the virtual air, and need --virtual")
    faults = common.overrides(request.faults, {}, "--fault", "overflow_every_s=2")
    with contextlib.ExitStack() as held:
        held.enter_context(running.chatter_to_stderr())
        air = None
        if request.virtual:
            directory = request.air or (
                "" if shared_air else held.enter_context(tempfile.TemporaryDirectory())
            )
            air = virtual.virtual_air(scenario.plan(), scenario, trace, request.seed, directory)
        yield Devices(request.radio, scenario, air, faults)


def title(request: Request) -> str:
    return ("virtual " if request.virtual else "") + RADIOS[request.radio]


def mode(request: Request) -> Mode:
    return "transmit" if request.transmit else "listen"


def run_transmitter(graph: Transmitter, opened: Devices) -> dict[str, Any]:
    patience_s = max(_SENSOR_PATIENCE_S, _SENSOR_PATIENCE_SLOTS * graph.plan.mini_slot_s)
    summary = running.run_loop(graph, patience_s)
    if opened.air:
        summary["collisions"] = virtual.collisions(opened.air.directory, graph.plan)
        summary["collision_rate"] = summary["collisions"] / max(summary["sent"], 1)
    return summary
