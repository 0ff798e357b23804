"""Scenarios and traces as blocks take them: loaded already, or by file name."""

from pathlib import Path

from gnuradio import gr

from ..errors import InputError
from ..formats.scenario import load_scenario
from ..formats.settings import TABLES, Scenario
from ..formats.trace import read_trace
from ..model.arrays import States
from ..model.knowledge import Knowledge
from ..model.plan import Plan

_SET_ELSEWHERE = {
    "scheduler": "the Secondary Transmitter or the Scheduler",
    "detector": "the Spectrum Sensor or the Energy Detector",
    "link": "the transmitter and the receiver",
}


def scenario_for(plan: Plan, scenario: Scenario | str) -> Scenario:
    """Takes a scenario, or a file or built-in name, and checks that it has the plan's channels."""
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if len(loaded.channels) != plan.channels:
        raise InputError(
            f"{loaded.name}: {len(loaded.channels)} channels, but the plan has {plan.channels}"
        )
    return loaded


def load_states(trace: States | str | Path | None) -> States | None:
    """Reads a trace that is given by name. An empty name is no trace."""
    if isinstance(trace, str | Path):
        return read_trace(trace) if trace else None
    return trace


def scenario_and_trace(
    plan: Plan, scenario: Scenario | str, trace: States | str | Path | None
) -> tuple[Scenario, States | None]:
    """With a trace and no scenario there is no fading."""
    trace = load_states(trace)
    if trace is not None and trace.shape[1] != plan.channels:
        raise InputError(f"the trace has {trace.shape[1]} channels, the plan {plan.channels}")
    if trace is not None and not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario or None, trace_channels=plan.channels)
    return scenario_for(plan, scenario), trace


def _unlike_the_plan(plan: Plan, scenario: Scenario) -> list[str]:
    """The keys of `[band]` and `[timing]` that the scenario sets, and the plan sets otherwise."""
    return [
        f"[{table}] {key} = {value:g}"
        for table in ("band", "timing")
        for key, value in vars(getattr(scenario, table)).items()
        if value not in (getattr(TABLES[table](), key), getattr(plan, key))
    ]


def warn_of_unread_tables(name: str, plan: Plan, scenario: Scenario) -> None:
    """For the block `name`, which takes from a scenario only what describes the air."""
    unread = [f"{key} is ignored: the Plan sets it" for key in _unlike_the_plan(plan, scenario)]
    for table, home in _SET_ELSEWHERE.items():
        defaults = vars(TABLES[table]())
        settings = vars(getattr(scenario, table))
        if keys := [key for key, value in settings.items() if value != defaults[key]]:
            unread.append(f"[{table}] {', '.join(keys)} is ignored: set it on {home}")
    for text in unread:
        gr.logger(name).warn(f"{scenario.name}: {text}")


def prior_knowledge(plan: Plan, model: Scenario | str, learn: bool) -> Knowledge:
    if not model and not learn:
        raise InputError("without learning, `model` must name a scenario that describes the band")
    return Knowledge(plan.channels, scenario_for(plan, model).channels if model else None, learn)
