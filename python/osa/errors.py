"""The errors that users are meant to read, and the range checks that raise them."""

import math
from collections.abc import Collection
from numbers import Integral, Real


class InputError(ValueError):
    """A file, argument or setting is wrong. The message names the place and the cause."""


class RunError(RuntimeError):
    """A run could not start or go on. The message names the remedy where there is one."""


def require_range(name: str, value: object, low: float, high: float = math.inf) -> None:
    if not isinstance(value, Real) or not math.isfinite(value) or not low <= float(value) <= high:
        span = f"at least {low:.10g}" if high == math.inf else f"from {low:.10g} to {high:.10g}"
        raise InputError(f"{name} is {value!r}, but must be a number {span}")


def require_optional_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None:
        require_range(name, value, low, high)


def require_count(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}, but must be a whole number from {low} to {high}")


def require_probability(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} is {value!r}, but a probability must be from 0 to 1")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}, but must be one of: {', '.join(choices)}")
