"""How long a mini-slot a band's gaps allow.

A link senses at the start of a mini-slot, and sends if the channel was idle. Its mini-slots fall
at random against the primary users. Take an idle period of length L, and a mini-slot of length T
whose sensing ends at sT and whose packet ends at eT. The channel is sensed idle from L - sT of the
possible starts, and stays idle to the packet's end from L - eT of them. The rest count as
collisions. That errs on the safe side: a burst may come and go before the packet starts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.plan import GUARD_SHARE, SENSE_SHARE

DEFAULT_MAX_COLLISION = 0.1
_PACKET_END = 1 - GUARD_SHARE
_LENGTHS_S = [float(f"{digit}e{power}") for power in range(-5, 2) for digit in (1, 2, 5)]
# Longer mini-slots than this gain nothing, unless the trace's rows are nearly as long.
_LONGEST_USEFUL_S = 0.1
# A length is judged only if the trace lasts so many of it.
_FEWEST_SLOTS = 20


class Gaps(NamedTuple):
    """The lengths of a channel's idle periods, in rows."""

    # Those that a primary user ended.
    ended: Ints
    # Those that ran into unknown rows, or the end of the trace.
    cut: Ints


class SlotRisk(NamedTuple):
    """What mini-slots of one length meet. A share is None if no gap is long enough to sense."""

    mini_slot_s: float
    # The share of packets that collide, on a channel picked at random from those sensed idle.
    collision_share: float | None
    # The same for each channel alone.
    by_channel: list[float | None]


def _starts(lengths: Ints, rows: float) -> float:
    """The measure of the starts from which a period lasts `rows` more."""
    return float(np.maximum(lengths - rows, 0).sum())


def slot_risk(channels: Sequence[Gaps], step_s: float, mini_slot_s: float) -> SlotRisk:
    """For a trace whose rows last `step_s`."""
    rows = mini_slot_s / step_s
    sent: Floats = np.zeros(len(channels))
    clean: Floats = np.zeros(len(channels))
    for index, gaps in enumerate(channels):
        # Where the end of a gap was not seen, only packets that were seen to end can be judged.
        seen_through = _starts(gaps.cut, _PACKET_END * rows)
        sent[index] = _starts(gaps.ended, SENSE_SHARE * rows) + seen_through
        clean[index] = _starts(gaps.ended, _PACKET_END * rows) + seen_through

    def share(sent: float, clean: float) -> float | None:
        return float(1 - clean / sent) if sent else None

    return SlotRisk(mini_slot_s, share(sent.sum(), clean.sum()), list(map(share, sent, clean)))


def slot_risks(channels: Sequence[Gaps], step_s: float, rows: int) -> list[SlotRisk]:
    """For round lengths from a tenth of a row, as far up as a trace of so many `rows` can tell."""
    longest = min(max(_LONGEST_USEFUL_S, 10 * step_s), rows * step_s / _FEWEST_SLOTS)
    lengths = [length for length in _LENGTHS_S if step_s / 10.001 <= length <= longest * 1.001]
    return [slot_risk(channels, step_s, length) for length in lengths]


def recommend(risks: Sequence[SlotRisk], max_collision: float) -> SlotRisk | None:
    """The longest length that keeps to `max_collision`, as every shorter one does."""
    best = None
    for risk in risks:
        if risk.collision_share is None or risk.collision_share > max_collision:
            break
        best = risk
    return best
