"""`osa.compare`: policies side by side, over sweeps and seeds."""

import contextlib
import functools
import itertools
import math
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, require_count
from ..files import require_distinct, require_writable
from ..formats.settings import Scenario
from ..formats.tables.air import MAX_LINKS
from ..model.fading import RayleighFading
from ..policy.protocol import PolicyFactory
from ..registry import find_policy, policy_name
from ..sim.oracles import ORACLES
from ..sim.slot_level import simulate_policies
from ..solver.bound import throughput_bound
from . import effects, inputs, workers
from .compared import Compared, Point, stack_seeds
from .inputs import ScenarioSource, TraceSource

DEFAULT_POLICIES = (
    "planner",
    "greedy",
    "random",
    "round-robin",
    "stay",
    "youngest",
    "oldest",
    "quietest",
    "counted",
    "thompson",
    "genie",
    "clairvoyant",
)
DEFAULT_SLOTS = 20_000
MAX_POINTS = 1000
MAX_RUNS = 100_000
MAX_JOBS = 512
# A run this long is worth sharing out among idle cores, though each must draw the band again.
_LONG_RUN_SLOTS = 100_000

AnyPolicy = str | PolicyFactory
Policies = AnyPolicy | Iterable[AnyPolicy] | Mapping[str, AnyPolicy] | None


def _by_name(policies: Policies, own: str) -> dict[str, AnyPolicy]:
    """Naming only policies of one's own adds them to the usual ones."""
    if isinstance(policies, Mapping):
        named = list(policies.items())
    else:
        if isinstance(policies, str):
            policies = [name.strip() for name in policies.split(",")]
        listed: list[AnyPolicy] = [policies] if callable(policies) else list(policies or ())
        if all(not isinstance(policy, str) or ":" in policy for policy in listed):
            listed = [*DEFAULT_POLICIES, own, *listed]
        named = [(policy_name(policy), policy) for policy in listed]
    found: dict[str, AnyPolicy] = {}
    for name, policy in named:
        policy = policy_name(policy) if isinstance(policy, str) else policy
        if policy not in ORACLES:
            find_policy(policy)
        if found.setdefault(str(name), policy) != policy:
            raise InputError(f"two policies are called {name}: name them in a dict")
    if not found:
        raise InputError("there is no policy to compare")
    return found


def _combinations(sweep: Mapping[str, Iterable[Any]] | None) -> list[dict[str, Any]]:
    if not isinstance(sweep or {}, Mapping):
        raise InputError("sweep must map scenario keys to values, as {'timing.mini_slots': [2, 4]}")
    axes = {}
    for key, values in inputs.gather(sweep, {}).items():
        if key == "scheduler.policy":
            raise InputError("--sweep scheduler.policy: name the policies with --policy")
        listable = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[key] = inputs.plain(list(itertools.islice(values, MAX_POINTS + 1))) if listable else []
        if not axes[key] or None in axes[key]:
            raise InputError(f"the sweep over {key} needs a list of values")
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise InputError(f"a sweep has at most {MAX_POINTS} combinations of values")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _seeds(seed: int, seeds: int | Iterable[int], points: int) -> list[int]:
    require_count("seed", seed, 0, inputs.MAX_SEED)
    if not isinstance(seeds, Iterable):
        require_count("seeds", seeds, 1, MAX_RUNS)
        seeds = range(seed, seed + seeds)
    listed = list(itertools.islice(seeds, MAX_RUNS + 1))
    for one in listed:
        require_count("a seed", one, 0, inputs.MAX_SEED)
    if len(set(listed)) < max(len(listed), 1):
        raise InputError("seeds must list at least one seed, and none twice")
    if len(listed) * points > MAX_RUNS:
        raise InputError(f"the seeds times the sweep's points are over the limit of {MAX_RUNS}")
    return [int(one) for one in listed]


def _bound(run: effects.Run) -> float | None:
    """It holds only in the paper's model: laws that step with our mini-slots, two-state fading,
    and one choice in a control slot."""
    scenario = run.scenario
    own_time = scenario.air.law_step_s not in (None, scenario.timing.mini_slot_s)
    rayleigh = any(isinstance(channel.fading, RayleighFading) for channel in scenario.channels)
    chooses_again = run.links > 1 or scenario.scheduler.on_return != "wait"
    if run.has_trace or run.has_fading_trace or own_time or rayleigh or chooses_again:
        return None
    return throughput_bound(scenario.channels, scenario.timing.mini_slots)


def _shares(names: list[str], run: effects.Run, slots: int, spare: int) -> list[list[str]]:
    """The policies that each task runs. Those in one task share the band and its forecasts."""
    stepped = run.links > 1 or run.scenario.scheduler.max_collision < 1
    count = len(names) if stepped else min(len(names), spare) if slots >= _LONG_RUN_SLOTS else 1
    return [names[first::count] for first in range(count)]


def _can_be_sent(policies: Mapping[str, AnyPolicy]) -> bool:
    """To another process. A class that is defined within a function cannot."""
    try:
        pickle.dumps(policies)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _run(
    tasks: Sequence[workers.Task], jobs: int, dask: Any, progress: Callable[[int, int], None]
) -> list[Any]:
    if dask:
        running = workers.run_on_dask(tasks, dask)
    else:
        running = workers.run_on_cores(tasks, jobs) if jobs > 1 else workers.run_here(tasks)
    results = {}
    with contextlib.closing(running):
        progress(0, len(tasks))
        for number, result in running:
            results[number] = result
            progress(len(results), len(tasks))
    return [results[number] for number in range(len(tasks))]


def compare(
    scenario: ScenarioSource = None,
    *,
    policies: Policies = None,
    trace: TraceSource | None = None,
    trace_step_s: float | None = None,
    fading_trace: TraceSource | None = None,
    links: int = 1,
    slots: int | None = None,
    mini_slots: int | None = None,
    max_collision: float | None = None,
    settings: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    seed: int = 0,
    seeds: int | Iterable[int] = 1,
    load_model: ScenarioSource = None,
    jobs: int | None = None,
    dask: Any = None,
    plot: str | Path | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Compared:
    """Runs policies on the same random draws, without samples, and gives paired intervals.

    `scenario` is a built-in name, a file or a loaded scenario. `settings` override its keys, as
    `{"scheduler.on_return": "rechoose"}` does; so do `mini_slots` and `max_collision`. `policies`
    are names or `Policy` classes, or a dict that names them. Differences are from the first. By
    default the built-in ones run, and a list of only your own is added to those.

    The primary users follow `trace`, a row of which lasts `trace_step_s` or else one mini-slot.
    Packets get through where `fading_trace` is 1. Each is a file or states [row, channel]. So many
    `links` share the band. A run lasts `slots` mini-slots: by default 20000, or the whole trace.
    Learning starts from nothing, or from the scenario `load_model`.

    `sweep` maps scenario keys to lists of values, and every combination is run. `seeds` lists the
    seeds, or counts them from `seed`. Runs go to `jobs` local processes, by default one a core, or
    to `dask`: a scheduler's address or a client. A figure is drawn to `plot`. `progress` is called
    with the tasks done and their total.

    A setting that has no effect gets a warning. Raises `InputError` for a sweep over one, and for
    a file or an argument that is wrong; `RunError` if a worker fails, or a policy chooses a channel
    that it may not.
    """
    require_count("links", links, 1, MAX_LINKS)
    require_count("jobs", 1 if jobs is None else jobs, 1, MAX_JOBS)
    if plot:
        from . import plots  # Matplotlib is slow to import.

        plots.plot_format(Path(plot))
        for read in (scenario, trace, fading_trace, load_model):
            require_distinct(plot, read if isinstance(read, str | Path) else None)
        require_writable(Path(plot))
    named = inputs.keys_of(mini_slots, max_collision, trace_step_s)
    fixed, combinations = inputs.gather(settings, named), _combinations(sweep)
    seed_list = _seeds(seed, seeds, len(combinations))
    states, step_s = inputs.states_and_step(trace)
    fading = inputs.trace_states(fading_trace)

    def load(values: Mapping[str, Any]) -> Scenario:
        # Swept keys come last, so that they prevail over a setting of their whole table.
        others = {key: value for key, value in fixed.items() if key not in values}
        loaded = inputs.scenario_with(scenario, others | dict(values), states, fading)
        return inputs.with_prior(loaded, load_model)

    scenarios = [load(values) for values in combinations]
    chosen = _by_name(policies, scenarios[0].scheduler.policy)
    kinds = [policy_name(policy) for policy in chosen.values()]
    runs = [effects.Run(s, kinds, states is not None, fading is not None, links) for s in scenarios]
    if refused := effects.unused_keys(combinations[0], runs, effects.unused_in_compare):
        raise InputError(f"the sweep is refused, as {refused[0]}")
    notes = [*inputs.emptiness(scenario), *inputs.emptiness(load_model)]
    notes += effects.unused_keys(fixed, runs, effects.unused_in_compare)
    notes += [
        f"{key} is swept, so its setting is unused" for key in fixed if key in combinations[0]
    ]
    if "scheduler.policy" in fixed and policy_name(fixed["scheduler.policy"]) not in kinds:
        notes.append("scheduler.policy has no effect here: the policies are named by --policy")
    lengths = []
    for one in scenarios:
        length, cut = inputs.run_length(
            slots, one, states, DEFAULT_SLOTS if fading is None else len(fading)
        )
        lengths.append(length)
        notes += cut + inputs.time_scale(step_s, one)
    if fading is not None and max(lengths) > len(fading):
        notes.append(f"the fading trace repeats after {len(fading)} mini-slots")
    notes = list(dict.fromkeys(notes))
    inputs.warn(notes)

    jobs = (jobs or workers.default_jobs()) if _can_be_sent(chosen) else 1
    spare = -(-jobs // (len(runs) * len(seed_list)))
    parts = [
        (number, names, one_seed)
        for number, run in enumerate(runs)
        for one_seed in seed_list
        for names in _shares(list(chosen), run, lengths[number], spare)
    ]
    tasks: list[workers.Task] = [
        functools.partial(
            simulate_policies,
            scenarios[number],
            [chosen[name] for name in names],
            lengths[number],
            one_seed,
            states,
            fading,
            links,
        )
        for number, names, one_seed in parts
    ]
    bounds = [functools.partial(_bound, run) for run in runs]
    results = _run([*tasks, *bounds], min(jobs, len(tasks)), dask, progress)

    by_point: list[dict[str, list[Any]]] = [{name: [] for name in chosen} for _ in runs]
    for (number, names, _), found in zip(parts, results, strict=False):
        for name, by_link in zip(names, found, strict=True):
            by_point[number][name].append(by_link)
    points = [
        Point(
            values,
            scenarios[number],
            lengths[number],
            results[len(tasks) + number],
            {name: stack_seeds(by_seed) for name, by_seed in by_point[number].items()},
            states is not None or fading is not None,
        )
        for number, values in enumerate(combinations)
    ]
    traces = inputs.trace_name(trace), inputs.trace_name(fading_trace)
    compared = Compared(points, seed_list, fixed, *traces, notes)
    if plot:
        plots.save(plots.sweep(compared) if sweep else plots.comparison(compared), Path(plot))
    return compared
