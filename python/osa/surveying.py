"""`osa.sense`: from a recording or a power log to occupancy. Only IQ needs GNU Radio."""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TextIO

from .analysis.survey.channel_grid import Grid, Wanted, channel_list
from .analysis.survey.power_levels import LogChannels, judge_log
from .analysis.survey.sensed import Sensed
from .analysis.survey.slot_judge import SlotJudge
from .analysis.survey.slot_reader import SlotReader, new_picture
from .analysis.survey.slotting import plan_slots
from .analysis.survey.verdicts import Verdicts
from .errors import InputError, RunError, require_count, require_optional_range
from .files import located, replacing, require_distinct, require_writable
from .formats.calibration import load_calibration
from .formats.inputs import open_input
from .formats.level_table import PowerLog
from .formats.recording import Recording
from .formats.scenario import load_scenario
from .formats.settings import Scenario
from .formats.sigmf_reader import Choice
from .formats.tables.detection import Detection
from .model.arrays import Floats
from .model.channel import MAX_CHANNELS
from .model.plan import MAX_SLOT_SAMPLES
from .sensing.detection import Detector
from .sensing.spectrum import layout

# The floor is first found from so many mini-slots, read ahead.
_PRIME_SLOTS = 32
_STEADY_SHARE = 0.98


class _Job(NamedTuple):
    """What is asked for, whatever the kind of input."""

    wanted: Wanted
    detection: Detection
    file: TextIO | None
    keep_trace: bool
    draw: bool
    progress: Callable[[int, int], None]


class _Judged(NamedTuple):
    """What either kind of input comes to. Only IQ has `unused_samples`."""

    verdicts: Verdicts
    grid: Grid | None
    floors_db: Floats
    thresholds_db: Floats
    warnings: list[str]
    unused_samples: int | None = None


def _sense_log(log: PowerLog, job: _Job, own_floors: bool) -> _Judged:
    detection = job.detection
    if detection.calibration_slots or detection.calibration:
        raise InputError("a calibration, or --calibration-slots, is for IQ; give --threshold-db")
    channels = LogChannels(log, job.wanted)
    verdicts = Verdicts(log.slots, channels.count, log.step_s, job.file, job.keep_trace)
    floors, warnings = judge_log(
        log,
        channels,
        detection,
        own_floors,
        verdicts,
        draw=job.draw,
        progress=lambda: job.progress(verdicts.done, verdicts.slots),
    )
    return _Judged(verdicts, channels.grid, floors.floor_db, floors.threshold_db, warnings)


def _sense_iq(
    recording: Recording, job: _Job, slot_samples: int | None, slot_s: float | None
) -> _Judged:
    try:
        from .flowgraphs.sense import measure_powers
    except ImportError as error:
        raise RunError(
            f"sensing IQ needs GNU Radio and gr-osa's compiled blocks ({error}); run `osa doctor`"
        ) from error
    slotting = plan_slots(recording, job.wanted, slot_samples, slot_s)
    plan, detection = slotting.plan, job.detection
    if detection.calibration and detection.calibration_slots:
        raise InputError("give --calibration or --calibration-slots, not both")
    detector = Detector(
        layout(plan),
        detection.pfa,
        calibration_slots=detection.calibration_slots,
        threshold_db=detection.threshold_db,
        calibration=load_calibration(Path(detection.calibration), plan)
        if detection.calibration
        else None,
        agc=detection.agc,
    )
    verdicts = Verdicts(slotting.slots, plan.channels, slotting.slot_s, job.file, job.keep_trace)
    if job.draw:
        verdicts.picture = new_picture(slotting)
    reader = SlotReader(recording, slotting, verdicts.picture)
    prime_slots = detection.calibration_slots or _PRIME_SLOTS
    judge = SlotJudge(recording, slotting, detector, prime_slots, reader.numbers, verdicts)
    measure_powers(
        iter(reader), plan, judge.add, lambda: job.progress(verdicts.done, verdicts.slots)
    )
    judge.finish()
    if not reader.read_slots:
        raise InputError("no capture holds a whole mini-slot: give a shorter --slot-samples")
    if reader.damaged_slots > 0.9 * reader.read_slots:
        causes = [reader.first_damage, "the file is damaged, or needs another --format"]
        raise InputError("; ".join(causes + recording.warnings))
    if not verdicts.known.any() and not judge.own_cells:
        raise InputError("nothing to sense: the samples are constant, without even noise")
    warnings = []
    if reader.damaged_slots:
        warnings.append(
            f"{reader.first_damage}; {reader.damaged_slots} damaged mini-slot(s) are unknown"
        )
    if judge.own_cells:
        warnings.append(f"our own bursts hide {judge.own_cells} cells, which are unknown")
    never_idle = (verdicts.busy >= _STEADY_SHARE * verdicts.known) & (verdicts.known > 0)
    if never_idle.any() and not (detection.calibration or detection.threshold_db):
        warnings.append(
            f"never idle, so taken to hold a steady signal: {channel_list(never_idle)}. A spur or "
            "a hump of the receiver would look the same; if it is that, use `osa calibrate`"
        )
    unused = recording.samples - reader.read_slots * plan.slot_samples
    floors_db, thresholds_db = judge.floor_and_threshold_db
    return _Judged(verdicts, slotting.grid, floors_db, thresholds_db, warnings, unused)


def _known(values: Floats) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def sense(
    recording: str | Path,
    *,
    out: str | Path | None = None,
    plot: str | Path | None = None,
    report: str | Path | None = None,
    scenario: str | Path | Scenario | None = None,
    channels: int | None = None,
    spacing_hz: float | None = None,
    center_hz: float | None = None,
    slot_samples: int | None = None,
    mini_slot_s: float | None = None,
    rate: float | None = None,
    format: str | None = None,
    capture: int = 0,
    stream: int | None = None,
    pfa: float | None = None,
    threshold_db: float | None = None,
    calibration_slots: int | None = None,
    calibration: str | Path | None = None,
    agc: bool | None = None,
    own_floors: bool = False,
    keep_trace: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Sensed:
    """Finds when each channel of an IQ recording or a power log was busy.

    Writes the trace to `out`, a waterfall with the verdicts to `plot`, and an HTML survey to
    `report`, where those are given. What needs the user's eye is in the result's `warnings`.
    Raises `InputError` for a file or an argument that is wrong.

    The plan: `channels`, `spacing_hz` apart about `center_hz`; by default equal parts of the band.
    A mini-slot of IQ is `slot_samples` or `mini_slot_s` long, by default about a millisecond; that
    of a log is one sweep or line. A `scenario` fills in the plan and the detector's settings, and
    so does the plan in a recording made by gr-osa.

    The file: `rate` (samples per second) and `format` are needed only where it does not tell.
    `capture` and `stream` choose a tuning and a receiver where it has several.

    The detector: `pfa` is the false-alarm rate, and `threshold_db` a fixed threshold in its place.
    For IQ, `calibration` is a file from `osa calibrate`, `calibration_slots` says that so many
    first mini-slots are noise, and `agc` follows steps of gain. For logs, `own_floors` takes each
    channel's lowest level for its floor, whatever its neighbours show.

    With `keep_trace` off the result holds no trace, and memory does not grow with the recording.
    `progress` is called with the mini-slots done and their total.
    """
    options = {
        key: value for key, value in locals().items() if key not in ("recording", "progress")
    }
    path = Path(recording)
    for name, count, most in (
        ("channels", channels, MAX_CHANNELS),
        ("slot_samples", slot_samples, MAX_SLOT_SAMPLES),
    ):
        require_count(name, 1 if count is None else count, 1, most)
    require_optional_range("spacing_hz", spacing_hz, 1e-3, 1e12)
    require_optional_range("center_hz", center_hz, -1e13, 1e13)
    require_optional_range("mini_slot_s", mini_slot_s, 1e-9, 1e6)
    require_optional_range("rate", rate, 1e-3, 1e10)
    if slot_samples and mini_slot_s:
        raise InputError("give --slot-samples or --mini-slot, not both")
    require_distinct(path, calibration, out, plot, report)
    require_writable(*(Path(name) for name in (out, plot, report) if name))
    if plot or report:
        from .analysis import plots  # Matplotlib is slow to import.
        from .analysis.survey import survey_page, waterfall

        plots.plot_format(Path(plot or "page.png"))

    wanted = Wanted(channels, spacing_hz, center_hz)
    detection = Detection()
    slot_s = mini_slot_s
    if scenario is not None:
        if not isinstance(scenario, Scenario):
            require_distinct(scenario, out, plot, report)
            scenario = load_scenario(scenario)
        wanted = wanted.or_from(scenario)
        detection = scenario.detector
        slot_s = mini_slot_s or scenario.timing.mini_slot_s
    settings = {key: options[key] for key in ("pfa", "threshold_db", "calibration_slots", "agc")}
    settings["calibration"] = calibration and str(calibration)
    detection = dataclasses.replace(
        detection, **{key: value for key, value in settings.items() if value is not None}
    )

    with contextlib.ExitStack() as stack:
        choice = Choice(rate, capture, stream)
        content = stack.enter_context(open_input(path, format, choice, channels == 1))
        file = None
        if out:
            partial = stack.enter_context(replacing(Path(out)))
            file = stack.enter_context(open(partial, "w", encoding="utf-8"))
        job = _Job(
            wanted, detection, file, keep_trace or bool(report), bool(plot or report), progress
        )
        try:
            if isinstance(content, PowerLog):
                judged = _sense_log(content, job, own_floors)
                unused = {
                    "--slot-samples": (slot_samples or 1) > 1,
                    "--mini-slot": mini_slot_s,
                    "--rate": rate,
                    "--agc": agc,
                    "--capture": capture,
                    "--stream": stream,
                }
                reason = "this is a power log, whose mini-slot is one sweep or line"
            else:
                judged = _sense_iq(content, job, slot_samples, slot_s)
                unused = {"--own-floors": own_floors}
                reason = "it is for power logs; IQ takes --calibration"
        except InputError as error:
            raise located(error, path, 0) from None
        judged.verdicts.finish()
        notes = [f"{option} is unused: {reason}" for option, given in unused.items() if given]
        sensed = _result(path, options, judged, content.warnings + notes)
        if plot:
            plots.save(waterfall.survey_figure(sensed), Path(plot))
        if report:
            survey_page.save(sensed, scenario, Path(report))
    return sensed


def _result(path: Path, options: dict[str, object], judged: _Judged, warnings: list[str]) -> Sensed:
    verdicts = judged.verdicts
    counts = list(zip(verdicts.busy.tolist(), verdicts.known.tolist(), strict=True))
    return Sensed(
        recording=path,
        options=options,
        mini_slots=verdicts.slots,
        mini_slot_s=verdicts.step_s,
        centers_hz=judged.grid.centers_hz.tolist() if judged.grid else None,
        duty=[busy / known if known else None for busy, known in counts],
        unknown=[1 - known / verdicts.slots for _, known in counts],
        floors_db=_known(judged.floors_db),
        thresholds_db=_known(judged.thresholds_db),
        unused_samples=judged.unused_samples,
        warnings=warnings + judged.warnings,
        trace=verdicts.trace,
        _grid=judged.grid,
        _picture=verdicts.picture,
    )
