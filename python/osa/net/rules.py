"""Checks on values from JSON. A JSON Schema validator takes as long as a short mini-slot.

A rule returns None for a value that keeps it, or else JSON Schema's name for what was broken.
"""

import re
from collections.abc import Callable, Collection
from typing import Any

Rule = Callable[[Any], str | None]


def _number(types: tuple[type, ...], highest: int) -> Rule:
    def check(value: Any) -> str | None:
        # Not isinstance, for which True is an integer.
        if type(value) not in types:
            return "type"
        return "minimum" if value < 0 else "maximum" if value > highest else None

    return check


def integer(highest: int) -> Rule:
    """From 0 to `highest`."""
    return _number((int,), highest)


probability = _number((int, float), 1)


def flag(value: Any) -> str | None:
    return None if type(value) is bool else "type"


def one_of(words: Collection[str]) -> Rule:
    return lambda value: None if type(value) is str and value in words else "enum"


def text(letters: str, longest: int) -> Rule:
    """Repeats of the pattern `letters`."""
    matches = re.compile(f"(?:{letters})*").fullmatch

    def check(value: Any) -> str | None:
        if type(value) is not str:
            return "type"
        return "maxLength" if len(value) > longest else None if matches(value) else "pattern"

    return check


def array(item: Rule, longest: int) -> Rule:
    def check(values: Any) -> str | None:
        if type(values) is not list:
            return "type"
        if len(values) > longest:
            return "maxItems"
        return next((broken for broken in map(item, values) if broken), None)

    return check


def row(*items: Rule) -> Rule:
    """An array with one value for each of `items`."""

    def check(values: Any) -> str | None:
        if type(values) is not list:
            return "type"
        if len(values) != len(items):
            return "minItems" if len(values) < len(items) else "maxItems"
        for item, value in zip(items, values, strict=True):
            if broken := item(value):
                return broken
        return None

    return check
