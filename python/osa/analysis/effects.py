"""Which scenario keys a run does not read, so that setting or sweeping one can be reported.

Each function takes a dotted key, and returns why it has no effect, or None if it may have one.
"""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from ..formats.settings import Scenario
from ..model.fading import RayleighFading

BACKGROUND_NOTE = (
    "the background has no ground truth: its signals count as false alarms when they are sensed, "
    "and cost packets, but are in neither the collisions nor primary_hit"
)
_NO_SAMPLES = (
    "a comparison has no samples, so sensing is perfect and only fading or overlap loses a "
    "packet; use `osa loopback`"
)
_ONLY_GOODPUT = "it only scales goodput_bps, as a comparison has no samples"
_ONLY_RADIOS = "it is for radios"
_ONLY_SOLVE = "it is for `osa solve`"
_KEPT_TIME = "the primary users keep to our mini-slots; see --trace-step and air.law_step_s"
_WINDOWS = ("timing.sense_s", "timing.turnaround_s", "timing.guard_s")
_SIZES = ("link.payload_bytes", "link.modem", "band.sample_rate", "band.spacing_hz")
_DISCOUNTING = ("planner", "optimal")
_SOLVED = (
    "timing.mini_slots",
    "scheduler.discount",
    "scheduler.horizon",
    "scheduler.all_busy",
)


class Run(NamedTuple):
    """What decides which keys a simulation reads."""

    scenario: Scenario
    policies: Collection[str]
    has_trace: bool = False
    has_fading_trace: bool = False
    links: int = 1


def _sets_rayleigh_margin(key: str, scenario: Scenario) -> bool:
    rayleigh = any(isinstance(channel.fading, RayleighFading) for channel in scenario.channels)
    return rayleigh and key in ("air.snr_db", "link.modem")


def _unused_in_any_simulation(key: str, run: Run) -> str | None:
    scenario, parts = run.scenario, key.split(".")
    # A known model, and the genie, read the channels even where a trace is played.
    is_known = scenario.scheduler.model == "known"
    own_policy = any(":" in policy for policy in run.policies)
    if key in ("scheduler.horizon", "scheduler.all_busy"):
        return _ONLY_SOLVE
    if key == "scheduler.discount" and not (own_policy or set(run.policies) & {*_DISCOUNTING}):
        return "only the policies planner and optimal discount"
    if key == "scheduler.on_return" and scenario.timing.mini_slots == 1:
        return "every mini-slot is a control slot"
    if parts[0] == "channel" and run.has_trace:
        if "count" in parts:
            return "the trace sets the number of channels"
        if {"occupancy", "busy", "age"} & {*parts} and not is_known:
            return "the trace replaces the channels' occupancy"
    if (
        parts[0] == "channel"
        and {"fading", "belief"} & {*parts}
        and run.has_fading_trace
        and not is_known
    ):
        return "the fading trace replaces the channels' fading"
    if key in ("air.link_offset", "air.peer_snr_db") and run.links == 1:
        return "there is one link; see --links"
    if key == "air.trace_drift_ppm" and not scenario.air.trace_step_s:
        return "it needs --trace-step"
    if key == "air.law_step_s" and run.has_trace and not scenario.primaries:
        return "the trace replaces the laws; see --trace-step"
    stepped = scenario.air.trace_step_s if run.has_trace else scenario.air.law_step_s
    if key == "air.mid_slot_returns" and stepped:
        return "the primary users keep their own time already"
    return None


def unused_in_compare(key: str, run: Run) -> str | None:
    scenario, air, table = run.scenario, run.scenario.air, key.split(".")[0]
    if reason := _unused_in_any_simulation(key, run):
        return reason
    if _sets_rayleigh_margin(key, scenario) and not run.has_fading_trace:
        return None
    stepped = air.trace_step_s if run.has_trace else air.law_step_s
    own_time = stepped or any(user.step_s or air.law_step_s for user in scenario.primaries)
    if key in ("timing.mini_slot_s", *_WINDOWS):
        offset = run.links > 1 and air.link_offset
        if own_time or offset or scenario.primaries:
            return None
        return f"it only scales goodput_bps, as {_KEPT_TIME}"
    if key in _SIZES:
        return None if key == "band.spacing_hz" and scenario.primaries else _ONLY_GOODPUT
    if key == "link.id":
        return None if run.links > 1 else "there is one link; see --links"
    if table == "radio":
        return _ONLY_RADIOS
    timed = ("mid_slot_returns", "law_step_s", "trace_step_s", "trace_drift_ppm", "link_offset")
    if table in ("band", "detector", "link") or (table == "air" and key[4:] not in timed):
        return _NO_SAMPLES
    return _NO_SAMPLES if table == "primary" and key.endswith(".snr_db") else None


def unused_in_loopback(key: str, run: Run) -> str | None:
    if key.startswith("radio.") and key != "radio.lo_offset_hz":
        return _ONLY_RADIOS
    return _unused_in_any_simulation(key, run)


def unused_in_solve(key: str, run: Run) -> str | None:
    if key.startswith("channel.") or key in _SOLVED or _sets_rayleigh_margin(key, run.scenario):
        return None
    return f"the solver reads only the channels and {', '.join(_SOLVED)}"


def unused_keys(
    keys: Iterable[str], runs: Collection[Run], unused_in: Callable[[str, Run], str | None]
) -> list[str]:
    """A sentence for each of `keys` that has no effect on any of `runs`."""
    reasons = {key: [unused_in(key, run) for run in runs] for key in keys}
    return [f"{key} has no effect here: {found[0]}" for key, found in reasons.items() if all(found)]
