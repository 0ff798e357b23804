"""`osa.solve`, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import __version__
from ..formats.settings import Scenario
from ..policy.arm import Arm
from ..policy.index import AGES, BELIEFS
from ..policy.protocol import Setup
from ..solver.exact import Problem, Solver, greedy_ranking
from ..solver.finite_planner import planner_ranking
from ..solver.genie import check_genie_size, genie_value
from ..solver.optimal import Optimal
from ..solver.whittle import whittle_index
from . import effects, inputs
from .tabular import Tabular, describe_settings

_MAX_INDEX_SWEEPS = 100


@dataclass(frozen=True, eq=False)
class Solved(Tabular):
    """A small scenario's exact values, in discounted packets over its horizon."""

    # By policy: optimal, greedy, random, genie and planner.
    values: dict[str, float]
    # The best channel for the first control slot. None if all are busy.
    first_action: int | None
    # By channel: the value of using it first (None if it is busy), and whether it is indexable.
    q_values: list[float | None]
    indexable: list[bool]
    states: int
    # That of policy `optimal`, if it was asked for.
    truncation_error: float | None
    scenario: Scenario = field(repr=False)
    settings: dict[str, Any]
    warnings: list[str]
    # Nothing is drawn at random.
    seed: None = None
    version: str = __version__

    def rows(self) -> list[dict[str, Any]]:
        """A row for each policy."""
        optimal = self.values["optimal"]
        return [
            {"policy": name, "value": value, "of_optimal": value / optimal if optimal else None}
            for name, value in self.values.items()
        ]

    def _origin(self) -> dict[str, Any]:
        settings = describe_settings(self.settings)
        return {"scenario": self.scenario.name, "settings": settings, "seed": self.seed}


def _truncation_error(scenario: Scenario) -> float:
    setup = Setup(
        channels=len(scenario.channels),
        mini_slots=scenario.timing.mini_slots,
        discount=scenario.scheduler.discount,
        rng=np.random.default_rng(0),
        known=scenario.channels,
    )
    return Optimal(setup).truncation_error


def solve(
    scenario: inputs.ScenarioSource,
    *,
    mini_slots: int | None = None,
    settings: Mapping[str, Any] | None = None,
    table: bool = False,
) -> Solved:
    """Computes the exact values of the optimal, planner, greedy, random and genie policies.

    `scenario` is a built-in name, a file or a loaded scenario, with two or three channels.
    `settings` override its keys, as `{"scheduler.horizon": 8}` does, and so does `mini_slots`.
    With `table`, the result also has the truncation error of policy `optimal`.

    A setting that has no effect gets a warning. Raises `InputError` for a scenario that is wrong,
    or too large to solve.
    """
    given = inputs.gather(settings, {"timing.mini_slots": mini_slots})
    loaded = inputs.scenario_with(scenario, given)
    notes = inputs.emptiness(scenario)
    notes += effects.unused_keys(given, [effects.Run(loaded, ())], effects.unused_in_solve)
    inputs.warn(notes)
    rules, mini_slots = loaded.scheduler, loaded.timing.mini_slots
    stop = rules.all_busy == "stop"
    problem = Problem(loaded.channels, mini_slots, rules.horizon, rules.discount, stop)
    with loaded.naming_errors():
        solver = Solver(problem)
        check_genie_size(problem)
        optimal, q_values = solver.optimal()
        idle = {channel: value for channel, value in enumerate(q_values) if value is not None}
        sweeps = min(rules.horizon, _MAX_INDEX_SWEEPS)
        arms = [Arm(channel, mini_slots, AGES, 4 * BELIEFS) for channel in loaded.channels]
        return Solved(
            values={
                "optimal": optimal,
                "greedy": solver.value(greedy_ranking),
                "random": solver.value(None),
                "genie": genie_value(problem),
                "planner": solver.value(planner_ranking(problem)),
            },
            first_action=max(idle, key=idle.__getitem__) if idle else None,
            q_values=q_values,
            indexable=[whittle_index(arm, rules.discount, sweeps)[1] for arm in arms],
            states=solver.states,
            truncation_error=_truncation_error(loaded) if table else None,
            scenario=loaded,
            settings=given,
            warnings=notes,
        )
