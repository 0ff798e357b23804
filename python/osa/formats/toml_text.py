"""TOML as people type it, and as gr-osa writes it."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from ..errors import InputError

# Strings and comments come first in the pattern so that they are passed over unchanged.
_SLIP = re.compile(
    r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)"""
    r"|(=[ \t]*[-+]?\d+),(\d+)|(=[ \t]*(?:true|false)\b)|([\u00a0\u202f])",
    re.IGNORECASE,
)


def _mend(match: re.Match[str]) -> str:
    quoted, whole, fraction, boolean, _ = match.groups()
    if whole:
        if len(fraction) == 3 and int(whole[1:]) != 0:
            line = match.string.count("\n", 0, match.start()) + 1
            raise InputError(
                f"line {line}: the comma in {whole[1:].strip()},{fraction} could mark "
                "decimals or thousands: write a point, or no separator"
            )
        return f"{whole}.{fraction}"
    return quoted or (boolean.lower() if boolean else " ")


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise InputError(f"{key!r} is given twice, in different letter case")
        lowered[key.lower()] = _lower_keys(item)
    return lowered


def parse_toml(text: str) -> dict[str, Any]:
    """Also takes decimal commas, any letter case, and a title above the first table."""
    title = re.match(r"(?:(?:[ \t]*#.*|[^=\[\]\n]*)\n)*(?=[ \t]*(?:\[|\w+[ \t]*=))", text)
    if title:
        text = "\n" * title[0].count("\n") + text[title.end() :]
    try:
        return dict(_lower_keys(tomllib.loads(_SLIP.sub(_mend, text))))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"not valid TOML: {error}") from None


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items() if value is not None]


def format_toml(document: Mapping[str, Any]) -> str:
    """Plain values, then tables and arrays of tables, whose own tables are written inline."""
    lines = _pairs({k: v for k, v in document.items() if not isinstance(v, dict | list)})
    for name, value in document.items():
        if isinstance(value, dict):
            lines += ["", f"[{name}]", *_pairs(value)]
        elif isinstance(value, list):
            for table in value:
                lines += ["", f"[[{name}]]", *_pairs(table)]
    return "\n".join(lines) + "\n"
