"""From a scenario's words to what the loop runs: policies by name, and the scheduler's rules."""

import contextlib
import importlib
from collections.abc import Iterator

from .errors import InputError
from .formats.settings import Scenario
from .policy import baselines, counting
from .policy.planner import Planner
from .policy.protocol import Policy, PolicyFactory, Setup
from .policy.scheduler import Rules


def _optimal(setup: Setup) -> Policy:
    from .solver.optimal import Optimal  # It needs SciPy, which is slow to import.

    return Optimal(setup)


POLICIES: dict[str, PolicyFactory] = {
    "planner": Planner,
    "optimal": _optimal,
    "greedy": baselines.Greedy,
    "random": baselines.Random,
    "round-robin": baselines.RoundRobin,
    "stay": baselines.Stay,
    "youngest": baselines.Youngest,
    "oldest": baselines.Oldest,
    "quietest": counting.Quietest,
    "counted": counting.Counted,
    "thompson": baselines.Thompson,
}
# Classes that a scenario names for a while, though they may not be importable.
_LENT: dict[str, PolicyFactory] = {}


def policy_name(policy: str | PolicyFactory) -> str:
    """A built-in name in lower case, or `module:Class`."""
    if isinstance(policy, str):
        return policy if ":" in policy else policy.lower()
    inner = getattr(policy, "func", policy)
    return f"{getattr(inner, '__module__', '')}:{getattr(inner, '__name__', type(inner).__name__)}"


@contextlib.contextmanager
def known_by_name(policy: str | PolicyFactory | None) -> Iterator[str | None]:
    """Yields a name by which a scenario can have this policy within the block."""
    if policy is None or isinstance(policy, str):
        yield policy
        return
    name = policy_name(policy)
    _LENT[name] = find_policy(policy)
    try:
        yield name
    finally:
        _LENT.pop(name, None)


def find_policy(policy: str | PolicyFactory) -> PolicyFactory:
    """A built-in name, `module:Class`, or the class itself."""
    if not isinstance(policy, str):
        if not callable(policy):
            raise InputError(f"a policy is a name or a subclass of osa.Policy, not {policy!r:.60}")
        return policy
    if policy in _LENT:
        return _LENT[policy]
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
