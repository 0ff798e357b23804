import dataclasses
import functools
from pathlib import Path
from typing import TextIO

import click

from ..analysis import power_levels
from ..errors import InputError
from ..files import located, replacing
from ..flowgraphs.sense import Sense
from ..formats import power_log
from ..formats.recording import FORMATS, open_recording, recording_format
from ..formats.tables.detection import Detection
from ..formats.trace import TraceWriter
from ..model.channel import MAX_CHANNELS
from ..model.plan import MAX_SLOT_SAMPLES, Plan
from ..sensing.spectrum import layout
from . import common, running

_FORMATS = (*FORMATS, "log")


@dataclasses.dataclass
class _Sensed:
    writer: TraceWriter
    centres_hz: list[float] | None = None
    slot_s: float | None = None
    threshold_db: float | None = None
    interrupted: bool = False


def _sense_iq(
    path: Path,
    name: str,
    rate: float | None,
    channels: int | None,
    slot_samples: int | None,
    detection: Detection,
    file: TextIO,
) -> _Sensed:
    recording = open_recording(path, name)
    if not channels or not slot_samples:
        raise InputError(f"{path}: an IQ recording needs --channels and --slot-samples")
    if recording.samples < slot_samples:
        raise InputError(
            f"{path}: too short, or truncated: {recording.samples} samples, "
            f"less than one mini-slot of {slot_samples}"
        )
    rate = rate or recording.sample_rate
    # Time is counted in mini-slots, so the rate is needed only to label the result.
    try:
        plan = Plan(channels, 0, slot_samples, slot_samples / channels, 1, 1, 1, 0, 0)
        layout(plan)
    except InputError as error:
        raise InputError(f"{path}: --slot-samples: {error}") from None
    sensed = _Sensed(TraceWriter(file, channels))
    with running.chatter_to_stderr():
        graph = Sense(recording, plan, detection, sensed.writer)
        total = recording.samples // slot_samples
        sensed.interrupted = running.run(graph, "Mini-slots", lambda: (sensed.writer.slots, total))
    if sensed.writer.unknown_share == 1 and not sensed.interrupted:
        raise InputError(f"{path}: nothing to sense: the samples are constant, without even noise")
    if rate:
        sensed.slot_s = slot_samples / rate
        sensed.centres_hz = ((recording.center_hz or 0) + plan.offsets_hz / sensed.slot_s).tolist()
    return sensed


def _sense_log(path: Path, count: int | None, detection: Detection, file: TextIO) -> _Sensed:
    if detection.calibration_slots:
        raise InputError(f"{path}: --calibration-slots is for IQ; give --threshold-db for a log")
    log = functools.partial(power_log.read_power_log, path, count == 1)
    try:
        channels, threshold = power_levels.Channels(next(log()), count), detection.threshold_db
        if threshold is None:
            threshold = power_levels.noise_threshold_db(log, channels, detection.pfa)
        writer = TraceWriter(file, channels.count)
        for rows in power_levels.occupancy(log, channels, threshold):
            writer.write(rows)
    except InputError as error:
        raise located(error, path, 0) from None
    return _Sensed(writer, channels.centres_hz, threshold_db=threshold)


@click.command()
@click.argument("recording", type=common.FILE)
@click.option("--out", type=common.FILE, required=True, help="The occupancy trace to write.")
@click.option("--channels", type=click.IntRange(1, MAX_CHANNELS), help="Equal parts of the band.")
@click.option(
    "--slot-samples", type=click.IntRange(1, MAX_SLOT_SAMPLES), help="IQ samples per mini-slot."
)
@click.option("--rate", type=common.POSITIVE, help="Sample rate in Hz, to label the result.")
@click.option("--format", "name", type=click.Choice(_FORMATS), help="If the suffix does not tell.")
@click.option("--pfa", type=float, default=Detection.pfa, show_default=True, help="False alarms.")
@click.option("--calibration-slots", default=0, help="So many first mini-slots hold only noise.")
@click.option("--threshold-db", type=float, help="A fixed threshold, in the file's own dB.")
@common.json_option
def command(
    recording: Path,
    out: Path,
    channels: int | None,
    slot_samples: int | None,
    rate: float | None,
    name: str | None,
    pfa: float,
    calibration_slots: int,
    threshold_db: float | None,
    as_json: bool,
) -> None:
    """Turn a recording into an occupancy trace.

    RECORDING is IQ (cf32, cu8, cs8, cs16, WAV, SigMF) or a power log (rtl_power, hackrf_sweep,
    columns of dBm; gzipped or not).
    """
    detection = Detection(pfa, calibration_slots, threshold_db)
    common.require_distinct(recording, out)
    is_log = recording.suffix.lower() in power_log.SUFFIXES
    name = name or ("log" if is_log else recording_format(recording))
    if name is None:
        raise InputError(f"{recording}: unknown suffix; give --format ({', '.join(_FORMATS)})")
    with replacing(out) as partial, open(partial, "w", encoding="utf-8") as file:
        if name == "log":
            if (slot_samples or 1) > 1:
                click.echo(
                    "osa: a log's mini-slot is one sweep; --slot-samples is unused", err=True
                )
            sensed = _sense_log(recording, channels, detection, file)
        else:
            sensed = _sense_iq(recording, name, rate, channels, slot_samples, detection, file)
        if sensed.interrupted:
            _report(recording, sensed, as_json)
            click.echo(f"osa: interrupted; {out} was not written", err=True)
            raise SystemExit(running.INTERRUPTED)
    _report(recording, sensed, as_json)


def _report(recording: Path, sensed: _Sensed, as_json: bool) -> None:
    writer, centres = sensed.writer, sensed.centres_hz
    if as_json:
        result = {"mini_slots": writer.slots, "mini_slot_s": sensed.slot_s, "duty": writer.duty}
        result["threshold_db"] = sensed.threshold_db
        common.print_json(result | {"centers_hz": centres, "unknown_share": writer.unknown_share})
        return
    above = "" if sensed.threshold_db is None else f", busy above {sensed.threshold_db:.1f} dB"
    common.print_table(
        f"{recording}: {writer.slots} mini-slots, {writer.unknown_share:.1%} unknown{above}",
        ("Channel", "MHz", "Busy"),
        [
            (f"ch{i}", f"{centres[i] / 1e6:.4f}" if centres else "-", f"{duty:.1%}")
            for i, duty in enumerate(writer.duty)
        ],
    )
