"""TOML as people type it, and as gr-osa writes it."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import tomli_w

from ..errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# The parser's memory grows with the square of a key's parts, and by a kilobyte for each table.
MAX_KEY_PARTS = 8
MAX_ENTRIES = 50_000

# The closing quotes are optional, so that an unclosed string is scanned once, not once per quote.
_STRING_OR_COMMENT = r""""[^"\\\n]*(?:\\.[^"\\\n]*)*"?|'[^'\n]*'?|#.*"""
# Strings and comments come first in the pattern so that they are passed over unchanged.
_SLIP = re.compile(
    rf"({_STRING_OR_COMMENT})"
    r"|(=[ \t]*[-+]?\d+),(\d+)|(=[ \t]*(?:true|false)\b)|([\u00a0\u202f])",
    re.IGNORECASE,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{MAX_KEY_PARTS}}}")
# `max_collision 0.1`, `Discount: 0.9`, `horizon 6` and `policy: greedy` are settings, not titles.
_VALUE = r"""(?:[-+]?[\d.,]+(?:e[-+]?\d+)?%?|true|false|".*"|'.*')"""
_MISTYPED_SETTING = re.compile(
    rf"[A-Za-z]+(?:[_.][A-Za-z]+)+(?:\s*:.*|\s+(?:-\s+)?\S+)"
    rf"|(?i:\w+\s*:\s*{_VALUE})|[a-z]+\s+{_VALUE}|[a-z]+\s*:\s*\S*"
)


def _mend(match: re.Match[str]) -> str:
    """Corrects a decimal comma, the letter case of true or false, or a no-break space."""
    quoted, whole, fraction, boolean, _ = match.groups()
    if whole:
        if len(fraction) == 3 and whole[1:].strip(" \t+-0"):
            line = match.string.count("\n", 0, match.start()) + 1
            raise InputError(
                f"line {line}: the comma in {whole[1:].strip()[:20]},{fraction} could mark "
                "decimals or thousands: write a point, or no separator"
            )
        return f"{whole}.{fraction}"
    return quoted or (boolean.lower() if boolean else " ")


def _without_title(text: str) -> str:
    """Blanks the lines of prose above the first key or table, keeping the line numbers."""
    for number, match in enumerate(re.finditer(r"(?m)^.*$", text), 1):
        line = match[0].partition("#")[0].strip()
        if re.search(r"[=\[\]]", line):
            return "\n" * (number - 1) + text[match.start() :]
        if _MISTYPED_SETTING.fullmatch(line[:200]):
            raise InputError(
                f"line {number}: {line[:40]!r} looks like a setting: write key = value "
                "under its [table], or begin a title with #"
            )
    return text


def _require_modest(text: str) -> None:
    """Refuses what would take the parser long, or much memory."""
    if text.count("\n") > 40 * MAX_ENTRIES:
        raise InputError(f"over the limit of {40 * MAX_ENTRIES} lines")
    bare, strings = re.subn(_STRING_OR_COMMENT, "s", text, count=MAX_ENTRIES)
    if strings + bare.count("=") + bare.count("[") + bare.count("{") >= MAX_ENTRIES:
        raise InputError(f"over the limit of {MAX_ENTRIES} keys, tables, strings and comments")
    if deep := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, deep.start()) + 1
        raise InputError(f"line {line}: a dotted key is over the limit of {MAX_KEY_PARTS} parts")


def _normalised(value: Any) -> Any:
    """Lowers the case of every key, and refuses integers past TOML's 64 bits."""
    if isinstance(value, list):
        return [_normalised(item) for item in value]
    if isinstance(value, int) and value.bit_length() > 64:
        raise InputError("a whole number is over the limit of 64 bits")
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise InputError(f"{key!r} is given twice, in different letter case")
        lowered[key.lower()] = _normalised(item)
    return lowered


def parse_toml(text: str) -> dict[str, Any]:
    """The document, with lower-case keys. Also takes decimal commas, and a title at the top."""
    _require_modest(text)
    mended = _SLIP.sub(_mend, _without_title(text))
    try:
        return dict(_normalised(tomllib.loads(mended)))
    except InputError:
        raise
    except RecursionError:
        raise InputError("not valid TOML: lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_without_none(item) for item in value]
    return value


def format_toml(document: Mapping[str, Any]) -> str:
    """TOML text that parses back to `document`. Keys whose value is None are left out."""
    return str(tomli_w.dumps(_without_none(document)))
