"""What the commands that open radios share."""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..flowgraphs.on_air import Mode, Transmitter
from ..radio import harm, tuning, virtual
from ..radio.devices import Devices
from ..radio.timing import RADIOS, fit_timing
from . import air_options, common, running
from .request import Request

_SENSOR_PATIENCE_S, _SENSOR_PATIENCE_SLOTS = 60, 100
_TOLERATED_SHARE = 0.01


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
    virtual_options = {
        "--air": request.air,
        "--fault": request.faults,
        "--trace": request.trace,
        "--trace-step": request.trace_step,
        "--fading-trace": request.fading_trace,
        "--background": request.background,
    }
    for option, given in virtual_options.items():
        if given and not request.virtual:
            raise InputError(f"{option} describes the virtual air, and needs --virtual")
    faults = common.overrides(request.faults, {}, "--fault", "overflow_every_s=2")
    with contextlib.ExitStack() as held:
        held.enter_context(common.chatter_to_stderr())
        air = None
        if request.virtual:
            directory = request.air or (
                "" if shared_air else held.enter_context(tempfile.TemporaryDirectory())
            )
            air = virtual.virtual_air(
                scenario.plan(),
                scenario,
                trace,
                request.seed,
                directory,
                request.fading_trace or "",
            )
        yield Devices(request.radio, scenario, air, faults)


def title(request: Request, part: str) -> str:
    """Such as "link, virtual USRP"."""
    radio = f"virtual {RADIOS[request.radio]}" if request.virtual else RADIOS[request.radio]
    silent = part in ("link", "transmitter") and not request.transmit
    return f"{part}, {radio}, sensing only" if silent else f"{part}, {radio}"


def mode(request: Request) -> Mode:
    return "transmit" if request.transmit else "listen"


def _advice(summary: dict[str, Any], radio: str, radiates: bool) -> Iterator[str]:
    """What to do about the bursts that did not leave in time."""
    if dropped := summary["late"] - summary["overruns"]:
        tail = " An X3xx still sends the part of one whose time has not passed."
        what = f"{dropped} bursts were late and dropped.{tail if radio == 'usrp' else ''}"
        yield (
            f"{what if radiates else f'{dropped} grants came too late for a burst.'} "
            "Run `osa turnaround` under the same load, and raise timing.turnaround_s as it advises"
        )
    if summary["overruns"]:
        yield (
            f"the host stalled during {summary['overruns']} bursts. Each was cut short, but one "
            "buffer of it may have left after its mini-slot. Raise timing.guard_s, or free the host"
        )
    if summary["underflows"]:
        yield f"{summary['underflows']} bursts ran out of samples. Lower the rate, or free the host"


def _gate_advice(graph: Transmitter, summary: dict[str, Any]) -> Iterator[str]:
    """What held a fast gate back."""
    if not graph.gate:
        return
    if graph.scenario.radio.real_time and summary["granted"] and not graph.gate.has_priority():
        yield (
            "the gate was refused real-time priority, so other work can make its bursts late. "
            "Allow it with an `rtprio` of 12 or more in /etc/security/limits.conf"
        )
    if (stale := graph.gate.stale_slots()) > _TOLERATED_SHARE * summary["mini_slots"]:
        yield (
            f"the gate was silent in {stale} mini-slots, for want of fresh thresholds "
            "or a fresh schedule. Free the host, check any server, or raise radio.lifetime_slots"
        )
    if graph.driver.dropped > _TOLERATED_SHARE * summary["granted"]:
        yield (
            f"the device dropped {graph.driver.dropped} bursts that the gate had released in "
            "time. Raise radio.transport_s, and timing.turnaround_s by as much"
        )


def run_transmitter(graph: Transmitter, opened: Devices) -> dict[str, Any]:
    """Runs the graph, and returns its summary with `notes` on what was radiated."""
    notes = list(opened.notes)
    if graph.radiates:
        notes += tuning.leak_notes(graph.plan, opened.scenario.radio, opened.radio)
    if opened.air and opened.scenario.air.background:
        notes.append(air_options.BACKGROUND_NOTE)
    settings = opened.scenario.radio
    if not graph.gate and (unused := settings.set_for_native_gate()):
        notes.append(f'[radio]: {", ".join(unused)} has no effect without gate = "native"')
    for note in notes:
        common.warn(note)

    def advice(summary: dict[str, Any]) -> list[str]:
        return [*_advice(summary, opened.radio, graph.radiates), *_gate_advice(graph, summary)]

    def conclude(summary: dict[str, Any]) -> dict[str, Any]:
        totals: dict[str, Any] = {"notes": [*notes, *graph.notes(), *advice(summary)]}
        if graph.gate:
            totals |= {"stale": graph.gate.stale_slots(), "real_time": graph.gate.has_priority()}
        if opened.air:
            totals |= harm.judge(opened.air.directory, graph.plan, summary["mini_slots"])
        return totals

    graph.monitor.conclude = conclude
    patience_s = max(_SENSOR_PATIENCE_S, _SENSOR_PATIENCE_SLOTS * graph.plan.mini_slot_s)
    summary = running.run_loop(graph, patience_s)
    for line in advice(summary):
        common.warn(line)
    return summary
