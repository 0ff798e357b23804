"""`osa.loopback`, and its result."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import __version__
from ..analysis import effects, inputs
from ..analysis.effects import BACKGROUND_NOTE
from ..analysis.inputs import ScenarioSource, TraceSource
from ..analysis.tabular import Tabular, simulation_origin
from ..errors import InputError, require_count
from ..files import require_distinct, require_writable
from ..formats.scenario import save_scenario
from ..formats.settings import Scenario
from ..formats.sigmf_writer import sigmf_paths
from ..formats.tables.air import MAX_LINKS
from ..policy.protocol import PolicyFactory
from ..registry import known_by_name
from .job import Job
from .loopback import Loopback

DEFAULT_SLOTS = 2000


@dataclass(frozen=True, eq=False)
class Looped(Tabular):
    """A run of the whole link. With several links, the figures are the first's."""

    policy: str
    mini_slots: int
    sent: int
    delivered: int
    throughput: float
    goodput_bps: float | None
    collision_rate: float
    primary_hit: float | None
    false_alarm_rate: float
    miss_rate: float
    # All that `osa loopback --json` prints, with `channels`, `links` and `transfer`.
    summary: dict[str, Any] = field(repr=False)
    scenario: Scenario = field(repr=False)
    settings: dict[str, Any]
    trace: str | None
    fading_trace: str | None
    seed: int
    warnings: list[str]
    version: str = __version__

    def rows(self) -> list[dict[str, Any]]:
        """A row for each link."""
        links = self.summary.get("links", [self.summary])
        flat = [key for key, value in links[0].items() if not isinstance(value, list | dict)]
        return [
            {"link": number, "policy": self.policy} | {key: link.get(key) for key in flat}
            for number, link in enumerate(links)
        ]

    def _origin(self) -> dict[str, Any]:
        return simulation_origin(self, self.seed)


def notes_on(run: effects.Run, settings: Mapping[str, Any]) -> list[str]:
    """What to tell the user before a loopback begins."""
    notes = effects.unused_keys(settings, [run], effects.unused_in_loopback)
    return [*notes, BACKGROUND_NOTE] if run.scenario.air.background else notes


def loopback_figures(graph: Loopback) -> dict[str, Any]:
    """What a loopback that has ended adds to its monitor's summary."""
    figures: dict[str, Any] = {"policy": graph.scenario.scheduler.policy}
    if (
        error := getattr(graph.decider.loop.scheduler.policy, "truncation_error", None)
    ) is not None:
        figures["truncation_error"] = error
    if graph.peers:
        figures["links"] = graph.link_summaries()
        figures["peer_collision_rate"] = figures["links"][0]["peer_collision_rate"]
    if graph.scenario.air.background:
        figures["notes"] = [BACKGROUND_NOTE]
    return figures


def _path(name: str | Path | None) -> Path | None:
    return Path(name) if name else None


def loopback(
    scenario: ScenarioSource = None,
    *,
    policy: str | PolicyFactory | None = None,
    trace: TraceSource | None = None,
    trace_step_s: float | None = None,
    fading_trace: TraceSource | None = None,
    background: str | Path | None = None,
    links: int = 1,
    slots: int | None = None,
    mini_slots: int | None = None,
    max_collision: float | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    load_model: ScenarioSource = None,
    save_model: str | Path | None = None,
    send: str | Path | None = None,
    receive: str | Path | None = None,
    log: str | Path | None = None,
    record: str | Path | None = None,
    realtime: bool = False,
) -> Looped:
    """Runs the whole link, on samples, against the channel simulator. Needs GNU Radio.

    The arguments that `compare` has too mean the same. `policy` is a name or a `Policy` class, by
    default the scenario's. The run lasts `slots` mini-slots: by default 2000, the whole trace, or
    until the file `send` has arrived as `receive`. `background` is recorded IQ to add to the air.
    With `realtime` it runs no faster than a radio would.

    What was learned is written to `save_model`, a run log to `log`, and the sensor's IQ, as SigMF,
    to `record`. A setting that has no effect gets a warning. Raises `InputError` for a file or an
    argument that is wrong, and `RunError` if the run fails.
    """
    require_count("links", links, 1, MAX_LINKS)
    require_count("seed", seed, 0, inputs.MAX_SEED)
    if bool(send) != bool(receive):
        raise InputError("give both ends: send with receive")
    outputs = [
        *map(_path, (save_model, receive, log)),
        *(sigmf_paths(Path(record)) if record else ()),
    ]
    recording = sigmf_paths(Path(background)) if background else ()
    for read in (scenario, trace, fading_trace, send, background, *recording):
        require_distinct(read if isinstance(read, str | Path) else None, *outputs)
    # A model may be loaded and then saved in its place.
    require_distinct(load_model if isinstance(load_model, str | Path) else None, *outputs[1:])
    require_writable(*outputs)
    states, step_s = inputs.states_and_step(trace)
    fading = inputs.trace_states(fading_trace)
    with known_by_name(policy) as name:
        named = inputs.keys_of(mini_slots, max_collision, trace_step_s)
        named |= {"scheduler.policy": name, "air.background": background}
        given = inputs.gather(settings, named)
        loaded = inputs.with_prior(
            inputs.scenario_with(scenario, given, states, fading), load_model
        )
        if save_model and loaded.scheduler.model != "learned":
            raise InputError(f'{loaded.name}: save_model needs model = "learned"')
        slots, notes = inputs.run_length(slots, loaded, states, 0 if send else DEFAULT_SLOTS)
        name = loaded.scheduler.policy
        run = effects.Run(loaded, [name], states is not None, fading is not None, links)
        notes += [*inputs.emptiness(scenario), *notes_on(run, given)]
        notes += inputs.time_scale(step_s, loaded)
        inputs.warn(notes)
        title = f"loopback, {inputs.trace_name(trace) or loaded.name}, {name}"
        files = {"send": send, "receive": receive, "log": log, "record": record}
        paths: dict[str, Any] = {key: _path(value) for key, value in files.items()}
        job = Job(slots, int(seed), title=title, **paths)
        graph = Loopback(loaded, job, states, realtime, fading, links)
    graph.run_until()
    summary = graph.monitor.summary() | loopback_figures(graph) | graph.traffic()
    if save_model:
        save_scenario(graph.learned(), Path(save_model))
    if send and not summary["transfer"]["complete"]:
        notes.append(f"the transfer is incomplete, so {receive} was not written")
        inputs.warn(notes[-1:])
    names = [figure.name for figure in dataclasses.fields(Looped)]
    return Looped(
        **{name: summary[name] for name in names[: names.index("summary")]},
        summary=summary,
        scenario=loaded,
        settings=given,
        trace=inputs.trace_name(trace),
        fading_trace=inputs.trace_name(fading_trace),
        seed=int(seed),
        warnings=notes,
    )
