"""Settles the channels and the mini-slot with which an IQ recording is sensed."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...formats.recording import Recording
from ...model.plan import MAX_SLOT_SAMPLES, Plan
from ...sensing.spectrum import layout
from .channel_grid import Grid, Wanted, planned_edges

DEFAULT_CHANNELS = 8
# A mini-slot that is not given lasts this long, or as long as it takes to tell channels apart.
DEFAULT_SLOT_S = 1e-3
_LEAST_SAMPLES_PER_CHANNEL = 64


@dataclass(frozen=True)
class Slotting:
    """How a recording is sensed. Without a known rate, `plan` counts a mini-slot as one second."""

    plan: Plan
    # The time of mini-slot 0, in samples, and the number of mini-slots.
    first_sample: int
    slots: int
    # How far the plan's centre is above the recording's, in cycles per sample.
    shift: float
    # None without a known rate.
    grid: Grid | None
    slot_s: float | None


def plan_slots(
    recording: Recording, wanted: Wanted, slot_samples: int | None, slot_s: float | None
) -> Slotting:
    """Settles what the user left open, from the plan of the run that recorded it if there is one.

    That run's mini-slots are sensed in their sensing window, as it did. Others are sensed whole.
    """
    run, rate = recording.plan, recording.sample_rate
    if run and wanted.channels in (None, run.channels) and not wanted.spacing_hz:
        wanted = wanted._replace(channels=run.channels, spacing_hz=run.spacing_hz)
    if not rate and (wanted.spacing_hz or slot_s):
        raise InputError("the sample rate is not known, and the plan needs it: give --rate")
    tuned = recording.center_hz if recording.center_hz is not None else wanted.center_hz or 0
    if not rate and wanted.center_hz not in (None, tuned):
        raise InputError("the sample rate is not known, and --center needs it: give --rate")
    width = rate or 1.0
    if rate:
        edges = planned_edges(wanted, tuned - rate / 2, tuned + rate / 2, DEFAULT_CHANNELS)
        spacing = min(wanted.spacing_hz or edges[1] - edges[0], rate / (len(edges) - 1))
    else:
        edges = np.linspace(-0.5, 0.5, (wanted.channels or DEFAULT_CHANNELS) + 1)
        spacing = 1 / (len(edges) - 1)
    center = tuned if wanted.center_hz is None else wanted.center_hz
    if slot_s and not slot_samples:
        slot_samples = max(1, round(min(slot_s * width, 2 * MAX_SLOT_SAMPLES)))
    as_run = run is not None and slot_samples in (None, run.slot_samples)
    if run and as_run:
        slot_samples = run.slot_samples
    elif not slot_samples:
        least = round(_LEAST_SAMPLES_PER_CHANNEL * width / spacing)
        slot_samples = max(least, round(DEFAULT_SLOT_S * rate)) if rate else 4 * least
    plan_rate = rate or slot_samples
    whole_s = slot_samples / plan_rate
    try:
        plan = Plan(
            channels=len(edges) - 1,
            center_hz=max(center, 0) if rate else 0,
            sample_rate=plan_rate,
            spacing_hz=spacing * plan_rate / width,
            mini_slot_s=whole_s,
            mini_slots=1,
            sense_s=whole_s,
            turnaround_s=0,
            guard_s=0,
        )
        if run and as_run:
            sense_s = run.sense_samples / plan_rate
            plan = replace(plan, sense_s=sense_s, sensed_fraction=run.sensed_fraction)
        layout(plan)
    except InputError as error:
        raise InputError(f"--slot-samples: {error}") from None
    first = recording.slot_start % slot_samples if as_run else 0
    slots = (recording.span - first) // slot_samples
    if slots < 1:
        raise InputError(
            f"too short, or truncated: {recording.samples} samples, "
            f"less than one mini-slot of {slot_samples}"
        )
    return Slotting(
        plan,
        first_sample=first,
        slots=slots,
        shift=(center - tuned) / width,
        grid=Grid([edges]) if rate else None,
        slot_s=whole_s if rate else None,
    )
