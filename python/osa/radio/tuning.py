"""Where the transmitter's local oscillator (LO) is put, and what then leaks onto the plan.

A transmitter radiates its LO as a carrier, and an image of each burst mirrored about the LO. With
the LO beyond the plan's edge, both fall outside every channel. An LO offset is in Hz from where the
sink would otherwise be tuned: the band's centre, or with `rf` hopping the burst's channel.
"""

import numpy as np

from ..errors import InputError
from ..formats.tables.radio import Radio
from ..model.arrays import Flags
from ..model.plan import Plan
from ..sim.score import BURST_HALF_WIDTH

# A HackRF's baseband filter passes this share of its sample rate, on either side of the LO.
HACKRF_PASSBAND = 0.375


def _reach_hz(plan: Plan, retune: bool) -> float:
    """How far from the sink's tuning a burst can reach."""
    return (1 if retune else plan.channels) * plan.spacing_hz / 2


def clear_offsets(plan: Plan, retune: bool) -> tuple[float, float]:
    """LO offsets that keep carrier and image off the plan: out of the sensor's band, and just."""
    lowest_tuning = float(plan.offsets_hz[0]) if retune else 0
    edges = plan.sample_rate / 2, plan.channels * plan.spacing_hz / 2
    far, near = (edge + plan.spacing_hz / 2 - lowest_tuning for edge in edges)
    return far, near


def hackrf_reaches(plan: Plan, retune: bool, lo_offset_hz: float, oversampling: int) -> bool:
    """Whether every burst passes the baseband filter of a HackRF whose LO is moved so far."""
    passband_hz = HACKRF_PASSBAND * plan.sample_rate * oversampling
    return abs(lo_offset_hz) + _reach_hz(plan, retune) <= passband_hz


def require_reach(plan: Plan, retune: bool, lo_offset_hz: float, oversampling: int) -> None:
    if lo_offset_hz and not hackrf_reaches(plan, retune, lo_offset_hz, oversampling):
        raise InputError(
            f"with lo_offset_hz = {lo_offset_hz:g}, some bursts fall outside the HackRF's "
            "baseband filter: lower it, or raise the oversampling"
        )


def choose_lo_offset(plan: Plan, settings: Radio, radio: str) -> float:
    """The scenario's `lo_offset_hz`, or else the least harmful that the radio can reach."""
    if settings.lo_offset_hz is not None:
        return settings.lo_offset_hz
    retune = settings.hopping == "rf"
    offsets = clear_offsets(plan, retune)
    if radio == "usrp":
        # Its carrier lasts only as long as a burst, so the granted channel is the best place.
        return 0.0 if retune else offsets[0]
    # The last resort is the edge between two channels.
    between = plan.spacing_hz / 2 if retune or plan.channels % 2 else 0.0
    oversampling = settings.tx_oversampling or 1
    reachable = (hz for hz in (*offsets, between) if hackrf_reaches(plan, retune, hz, oversampling))
    return next(reachable, 0.0)


def leaks_onto(plan: Plan, retune: bool, lo_offset_hz: float) -> Flags:
    """[burst's channel, channel]: whether that burst's image or carrier falls on the channel."""
    offsets, spacing = plan.offsets_hz, plan.spacing_hz
    lo = lo_offset_hz + (offsets if retune else np.zeros(plan.channels))
    image = abs((2 * lo - offsets)[:, None] - offsets) < (0.5 + BURST_HALF_WIDTH) * spacing
    carrier = abs(lo[:, None] - offsets) < plan.sensed_fraction * spacing / 2
    return np.asarray(image | carrier)


def leaks_by_channel(plan: Plan, retune: bool, lo_offset_hz: float) -> list[list[int]]:
    """For each channel, the others on which a burst there leaks."""
    others = leaks_onto(plan, retune, lo_offset_hz) & ~np.eye(plan.channels, dtype=bool)
    return [np.flatnonzero(row).tolist() for row in others]


def leak_notes(plan: Plan, settings: Radio, radio: str) -> list[str]:
    """What a transmitting run radiates besides its bursts, in sentences for the user."""
    retune, offset = settings.hopping == "rf", choose_lo_offset(plan, settings, radio)
    lo = offset + (plan.offsets_hz if retune else np.zeros(plan.channels))
    images = 2 * lo - plan.offsets_hz
    edge = plan.channels * plan.spacing_hz / 2

    def span(offsets_hz: np.ndarray) -> str:
        ends = [f"{(plan.center_hz + hz) / 1e6:.3f}" for hz in (offsets_hz.min(), offsets_hz.max())]
        return " to ".join(dict.fromkeys(ends)) + " MHz"

    notes = []
    if max(abs(lo).max(), abs(images).max()) > edge:
        notes.append(
            f"the transmitter's carrier ({span(lo)}) and IQ image ({span(images)}) leak some 35 dB "
            "below the bursts. Outside the plan's channels nothing senses for them"
        )
    if any(leaks_by_channel(plan, retune, offset)):
        notes.append("a burst is withheld if its image or carrier would fall on a busy channel")
    if radio == "hackrf" and abs(lo).min() < edge:
        notes.append(
            f"a HackRF radiates its carrier for the whole run, and here that is inside the plan "
            f"({span(lo)}), ALSO WHILE A PRIMARY USER IS THERE. To move it out, leave lo_offset_hz "
            "and tx_oversampling unset, hop digitally, or use a narrower band"
        )
    elif radio == "hackrf":
        notes.append("a HackRF radiates that carrier for the whole run, also between bursts")
    return notes
