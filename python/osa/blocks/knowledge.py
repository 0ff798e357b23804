from ..errors import InputError
from ..formats.scenario import load_scenario
from ..formats.settings import Scenario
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


def told(plan: Plan, model: Scenario | str, learn: bool) -> Knowledge:
    if not model and not learn:
        raise InputError("without learning, `model` must name a scenario that describes the band")
    return Knowledge(plan.channels, scenario_for(plan, model).channels if model else None, learn)
