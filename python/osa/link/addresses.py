"""A link's address, which every one of its packets carries."""

import secrets

import numpy as np

from ..errors import require_count

MAX_LINK_ID = 2**20 - 1
# Frames without an address, as gr-osa 0.1.0 sends them, belong to this link.
UNADDRESSED = 0
# Addresses are drawn from here up, so they never meet the small ones that people choose.
_FIRST_DRAWN = 2**12
_ADDRESS_STREAM = 11


def require_link_id(name: str, value: int) -> None:
    require_count(name, value, UNADDRESSED, MAX_LINK_ID)


def link_id_for(chosen: int | None = None, index: int = 0, seed: int | None = None) -> int:
    """The address of link number `index` of a run, counting on from `chosen` if there is one.

    Otherwise it is drawn. Only a simulation may give a `seed` for that: two benches that were
    started with one seed must still differ.
    """
    if chosen is not None:
        return (chosen + index) % (MAX_LINK_ID + 1)
    span = MAX_LINK_ID + 1 - _FIRST_DRAWN
    if seed is None:
        return _FIRST_DRAWN + secrets.randbelow(span)
    first = int(np.random.default_rng([seed, _ADDRESS_STREAM]).integers(span))
    return _FIRST_DRAWN + (first + index) % span
