"""`osa.fit`, and its result."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..errors import InputError, require_optional_range, require_probability
from ..files import located, require_distinct, require_writable
from ..formats.scenario import save_scenario
from ..formats.settings import Scenario
from ..formats.tables.band import Timing
from ..formats.trace import TimedTrace
from ..model.arrays import Ints
from . import slot_length
from .fit import MIN_SLOTS, Survey, survey
from .inputs import timed_trace
from .slot_length import DEFAULT_MAX_COLLISION, SlotRisk
from .survey.channel_grid import channel_list
from .survey.sensed import Sensed, duration, figure
from .tabular import Tabular

# Rows this long come from a sweeping receiver, which sees each channel for only part of a row.
_COARSE_STEP_S = 0.02
Table = tuple[list[str], list[list[str]]]


def _distribution(periods: Ints) -> dict[str, float | None]:
    if not len(periods):
        return {"periods": 0, **dict.fromkeys(("mean", "median", "p90", "longest"))}
    median, p90, longest = np.percentile(periods, [50, 90, 100]).tolist()
    mean = float(periods.mean())
    return {"periods": len(periods), "mean": mean, "median": median, "p90": p90, "longest": longest}


@dataclass(frozen=True, eq=False)
class Fitted(Tabular):
    """A trace's statistics and laws. Lengths count its rows, unless their names end in `_s`."""

    # The trace's file or recording, if it had one, and the other arguments of the call by name.
    source: Path | None
    options: dict[str, Any]
    mini_slots: int
    # The length of a row. Without it, the next three are empty.
    trace_step_s: float | None
    # The collisions to expect at a range of mini-slot lengths, and at the one asked about.
    risks: list[SlotRisk]
    checked: SlotRisk | None
    # The longest of `risks` that keeps to `max_collision`, if one does.
    recommended_mini_slot_s: float | None
    warnings: list[str]
    _channels: list[Survey] = field(repr=False)
    # Nothing is drawn at random.
    seed: None = None
    version: str = __version__

    @property
    def scenario(self) -> Scenario:
        """Each channel with its best law, a step to a mini-slot. The scheduler still learns."""
        return Scenario(tuple(channel.channel for channel in self._channels))

    @property
    def channels(self) -> list[dict[str, Any]]:
        """For each channel: its duty, its periods, and every law's parameters and score."""
        return [
            {
                "duty": channel.duty,
                "idle": _distribution(channel.periods[0]),
                "busy": _distribution(channel.periods[1]),
                "law": channel.best,
                "held_out": channel.held_out,
                "fits": {name: vars(law) for name, law in channel.laws.items()},
            }
            for channel in self._channels
        ]

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each channel. `collision_share` is at the mini-slot asked about."""
        return [
            {
                "channel": index,
                "duty": channel["duty"],
                **{f"idle_{key}": value for key, value in channel["idle"].items()},
                **{f"busy_{key}": value for key, value in channel["busy"].items()},
                "law": channel["law"],
                "held_out": channel["held_out"][channel["law"]],
                "collision_share": self.checked.by_channel[index] if self.checked else None,
            }
            for index, channel in enumerate(self.channels)
        ]

    def _origin(self) -> dict[str, Any]:
        return {"trace": self.source and str(self.source), "seed": self.seed}

    def tables(self) -> dict[str, Table]:
        """Headings and cells as people read them, by title."""

        def lengths(periods: dict[str, Any]) -> str:
            if not periods["periods"]:
                return "-"
            return "{mean:.1f} / {median:g} / {longest:g}".format(**periods)

        channels = self.channels
        unit = f"rows of {duration(self.trace_step_s)}" if self.trace_step_s else "mini-slots"
        periods = [
            [f"ch{i}", figure(c["duty"], ".1%"), lengths(c["idle"]), lengths(c["busy"])]
            for i, c in enumerate(channels)
        ]
        scores = [
            [f"ch{i}", *(f"{score:.4f}" for score in c["held_out"].values()), c["law"]]
            for i, c in enumerate(channels)
        ]
        tables = {
            f"Periods in {unit}, as mean / median / longest": (
                ["Channel", "Duty", "Idle periods", "Busy periods"],
                periods,
            ),
            "Held-out log-likelihood per row (nearer zero is better; `age` is the paper's law)": (
                ["Channel", *channels[0]["held_out"], "Chosen"],
                scores,
            ),
        }
        if self.risks:
            tables["Share of packets that would collide"] = (
                ["Mini-slot", "Any idle channel", "Best channel"],
                [
                    [
                        duration(risk.mini_slot_s),
                        figure(risk.collision_share, ".1%"),
                        figure(
                            min((s for s in risk.by_channel if s is not None), default=None), ".1%"
                        ),
                    ]
                    for risk in self.risks
                ],
            )
        return tables

    def advice(self) -> str:
        """The recommended mini-slot, in a sentence."""
        cap = f"{100 * self.options['max_collision']:g}%"
        if not self.trace_step_s:
            return "No mini-slot is recommended: the length of a row is not known (--trace-step)."
        if not self.recommended_mini_slot_s:
            return f"No mini-slot that this trace can judge keeps collisions under {cap}."
        return (
            f"Recommended mini-slot: {duration(self.recommended_mini_slot_s)}, "
            f"the longest that keeps collisions under {cap} on any idle channel."
        )


def _load(trace: str | Path | Sensed | ArrayLike) -> tuple[Path | None, TimedTrace]:
    source = trace.recording if isinstance(trace, Sensed) else trace
    return Path(source) if isinstance(source, str | Path) else None, timed_trace(trace)


def _slot_warnings(checked: SlotRisk, step_s: float, max_collision: float) -> list[str]:
    warnings = []
    share = checked.collision_share
    if share is None or share > max_collision:
        outcome = "none can be sensed" if share is None else f"{share:.0%} of packets would collide"
        warnings.append(
            f"the gaps are too short for a mini-slot of {duration(checked.mini_slot_s)}: {outcome}"
        )
    if step_s >= _COARSE_STEP_S:
        warnings.append(
            f"rows last {duration(step_s)}, so brief traffic may have gone unseen: "
            "check the mini-slot against an IQ recording"
        )
    return warnings


def fit(
    trace: str | Path | Sensed | ArrayLike,
    *,
    out: str | Path | None = None,
    plot: str | Path | None = None,
    trace_step_s: float | None = None,
    mini_slot_s: float | None = None,
    max_collision: float = DEFAULT_MAX_COLLISION,
) -> Fitted:
    """Finds each channel's duty, periods and occupancy law, and recommends a mini-slot length.

    `trace` is a file, the result of `sense`, or states [row, channel]: 1 busy, 0 idle, -1 unknown.
    Writes the laws as a scenario to `out`, and draws them to `plot`, where those are given.

    `trace_step_s` is the length of a row, if the trace does not record it. The recommendation is
    the longest round mini-slot in which at most `max_collision` of the packets would collide. The
    result's `warnings` say if `mini_slot_s`, by default a scenario's, is too long for the gaps.
    Raises `InputError` for a file or an argument that is wrong.
    """
    options = {key: value for key, value in locals().items() if key != "trace"}
    require_optional_range("trace_step_s", trace_step_s, 1e-9, 1e6)
    require_optional_range("mini_slot_s", mini_slot_s, 1e-6, 60)
    require_probability("max_collision", max_collision)
    require_distinct(trace if isinstance(trace, str | Path) else None, out, plot)
    require_writable(*(Path(name) for name in (out, plot) if name))
    source, (states, recorded_step_s) = _load(trace)
    step_s = trace_step_s or recorded_step_s
    try:
        if mini_slot_s and not step_s:
            raise InputError("--mini-slot needs the length of a row: give --trace-step")
        channels = survey(states)
    except InputError as error:
        raise (located(error, source, 0) if source else error) from None
    warnings = []
    unseen = np.array([channel.known < MIN_SLOTS for channel in channels])
    if unseen.any():
        warnings.append(
            f"known in under {MIN_SLOTS} rows, and so given as always busy: {channel_list(unseen)}"
        )
    risks, checked, recommended = [], None, None
    if step_s:
        gaps = [channel.gaps for channel in channels]
        risks = slot_length.slot_risks(gaps, step_s, len(states))
        recommended = slot_length.recommend(risks, max_collision)
        checked = slot_length.slot_risk(gaps, step_s, mini_slot_s or Timing.mini_slot_s)
        warnings += _slot_warnings(checked, step_s, max_collision)
    fitted = Fitted(
        source=source,
        options=options,
        mini_slots=len(states),
        trace_step_s=step_s,
        risks=risks,
        checked=checked,
        recommended_mini_slot_s=recommended.mini_slot_s if recommended else None,
        warnings=warnings,
        _channels=channels,
    )
    if plot:
        from . import plots  # Matplotlib is slow to import.

        plots.save(plots.fits(channels, str(source or "")), Path(plot))
    if out:
        save_scenario(fitted.scenario, Path(out))
    return fitted
