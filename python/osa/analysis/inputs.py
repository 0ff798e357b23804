"""The arguments that the Python interface and the commands share, checked and loaded."""

import dataclasses
import math
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, require_count
from ..files import read_text
from ..formats.scenario import MAX_CHARACTERS, load_scenario, save_scenario
from ..formats.settings import Scenario
from ..formats.toml_text import parse_toml
from ..formats.trace import TimedTrace, read_timed_trace
from ..model.arrays import BUSY, IDLE, UNKNOWN, States
from ..model.channel import MAX_CHANNELS, Channel
from ..sim.world import trace_slots
from .survey.sensed import Sensed

MAX_SLOTS = 2**32 - 1
MAX_SEED = 2**63 - 1

ScenarioSource = str | Path | Scenario | None
TraceSource = str | Path | Sensed | ArrayLike


class InputWarning(UserWarning):
    """An input that is valid, but probably does not do what was meant."""


def warn(notes: list[str]) -> None:
    """Warns the caller of the function that calls this."""
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def plain(value: Any) -> Any:
    """`value` as a scenario file could hold it: NumPy's numbers, tuples and paths converted."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def gather(settings: Mapping[str, Any] | None, named: Mapping[str, Any]) -> dict[str, Any]:
    """Scenario keys and their values, from `settings` and from the arguments that stand for keys.
    None is no setting."""
    if not isinstance(settings or {}, Mapping):
        raise InputError("settings must map scenario keys to values, as {'timing.mini_slots': 8}")
    items = (*(settings or {}).items(), *named.items())
    return {str(key).strip().lower(): plain(value) for key, value in items if value is not None}


def keys_of(
    mini_slots: int | None, max_collision: float | None, trace_step_s: float | None
) -> dict[str, Any]:
    """The scenario keys that these arguments stand for."""
    return {
        "timing.mini_slots": mini_slots,
        "scheduler.max_collision": max_collision,
        "air.trace_step_s": trace_step_s,
    }


def timed_trace(trace: TraceSource) -> TimedTrace:
    """From a file, the result of `sense`, or states [row, channel]."""
    if isinstance(trace, str | Path):
        return read_timed_trace(trace)
    if isinstance(trace, Sensed):
        if trace.trace is None:
            raise InputError("this result holds no trace: call sense with keep_trace=True")
        return TimedTrace(trace.trace, trace.mini_slot_s)
    try:
        states = np.asarray(trace, dtype=float)
    except (TypeError, ValueError):
        raise InputError("a trace must be a file, or a table of numbers") from None
    if states.ndim != 2 or not len(states) or not 0 < states.shape[1] <= MAX_CHANNELS:
        raise InputError(f"a trace needs a row per mini-slot, and 1 to {MAX_CHANNELS} columns")
    if not np.isin(states, (IDLE, BUSY, UNKNOWN)).all():
        raise InputError("a trace holds only 1 (busy), 0 (idle) and -1 (unknown)")
    return TimedTrace(states.astype(np.int8), None)


def states_and_step(trace: TraceSource | None) -> tuple[States | None, float | None]:
    return (None, None) if trace is None else timed_trace(trace)


def trace_states(trace: TraceSource | None) -> States | None:
    return states_and_step(trace)[0]


def time_scale(step_s: float | None, scenario: Scenario) -> list[str]:
    """A note if a trace says that its rows last `step_s`, and they are to be played otherwise."""
    slot_s = scenario.timing.mini_slot_s
    if not step_s or scenario.air.trace_step_s or math.isclose(step_s, slot_s, rel_tol=0.01):
        return []
    return [
        f"the trace's rows last {step_s:g} s, but are played as mini-slots of {slot_s:g} s; "
        f"give --trace-step {step_s:g} for its true time scale"
    ]


def trace_name(trace: TraceSource | None) -> str | None:
    """For titles and tables."""
    if isinstance(trace, Sensed):
        return str(trace.recording)
    if isinstance(trace, str | Path):
        return str(trace)
    return None if trace is None else "an array"


def scenario_with(
    source: ScenarioSource,
    settings: Mapping[str, Any],
    trace: States | None = None,
    fading_trace: States | None = None,
) -> Scenario:
    """The scenario with its `settings`, and with as many channels as the traces have."""
    width = None if trace is None else trace.shape[1]
    if isinstance(source, Scenario):
        scenario = source
        if settings or width not in (None, len(source.channels)):
            with tempfile.TemporaryDirectory() as scratch:
                save_scenario(source, path := Path(scratch, "scenario"))
                try:
                    scenario = load_scenario(path, settings, width)
                except InputError as error:
                    raise InputError(str(error).replace(str(path), source.name)) from None
            scenario = dataclasses.replace(scenario, name=source.name, prior=source.prior)
    elif source is None or isinstance(source, str | Path):
        scenario = load_scenario(source, settings, width)
    else:
        raise InputError(f"a scenario is a name, a file or load_scenario's result: {source!r:.40}")
    if trace is None and fading_trace is not None:
        return fitted_to_fading(scenario, fading_trace, described=source is not None)
    return scenario


def fitted_to_fading(scenario: Scenario, fading_trace: States, described: bool) -> Scenario:
    """With as many channels as the fading trace, if they are alike. The default scenario's, which
    the user has not `described`, give way to channels that are always idle."""
    count, channels = fading_trace.shape[1], scenario.channels
    if count == len(channels) or (described and len(set(channels)) > 1):
        return scenario
    channel = channels[0] if len(set(channels)) == 1 else Channel()
    return dataclasses.replace(scenario, channels=(channel,) * count)


def emptiness(source: ScenarioSource) -> list[str]:
    """A note if `source` is a scenario file that sets nothing, as when it holds only comments."""
    if not isinstance(source, str | Path) or not Path(source).is_file():
        return []
    document = parse_toml(read_text(Path(source), MAX_CHARACTERS))
    if all(key == "version" or value == {} for key, value in document.items()):
        return [f"{source} is empty, so every setting has its default"]
    return []


def with_prior(scenario: Scenario, model: ScenarioSource) -> Scenario:
    """The scenario, set to start learning from the channels of the scenario `model`."""
    if model is None:
        return scenario
    if scenario.scheduler.model != "learned":
        raise InputError(f'{scenario.name}: --load-model needs model = "learned"')
    prior = scenario_with(model, {})
    if len(prior.channels) != len(scenario.channels):
        raise InputError(
            f"{prior.name}: {len(prior.channels)} channels, "
            f"but this run has {len(scenario.channels)}"
        )
    return dataclasses.replace(scenario, prior=prior.channels)


def run_length(
    slots: int | None, scenario: Scenario, trace: States | None, default: int
) -> tuple[int, list[str]]:
    """The mini-slots to run, and a note if they are fewer than asked for.

    A trace is played once at most: a learner would profit from seeing it again.
    """
    if slots is not None:
        require_count("slots", slots, 1, MAX_SLOTS)
    if trace is None:
        return int(slots or default), []
    lasts = trace_slots(scenario, trace)
    if slots and slots > lasts:
        return lasts, [f"the trace ends after {lasts} mini-slots"]
    return int(slots or lasts), []
