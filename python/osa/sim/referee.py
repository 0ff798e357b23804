"""Judges a link's bursts against the primary users' busy periods, a mini-slot at a time."""

import numpy as np

from ..model.packets import Row
from ..model.plan import Plan
from .periods import Periods
from .score import BURST_HALF_WIDTH, PrimaryHits, overlapped
from .world import TOUCHING


class Referee:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._hits = plan, PrimaryHits()

    def judge(
        self,
        row: Row,
        periods: Periods,
        length: int,
        image_about_hz: float | None,
        carrier_hz: float | None,
    ) -> None:
        """Fills in the harm done in a row, given the `periods` that overlap its mini-slot.

        Rows come in order. The burst, if any, has `length` samples. Its image is mirrored about
        one frequency, and its carrier lies at the other; None means that there is no such leak.
        """
        plan, hit = self._plan, np.zeros(len(periods), dtype=bool)
        if row.channel is not None and len(periods):
            start = row.slot + plan.packet_start / plan.slot_samples
            times = start + TOUCHING, start + length / plan.slot_samples - TOUCHING
            centre = plan.offsets_hz[row.channel]
            # By the row's flag: each emission's frequency, and its half width in channels.
            emissions = {"collided": (centre, 0.5 - TOUCHING)}
            if image_about_hz is not None:
                emissions["image_hit"] = 2 * image_about_hz - centre, BURST_HALF_WIDTH
            if carrier_hz is not None:
                emissions["carrier_hit"] = carrier_hz, 0
            for flag, (hz, half_width) in emissions.items():
                reach = half_width * plan.spacing_hz
                met = overlapped(periods, hz - reach, hz + reach, *times)
                setattr(row, flag, bool(met.any()))
                hit |= met
        row.periods, row.hits = self._hits.add(periods, hit)
