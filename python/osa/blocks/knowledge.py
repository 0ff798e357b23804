"""Scenarios and traces as blocks take them: loaded already, or by file name."""

from pathlib import Path

from ..errors import InputError
from ..formats.scenario import load_scenario
from ..formats.settings import Scenario
from ..formats.trace import read_trace
from ..model.arrays import States
from ..model.knowledge import Knowledge
from ..model.plan import Plan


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


def prior_knowledge(plan: Plan, model: Scenario | str, learn: bool) -> Knowledge:
    if not model and not learn:
        raise InputError("without learning, `model` must name a scenario that describes the band")
    return Knowledge(plan.channels, scenario_for(plan, model).channels if model else None, learn)
