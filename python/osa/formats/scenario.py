"""Reading and writing scenarios."""

import dataclasses
import difflib
import functools
import inspect
import typing
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import jsonschema

from ..errors import InputError, require_choice, require_count
from ..files import read_text, replacing
from ..model.channel import MAX_CHANNELS, Channel, Start
from ..model.fading import Fading, RayleighFading, rayleigh_fading
from ..model.laws import LAWS, Law
from .settings import TABLES, Scenario
from .tables.primary import MAX_PRIMARIES, Primary
from .toml_text import format_toml, parse_toml

SCENARIO_VERSION = 1
MAX_CHARACTERS = 1 << 24

_BUILT_IN = Path(__file__).parent.parent / "scenarios"
_LISTS = ("channel", "primary")
_CASELESS = ("model", "all_busy", "hopping", "modem")
_KINDS: dict[Any, tuple[dict[str, Any], str]] = {
    float: ({"type": "number"}, "a number"),
    int: ({"type": "integer"}, "a whole number"),
    bool: ({"type": "boolean"}, "true or false"),
    str: ({"type": "string"}, "text in quotes"),
    float | str: ({"type": ["number", "string"]}, "a number"),
    tuple[float, ...]: ({"type": "array", "items": {"type": "number"}}, "a list of numbers"),
}
_KINDS.update({kind | None: _KINDS[kind] for kind in (float, int, float | str)})


def built_in_scenarios() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def _table(value: Any, place: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} must be a table of keys and values")
    for key in value:
        if keys is not None and key not in keys:
            near = difflib.get_close_matches(key, keys, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(keys)}"
            raise InputError(f"{place}: unknown key {key!r}; {hint}")
    return dict(value)


@functools.cache
def _keys(make: Callable[..., Any]) -> tuple[dict[str, Any], list[str]]:
    """The type of each key that `make` takes, and the keys that have no default."""
    hints, parameters = typing.get_type_hints(make), inspect.signature(make).parameters
    required = [name for name, given in parameters.items() if given.default is given.empty]
    return {name: hints[name] for name in parameters}, required


def _build(make: Callable[..., Any], value: Any, place: str) -> Any:
    kinds, required = _keys(make)
    table = _table(value, place, kinds)
    try:
        for key in required:
            if key not in table:
                raise InputError(f"{key} is missing")
        for key, item in table.items():
            schema, wanted = _KINDS[kinds[key]]
            if not jsonschema.Draft4Validator(schema).is_valid(item):
                raise InputError(f"{key} is {item!r:.40}, but must be {wanted}")
            if isinstance(item, list):
                table[key] = tuple(item)
            elif key in _CASELESS:
                table[key] = item.lower()
        return make(**table)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _by_law(laws: Mapping[str, Callable[..., Any]], value: Any, place: str) -> Any:
    """The first law is the default."""
    table = _table(value, place)
    law = str(table.pop("law", next(iter(laws)))).lower()
    require_choice(f"{place}: law", law, laws)
    return _build(laws[law], table, place)


def _channels(tables: Any, margin_db: float) -> tuple[Channel, ...]:
    """`margin_db` is the mean SNR over the modem's threshold, for Rayleigh fading."""

    def gilbert_elliott(p: float, r: float) -> Fading:
        return Fading(p, r)

    def rayleigh(correlation: float) -> Fading:
        return rayleigh_fading(correlation, margin_db)

    fadings: dict[str, Callable[..., Fading]] = {
        "gilbert-elliott": gilbert_elliott,
        "rayleigh": rayleigh,
    }
    if not isinstance(tables, list) or not tables:
        raise InputError("write each channel as a [[channel]] table, with double brackets")
    channels: list[Channel] = []
    for number, value in enumerate(tables, 1):
        place = f"[[channel]] {number}"
        table = _table(value, place, ("count", "occupancy", "fading", "start"))
        count = table.pop("count", 1)
        require_count(f"{place}: count", count, 1, MAX_CHANNELS)
        if len(channels) + count > MAX_CHANNELS:
            raise InputError(f"{place}: over the limit of {MAX_CHANNELS} channels")
        parts = {"start": _build(Start, table.get("start", {}), f"{place}: start")}
        for key, laws in (("occupancy", LAWS), ("fading", fadings)):
            if key in table:
                parts[key] = _by_law(laws, table[key], f"{place}: {key}")
        channels += [Channel(**parts)] * count
    return tuple(channels)


def _primaries(tables: Any) -> tuple[Primary, ...]:
    if not isinstance(tables, list):
        raise InputError("write each user as a [[primary]] table, with double brackets")
    require_count("the number of [[primary]] tables", len(tables), 0, MAX_PRIMARIES)
    users = []
    for number, value in enumerate(tables, 1):
        place = f"[[primary]] {number}"
        table = _table(value, place)
        law = table.pop("occupancy", None)
        user = _build(Primary, table, place)
        if law is not None:
            user = dataclasses.replace(user, occupancy=_by_law(LAWS, law, f"{place}: occupancy"))
        users.append(user)
    return tuple(users)


def _document(source: str | Path) -> dict[str, Any]:
    path = Path(source)
    if not path.is_file() and str(source) in built_in_scenarios():
        path = _BUILT_IN / f"{source}.toml"
    elif not path.exists():
        names = ", ".join(built_in_scenarios())
        raise InputError(f"{source}: no such file, and not a built-in scenario ({names})")
    text = read_text(path, MAX_CHARACTERS)
    try:
        document = parse_toml(text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return document


def _override(document: dict[str, Any], key: str, value: Any) -> None:
    """`table.key`, `channel.fading.p` for every channel table, or `channel.0.fading.p` for one."""
    first, *rest = key.lower().split(".")
    if not rest:
        raise InputError(f"{key!r} is not a scenario key such as timing.mini_slots")
    targets = [document.setdefault(first, {})]
    if first in _LISTS and isinstance(targets[0], list):
        targets = targets[0]
        if rest[0].isdecimal() and len(rest) > 1:
            index = int(rest.pop(0))
            require_count(f"the {first} table in {key}", index, 0, len(targets) - 1)
            targets = [targets[index]]
    for target in targets:
        for part in rest[:-1]:
            _table(target, key)
            target = target.setdefault(part, {})
        _table(target, key)
        target[rest[-1]] = value


def _fit_to_trace(channels: tuple[Channel, ...], count: int) -> tuple[Channel, ...]:
    if len(channels) == count:
        return channels
    if len(set(channels)) > 1:
        raise InputError(f"{len(channels)} unlike channels, but the trace has {count}")
    return channels[:1] * count


def load_scenario(
    source: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    trace_channels: int | None = None,
    base: str | None = None,
) -> Scenario:
    """Reads a file or a built-in scenario.

    `overrides` maps dotted keys to values, None meaning no override. `trace_channels` sets the
    number of channels, as a trace does. `base` is a built-in scenario that fills in missing keys.
    """
    name = str(source or base or "default")
    document = _document(source) if source else {}
    beneath = _document(base) if base else {}
    try:
        version = document.pop("version", SCENARIO_VERSION)
        if version != SCENARIO_VERSION:
            raise InputError(f"version is {version!r}; this gr-osa reads {SCENARIO_VERSION}")
        _table(document, "top level", [*TABLES, *_LISTS])
        for key in beneath.keys() & TABLES.keys():
            document[key] = beneath[key] | _table(document.get(key, {}), f"[{key}]")
        described = "channel" in document
        if not described:
            fallback = beneath if "channel" in beneath else _document("default")
            document["channel"] = [{}] if trace_channels else fallback["channel"]
            if "primary" in document and not trace_channels:
                document["channel"] = [{"count": len(fallback["channel"])}]
        for key, value in (overrides or {}).items():
            if value is not None:
                _override(document, key, value)
        _table(document, "top level", [*TABLES, *_LISTS])
        tables = {k: _build(make, document.get(k, {}), f"[{k}]") for k, make in TABLES.items()}
        margin_db = tables["air"].snr_db - tables["link"].find_modem().threshold_db
        channels = _channels(document["channel"], margin_db)
        primaries = _primaries(document.get("primary", []))
        steps = (None, tables["timing"].mini_slot_s)
        if tables["scheduler"].model == "known" and tables["air"].law_step_s not in steps:
            raise InputError(
                'model = "known" takes the laws to step once a mini-slot, but law_step_s differs'
            )
        if trace_channels:
            if tables["scheduler"].model == "known" and not described:
                raise InputError('model = "known" needs [[channel]] tables that describe the trace')
            channels = _fit_to_trace(channels, trace_channels)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Scenario(channels, **tables, name=name, primaries=primaries)


def _law_table(law: Law) -> dict[str, Any]:
    name = next(name for name, kind in LAWS.items() if isinstance(law, kind))
    return {"law": name, **vars(law)}


def _primary_table(user: Primary) -> dict[str, Any]:
    table = vars(user) | {"occupancy": user.occupancy and _law_table(user.occupancy)}
    return {key: value for key, value in table.items() if value is not None}


def _channel_table(channel: Channel) -> dict[str, Any]:
    table: dict[str, Any] = {"occupancy": _law_table(channel.occupancy)}
    if isinstance(channel.fading, RayleighFading):
        table["fading"] = {"law": "rayleigh", "correlation": channel.fading.correlation}
    elif channel.fading != Fading():
        table["fading"] = vars(channel.fading)
    if channel.start != Start():
        table["start"] = vars(channel.start)
    return table


def format_scenario(scenario: Scenario) -> str:
    """TOML that loads back to the same scenario. Tables left at their defaults are omitted."""
    document: dict[str, Any] = {"version": SCENARIO_VERSION}
    for name, make in TABLES.items():
        if getattr(scenario, name) != make():
            document[name] = dataclasses.asdict(getattr(scenario, name))
    document["channel"] = [_channel_table(channel) for channel in scenario.channels]
    if scenario.primaries:
        document["primary"] = [_primary_table(user) for user in scenario.primaries]
    return format_toml(document)


def save_scenario(scenario: Scenario, path: Path) -> None:
    with replacing(path) as partial:
        partial.write_text(format_scenario(scenario), encoding="utf-8")
