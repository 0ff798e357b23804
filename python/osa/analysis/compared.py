"""The result of `osa.compare`, and its intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..errors import InputError
from ..formats.settings import Scenario
from ..link.modem import payload_size
from ..model.arrays import Floats
from ..sim.results import Result, student_t
from .tabular import Tabular, simulation_origin


class Difference(NamedTuple):
    """One throughput less another, with the half width of the paired 95% interval."""

    mean: float
    ci95: float

    @property
    def tie(self) -> bool:
        """Whether the difference lies within its interval."""
        return abs(self.mean) <= self.ci95


class Figures(NamedTuple):
    """A policy's figures, over all seeds. Each `ci95` is the half width of a 95% interval."""

    throughput: float
    ci95: float
    # Its throughput less that of the comparison's first policy, on the same draws.
    difference: float
    difference_ci95: float
    tie: bool
    sent: int
    collision_rate: float
    collision_ci95: float
    primary_hit: float
    # None if no packet fits the mini-slot.
    goodput_bps: float | None
    # With several links, the figures above are the first's, and these are each one's own.
    links: list[dict[str, float]] | None = None


def _errors(counts: Floats, out_of: Floats) -> Floats:
    """What each part of the runs adds to the error in the ratio of the sums."""
    total = max(out_of.sum(), 1)
    return np.asarray((counts - out_of * counts.sum() / total) / total)


def _half_width(errors: Floats, shared_trace: bool) -> float:
    """`errors` are [seed, part of the run]. Seeds are independent, unless they play one trace:
    then the parts, which show how the trace varies, have their say too."""
    groups = [errors.sum(axis=1)] if len(errors) > 1 else []
    if shared_trace or not groups:
        groups.append(errors.sum(axis=0))
    if len(groups[-1]) < 2:
        return 1.0
    return max(float(student_t(len(g) - 1) * g.std(ddof=1) * np.sqrt(len(g))) for g in groups)


def _bits_per_second(scenario: Scenario) -> float | None:
    """At a throughput of one."""
    try:
        size = payload_size(
            scenario.link.find_modem(), scenario.plan(), scenario.link.payload_bytes
        )
    except InputError:
        return None
    return 8 * size / scenario.timing.mini_slot_s


@dataclass(frozen=True, eq=False)
class Point:
    """The runs of one scenario. `values` are those of the swept keys."""

    values: dict[str, Any]
    scenario: Scenario = field(repr=False)
    mini_slots: int
    # No policy without the truth does better in the long run. None where that is not known.
    bound: float | None
    # By policy and link. Its arrays are [seed, part of the run].
    _counts: dict[str, list[Result]] = field(repr=False)
    _shared_trace: bool = field(repr=False)

    def _interval(self, counts: Floats, out_of: Floats) -> float:
        return _half_width(_errors(counts, out_of), self._shared_trace)

    def _first_link(self, policy: str) -> Result:
        if policy not in self._counts:
            raise InputError(f"policy {policy!r} was not run; there are: {', '.join(self._counts)}")
        return self._counts[policy][0]

    def difference(self, policy: str, other: str, at: "Point | None" = None) -> Difference:
        """The throughput of `policy` less that of `other`, which is taken from `at` if given."""
        ours, theirs = self._first_link(policy), (at or self)._first_link(other)
        if ours.slots.shape != theirs.slots.shape:
            raise InputError("these runs cannot be paired: their seeds or lengths differ")
        errors = _errors(ours.delivered, ours.slots) - _errors(theirs.delivered, theirs.slots)
        return Difference(
            ours.throughput - theirs.throughput, _half_width(errors, self._shared_trace)
        )

    def _figures(self, policy: str) -> Figures:
        first, rate = self._first_link(policy), _bits_per_second(self.scenario)
        difference = self.difference(policy, next(iter(self._counts)))
        links = [
            {
                "throughput": link.throughput,
                "ci95": self._interval(link.delivered, link.slots),
                "collision_rate": link.collision_rate,
                "peer_collision_rate": link.peer_collision_rate,
                "primary_hit": link.primary_hit,
            }
            for link in self._counts[policy]
        ]
        return Figures(
            throughput=first.throughput,
            ci95=links[0]["ci95"],
            difference=difference.mean,
            difference_ci95=difference.ci95,
            tie=difference.tie,
            sent=int(first.sent.sum()),
            collision_rate=first.collision_rate,
            collision_ci95=self._interval(first.collisions, first.sent)
            if first.sent.any()
            else 1.0,
            primary_hit=first.primary_hit,
            goodput_bps=rate and rate * first.throughput,
            links=links if len(links) > 1 else None,
        )

    @property
    def policies(self) -> dict[str, Figures]:
        return {policy: self._figures(policy) for policy in self._counts}

    def by_seed(self, policy: str) -> list[float]:
        """The policy's throughput with each seed."""
        first = self._first_link(policy)
        throughputs: list[float] = (first.delivered.sum(1) / first.slots.sum(1)).tolist()
        return throughputs


def stack_seeds(runs: Sequence[Sequence[Result]]) -> list[Result]:
    """From results by seed and link, one for each link."""
    return [Result(*np.stack(seeds, axis=1)) for seeds in zip(*runs, strict=True)]


@dataclass(frozen=True, eq=False)
class Compared(Tabular):
    """Policies side by side. There is a point for each combination of the swept values, or just
    one. `scenario`, `policies`, `bound` and `mini_slots` are those of the first."""

    points: list[Point]
    seeds: list[int]
    settings: dict[str, Any]
    trace: str | None
    fading_trace: str | None
    warnings: list[str]
    version: str = __version__

    @property
    def scenario(self) -> Scenario:
        return self.points[0].scenario

    @property
    def seed(self) -> int:
        return self.seeds[0]

    @property
    def mini_slots(self) -> int:
        return self.points[0].mini_slots

    @property
    def policies(self) -> dict[str, Figures]:
        return self.points[0].policies

    @property
    def bound(self) -> float | None:
        return self.points[0].bound

    def at(self, values: Mapping[str, Any]) -> Point:
        """The one point at which the swept keys have these values."""
        found = [p for p in self.points if all(p.values.get(k) == v for k, v in values.items())]
        if len(found) != 1:
            swept = ", ".join(self.points[0].values) or "none"
            raise InputError(
                f"{len(found)} points have {dict(values)}; the swept keys are: {swept}"
            )
        return found[0]

    def difference(self, policy: str, other: str) -> Difference:
        """The throughput of `policy` less that of `other`. In a sweep, ask a point: see `at`."""
        return self.at({}).difference(policy, other)

    def rows(self) -> list[dict[str, Any]]:
        """A row for each point and policy. With several links, each has columns of its own."""
        rows = []
        for point in self.points:
            for policy, figures in point.policies.items():
                row = {**point.values, "policy": policy, **figures._asdict()}
                for number, link in enumerate(row.pop("links") or ()):
                    row |= {f"link{number}_{key}": value for key, value in link.items()}
                rows.append(row | {"bound": point.bound, "mini_slots": point.mini_slots})
        return rows

    def _origin(self) -> dict[str, Any]:
        seed = self.seed if len(self.seeds) == 1 else " ".join(map(str, self.seeds))
        return simulation_origin(self, seed)

    def title(self) -> str:
        """What was run, in a few words."""
        lengths = {point.mini_slots for point in self.points}
        length = f"{self.mini_slots} mini-slots" if len(lengths) == 1 else "the whole trace"
        seeds = f"seed {self.seed}" if len(self.seeds) == 1 else f"{len(self.seeds)} seeds"
        return f"{self.trace or self.scenario.name}: {length}, {seeds}"
