"""Writes the reference pages from the block descriptions and the source: reference.py DIRECTORY."""

import inspect
import re
import sys
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeGuard

import yaml  # type: ignore[import-untyped]
from gnuradio import osa

GRC = Path(__file__).parents[2] / "grc"
_SIDES = ("inputs", "outputs")
_MADE_BY = "`scripts/manual reference` makes this page from the source."
_BLOCKS_OPENING = f"""# Block reference

The blocks, as Companion groups them under `[OSA]`. A block's id there is its Python name after
`osa_`. [Concepts](concepts.md) defines the terms, and [blocks and messages](blocks.md) what travels
between the ports. Streams are in *italics*, and ports in brackets may stay unconnected.
{_MADE_BY}"""
_PYTHON_OPENING = f"""# Python reference

`from gnuradio import osa` gives these names and the [blocks](reference-blocks.md). Submodules are
private. {_MADE_BY}"""


def _ports(ports: list[dict[str, Any]]) -> str:
    names = []
    for port in ports:
        name = f"`{port['id']}`" if port["domain"] == "message" else f"*{port.get('label', 'iq')}*"
        names.append(f"[{name}]" if port.get("optional") is True or "hide" in port else name)
    return ", ".join(names) or "none"


def _block(description: dict[str, Any]) -> Iterator[str]:
    name = description["id"].removeprefix("osa_")
    item = osa.Plan if name == "plan" else getattr(osa, name)
    arguments = inspect.signature(item.__init__).parameters
    yield f"### {description['label']}"
    yield description["documentation"]
    facts = [f"- Python: `osa.{item.__name__}`"]
    if {"inputs", "outputs"} & description.keys():
        facts += [f"- {side.title()}: {_ports(description.get(side, []))}" for side in _SIDES]
    if methods := [f"`{method}{_signature(getattr(item, method))}`" for method in _methods(item)]:
        facts.append(f"- Methods: {', '.join(methods)}")
    yield "\n".join(facts)
    rows = ["| In Companion | In Python | Default | Choices |", "|---|---|---|---|"]
    for parameter in description["parameters"]:
        if argument := arguments.get(parameter["id"]):
            default = "" if argument.default is argument.empty else f"`{argument.default!r}`"
            choices = parameter.get("options", ()) if parameter["dtype"] == "string" else ()
            rows.append(
                f"| {parameter['label']} | `{argument.name}` | {default} | {', '.join(choices)} |"
            )
    if len(rows) > 2:
        yield "\n".join(rows)


# What the runtime, or another block, calls.
_PLUMBING = re.compile(
    r"_.*|on_.*|reset|open|close|start|stop|resume|step|take|deliver|forecast|general_work"
    r"|before_packet|waits_for|newest_slot|is_waiting|samples_made|pass_on"
    r"|handle_general_work|set_processor_affinity|set_log_level"
)


def _methods(item: type) -> list[str]:
    """A block's own, and the setters that it inherits."""
    inherited = (name for base in filter(_is_ours, item.__mro__) for name in vars(base))
    names = dict.fromkeys([*vars(item), *(name for name in inherited if name.startswith("set_"))])
    public = (name for name in names if not _PLUMBING.fullmatch(name))
    return [name for name in public if inspect.isfunction(getattr(item, name))]


def _signature(function: Any) -> str:
    """Names and defaults. Types would print differently under each Python."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return re.sub(r"<function .*? at 0x\w+>", "...", str(inspect.Signature(parameters)))


def blocks_page() -> str:
    descriptions = [yaml.safe_load(path.read_text()) for path in sorted(GRC.glob("*.block.yml"))]
    parts = [_BLOCKS_OPENING]
    for category in sorted({description["category"] for description in descriptions}):
        parts.append(f"## {category.partition('/')[2] or 'The main blocks'}")
        for description in descriptions:
            if description["category"] == category:
                parts += _block(description)
    return "\n\n".join(parts) + "\n"


def _call(name: str, function: Any) -> str:
    lines = textwrap.fill(f"osa.{name}{_signature(function)}", 96, subsequent_indent="    ")
    return f"```python\n{lines}\n```"


def _fields(item: type) -> Iterator[str]:
    """With their types and the comments above them, as the source has them."""
    field = r"((?:^    # .*\n)*)^    ([a-z]\w*): ([^=\n]*)"
    for comment, name, kind in re.findall(field, inspect.getsource(item), re.MULTILINE):
        if name in inspect.get_annotations(item):
            text = " ".join(comment.replace("    # ", "").split())
            yield f"- `{name}: {kind.strip()}`" + (f". {text}" if text else "")


def _members(item: type) -> Iterator[str]:
    yield from _fields(item)
    for name, member in vars(item).items():
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        if inspect.isfunction(function) and not name.startswith("_"):
            called = _signature(function) if function is member else ""
            text = " ".join((inspect.getdoc(function) or "").split())
            yield f"- `{name}{called}`" + (f". {text}" if text else "")


def _is_ours(kind: Any) -> TypeGuard[type]:
    return inspect.isclass(kind) and kind.__module__.startswith("gnuradio.osa.")


def python_page() -> str:
    parts = [_PYTHON_OPENING]
    for name in sorted(osa.__all__, key=str.lower):
        item = getattr(osa, name)
        if inspect.isclass(item) and name.islower():
            continue
        parts.append(f"## {name}")
        if not (inspect.isclass(item) and issubclass(item, Exception)):
            parts.append(_call(name, item))
        parts.append(inspect.getdoc(item) or "")
        if inspect.isclass(item):
            parts.append("\n".join(_members(item)))
        elif _is_ours(returned := typing.get_type_hints(item).get("return")):
            parts.append(f"It returns a `{returned.__name__}`. {inspect.getdoc(returned)}")
            members: dict[str, str] = {}
            for base in filter(_is_ours, returned.__mro__):
                for line in _members(base):
                    members.setdefault(re.split(r"\W+", line)[1], line)
            parts.append("\n".join(members.values()))
    return "\n\n".join(filter(None, parts)) + "\n"


PAGES = {"reference-blocks.md": blocks_page, "reference-python.md": python_page}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(sys.argv[1], page).write_text(make())
