from ..errors import InputError
from ..formats.scenario import load_scenario
from ..formats.settings import Scenario
from ..model.channel import Channel
from ..model.plan import Plan


def scenario_for(plan: Plan, scenario: Scenario | str) -> Scenario:
    """Takes a scenario, or a file or built-in name, and checks that it has the plan's channels."""
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if len(loaded.channels) != plan.channels:
        raise InputError(
            f"{loaded.name}: {len(loaded.channels)} channels, but the plan has {plan.channels}"
        )
    return loaded


def told(plan: Plan, known: Scenario | str) -> tuple[Channel, ...] | int:
    """The channels' parameters from the scenario `known`; if that is empty, only their number."""
    return scenario_for(plan, known).channels if known else plan.channels
