"""One self-contained HTML page about a recording: what it holds, and what a link would get."""

import dataclasses
import re
from html import escape
from pathlib import Path
from string import Template

from ...errors import InputError
from ...files import printable, replacing
from ...formats.settings import Scenario
from ...model.channel import Channel
from ...sim.results import half_width
from ...sim.slot_level import simulate_policies
from ...sim.world import MAX_STEPS_PER_SLOT, trace_slots
from .. import plots
from ..fitted import Fitted, fit
from ..markup import image, table
from .sensed import Sensed, duration
from .waterfall import survey_figure

# The planner, beside the simple rules that it should beat.
_POLICIES = ("planner", "greedy", "random")
# The simulation plays so much of the trace at most, so that a page takes seconds.
_MOST_SLOTS, _MOST_CELLS = 10_000, 200_000
_FEWEST_SLOTS = 100


def _paragraph(text: str, warning: bool = False) -> str:
    tag = '<p class="warning">' if warning else "<p>"
    return f"{tag}{escape(printable(text))}</p>\n"


def _as_played(sensed: Sensed, settings: Scenario | None, mini_slot_s: float | None) -> Scenario:
    """The recording's channels without fading, at their true time scale if that is known."""
    scenario = Scenario((Channel(),) * len(sensed.duty))
    timing, scheduler = scenario.timing, scenario.scheduler
    if settings:
        timing = dataclasses.replace(timing, mini_slots=settings.timing.mini_slots)
        scheduler = dataclasses.replace(settings.scheduler, model="learned")
    if mini_slot_s:
        timing = dataclasses.replace(timing, mini_slot_s=mini_slot_s)
    air = dataclasses.replace(scenario.air, trace_step_s=sensed.mini_slot_s)
    return dataclasses.replace(scenario, timing=timing, scheduler=scheduler, air=air)


def _simulated(
    sensed: Sensed, settings: Scenario | None, mini_slot_s: float | None
) -> list[list[str]]:
    """A row for each policy. Empty if the recording is too short to tell."""
    assert sensed.trace is not None
    scenario = _as_played(sensed, settings, mini_slot_s)
    slots = min(trace_slots(scenario, sensed.trace), _MOST_SLOTS, _MOST_CELLS // len(sensed.duty))
    if slots < _FEWEST_SLOTS:
        return []
    rows = []
    results = simulate_policies(scenario, _POLICIES, slots, 0, sensed.trace)
    for policy, [result] in zip(_POLICIES, results, strict=True):
        collisions = (
            f"{result.collision_rate:.1%} ± {half_width(result.collisions, result.sent):.1%}"
        )
        rows.append(
            [
                duration(mini_slot_s) if mini_slot_s else "one row",
                policy,
                str(slots),
                f"{result.throughput:.3f} ± {result.ci95:.3f}",
                collisions if mini_slot_s and result.sent.any() else "-",
            ]
        )
    return rows


def _expectation(sensed: Sensed, fitted: Fitted, settings: Scenario | None) -> str:
    lengths: list[float | None] = [None]
    if fitted.checked and sensed.mini_slot_s:
        asked = {fitted.recommended_mini_slot_s or sensed.mini_slot_s, fitted.checked.mini_slot_s}
        # A mini-slot far shorter than a row would only play the first few rows.
        shortest, longest = sensed.mini_slot_s / 10.001, sensed.mini_slot_s * MAX_STEPS_PER_SLOT
        lengths = [length for length in sorted(asked) if shortest <= length <= min(longest, 60)]
    rows = [row for length in lengths for row in _simulated(sensed, settings, length)]
    if not rows and sensed.mini_slot_s and 1e-6 <= sensed.mini_slot_s <= 60:
        rows = _simulated(sensed, settings, sensed.mini_slot_s)
    advice = f"<p><strong>{escape(fitted.advice())}</strong></p>\n"
    if not rows:
        return advice + _paragraph(
            f"A link cannot be simulated on under {_FEWEST_SLOTS} mini-slots."
        )
    columns = ("Mini-slot", "Policy", "Mini-slots played", "Packets per mini-slot", "Collisions")
    return (
        advice
        + _paragraph(
            "A link that learns from a cold start, simulated on the start of this recording with "
            "perfect sensing and no fading. Unknown time counts as busy. Intervals are 95%, and a "
            "lead within them is a tie."
        )
        + table(rows, columns)
    )


def _laws(fitted: Fitted) -> str:
    tables = [
        f"<h2>{escape(title)}</h2>\n{table(cells, columns)}\n"
        for title, (columns, cells) in fitted.tables().items()
    ]
    parameters = []
    for index, channel in enumerate(fitted.channels):
        law = channel["fits"][channel["law"]]
        figures = [
            f"{key} = {value:.4g}" for key, value in law.items() if not isinstance(value, tuple)
        ]
        parameters.append([f"ch{index}", channel["law"], ", ".join(figures) or "by age, as drawn"])
    return (
        "".join(tables)
        + "<h2>Fitted laws</h2>\n"
        + table(parameters, ("Channel", "Law", "Parameters"))
        + image(plots.fits(fitted._channels, ""), "Periods, and the laws fitted to them")
    )


def page(sensed: Sensed, settings: Scenario | None) -> str:
    """`sensed` needs its trace and picture. `settings` gives the link's mini-slot and scheduler."""
    warnings = list(sensed.warnings)
    try:
        asked = settings.timing.mini_slot_s if settings and sensed.mini_slot_s else None
        fitted = fit(sensed, mini_slot_s=asked)
    except InputError as error:
        laws = ""
        expectation = _paragraph(f"The recording is too short to tell. {error}.")
    else:
        warnings += fitted.warnings
        laws = _laws(fitted)
        expectation = _expectation(sensed, fitted, settings)
    here = Path(__file__)
    run_page = here.parent.with_name("report.html").read_text(encoding="utf-8")
    columns, cells = sensed.table()
    return Template(here.with_name("survey.html").read_text(encoding="utf-8")).substitute(
        title=escape(printable(sensed.recording.name)),
        style="".join(re.findall(r"(?s)<style>.*</style>", run_page)),
        headline=escape(sensed.headline()),
        version=sensed.version,
        warnings="".join(_paragraph(f"Note: {text}.", warning=True) for text in warnings),
        expectation=expectation,
        waterfall=image(survey_figure(sensed), "Levels, waterfall and verdicts against frequency"),
        channels=table(cells, columns),
        laws=laws,
    )


def save(sensed: Sensed, settings: Scenario | None, path: Path) -> None:
    with replacing(path) as partial:
        partial.write_text(page(sensed, settings), encoding="utf-8")
