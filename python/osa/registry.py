"""From a scenario's words to what the loop runs: policies by name, and the scheduler's rules."""

import importlib

from .errors import InputError
from .formats.settings import Scenario
from .policy import baselines
from .policy.planner import Planner
from .policy.protocol import Policy, PolicyFactory
from .policy.scheduler import Rules
from .solver.optimal import Optimal

POLICIES: dict[str, PolicyFactory] = {
    "planner": Planner,
    "optimal": Optimal,
    "greedy": baselines.Greedy,
    "random": baselines.Random,
    "round-robin": baselines.RoundRobin,
    "youngest": baselines.Youngest,
    "oldest": baselines.Oldest,
    "quietest": baselines.Quietest,
    "counted": baselines.Counted,
    "thompson": baselines.Thompson,
}


def find_policy(policy: str | PolicyFactory) -> PolicyFactory:
    """A built-in name, `module:Class`, or the class itself."""
    if not isinstance(policy, str):
        return policy
    if policy.lower() in POLICIES:
        return POLICIES[policy.lower()]
    module, colon, name = policy.partition(":")
    if not colon:
        raise InputError(f"unknown policy {policy!r}: use {', '.join(POLICIES)} or module:Class")
    try:
        found = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise InputError(f"policy {policy!r} cannot be loaded: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Policy)):
        raise InputError(f"policy {policy!r} is not a subclass of osa.Policy")
    return found


def rules_of(scenario: Scenario, seed: int, link_id: int = 0, estimating: bool = True) -> Rules:
    settings = scenario.scheduler
    return Rules(
        mini_slots=scenario.timing.mini_slots,
        discount=settings.discount,
        max_collision=settings.max_collision,
        seed=seed,
        on_return=settings.on_return,
        link_id=link_id,
        estimating=estimating,
    )
