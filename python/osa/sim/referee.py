"""Judges a link's bursts against the primary users' busy periods, a mini-slot at a time."""

from collections.abc import Sequence

from ..model.packets import Row
from ..model.plan import Plan
from .periods import PERIOD_FIELDS
from .score import BURST_HALF_WIDTH, PrimaryHits
from .world import TOUCHING


class Referee:
    """Counts each busy period once, so one referee must see all of a link's rows."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._offsets_hz: list[float] = plan.offsets_hz.tolist()
        self._hits = PrimaryHits()

    def judge(
        self,
        row: Row,
        periods: Sequence[float],
        length: int,
        image_about_hz: float | None,
        carrier_hz: float | None,
    ) -> None:
        """Fills in the harm done in a row, given the `periods` that overlap its mini-slot: the
        `PERIOD_FIELDS` of one after another.

        Rows come in order. The burst, if any, has `length` samples. Its image is mirrored about
        one frequency, and its carrier lies at the other; None means that there is no such leak.
        """
        plan = self._plan
        # A mini-slot has few periods, which lists get through sooner than arrays.
        fields = iter(map(float, periods))
        listed = list(zip(*[fields] * len(PERIOD_FIELDS), strict=True))
        hit = []
        if row.channel is not None and listed:
            began = row.slot + plan.packet_start / plan.slot_samples
            since, until = began + TOUCHING, began + length / plan.slot_samples - TOUCHING
            centre = self._offsets_hz[row.channel]
            # By the row's flag: each emission's frequency, and its half width in channels.
            emissions = {"collided": (centre, 0.5 - TOUCHING)}
            if image_about_hz is not None:
                emissions["image_hit"] = 2 * image_about_hz - centre, BURST_HALF_WIDTH
            if carrier_hz is not None:
                emissions["carrier_hit"] = carrier_hz, 0
            during = [
                (user, low_hz, high_hz, start)
                for user, low_hz, high_hz, start, end in listed
                if end > since and start < until
            ]
            for flag, (hz, half_width) in emissions.items():
                reach = half_width * plan.spacing_hz
                met = [
                    (user, start)
                    for user, low_hz, high_hz, start in during
                    if high_hz > hz - reach and low_hz < hz + reach
                ]
                setattr(row, flag, bool(met))
                hit += met
        starts = [(user, start) for user, _, _, start, _ in listed]
        row.periods, row.hits = self._hits.add(starts, sorted(hit))
