"""Checks and keeps the arguments of a block that must agree with those of other blocks."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..model.plan import Plan

_SHARED_SETTINGS = {"plan", "lockstep", "slots", "modem", "modem_rate", "link_id", "payload_bytes"}


def require_plan(plan: object) -> None:
    if not isinstance(plan, Plan):
        raise InputError(
            f"plan is {plan!r:.40}, but must be an osa.Plan, or an OSA Plan block's ID"
        )


def keeping_settings(construct: Callable[..., None]) -> Callable[..., None]:
    """Has a constructor leave them in the block's `_shared_settings`."""
    signature = inspect.signature(construct)

    @functools.wraps(construct)
    def keeping(self: Any, *args: Any, **options: Any) -> None:
        given = signature.bind(self, *args, **options)
        given.apply_defaults()
        kept = {key: given.arguments[key] for key in given.arguments.keys() & _SHARED_SETTINGS}
        if "plan" in kept:
            require_plan(kept["plan"])
        self.__dict__.setdefault("_shared_settings", {}).update(kept)
        construct(self, *args, **options)

    return keeping
