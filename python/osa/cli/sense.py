"""`osa sense`: a recording or a power log, as an occupancy trace, a plot or a page."""

import statistics
from pathlib import Path
from typing import Any

import click

from ..analysis.survey.sensed import Sensed
from ..formats.inputs import FORMATS
from ..formats.tables.detection import Detection
from ..model.channel import MAX_CHANNELS
from ..model.plan import MAX_SLOT_SAMPLES
from ..surveying import sense
from . import common


@click.command()
@click.argument("recording", type=common.FILE)
@click.option("--out", type=common.FILE, help="The occupancy trace to write.")
@common.plot_option
@click.option("--report", type=common.FILE, help="Write the whole survey as an HTML page.")
@click.option("--scenario", help="Take the channels, mini-slot and detector from this scenario.")
@click.option("--channels", type=click.IntRange(1, MAX_CHANNELS), help="The number of channels.")
@click.option(
    "--spacing",
    "spacing_hz",
    type=common.POSITIVE,
    metavar="HZ",
    help="Between channels; by default they fill the band.",
)
@click.option("--center", "center_hz", type=float, metavar="HZ", help="The middle of the channels.")
@click.option(
    "--slot-samples", type=click.IntRange(1, MAX_SLOT_SAMPLES), help="IQ samples per mini-slot."
)
@click.option("--mini-slot", "mini_slot_s", type=common.POSITIVE, help="Or its length in seconds.")
@click.option("--rate", type=common.POSITIVE, help="Sample rate in Hz, if the file does not tell.")
@click.option("--format", type=click.Choice(FORMATS), help="The kind of file, if it does not tell.")
@click.option("--capture", default=0, help="Sense the frequency that this capture is tuned to.")
@click.option("--stream", type=int, help="Which receiver, in a SigMF recording of several.")
@click.option("--pfa", type=float, help=f"False alarms.  [default: {Detection.pfa}]")
@click.option("--threshold-db", type=float, help="A fixed threshold, in the file's own dB.")
@click.option("--calibration", type=common.FILE, help="IQ: the floor from `osa calibrate`.")
@click.option("--calibration-slots", type=int, help="IQ: so many first mini-slots are noise.")
@click.option("--agc", is_flag=True, help="IQ: take steps of the whole band for changes of gain.")
@click.option("--own-floors", is_flag=True, help="Logs: each channel's lowest level is its floor.")
@common.json_option
def command(recording: Path, as_json: bool, agc: bool, **options: Any) -> None:
    """Find when each channel of a recording was busy.

    RECORDING is IQ (raw, WAV, SigMF, GNU Radio's metadata files) or a power log (rtl_power,
    rtl_power_fftw, soapy_power, hackrf_sweep, columns of dBm). It may be gzipped, or - for a pipe.
    """
    if str(recording) == "-":
        recording = Path("/dev/stdin")
    with common.chatter_to_stderr(), common.progress_bar() as bar:
        task = bar.add_task("Mini-slots", total=None)

        def progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, refresh=True)

        sensed = sense(recording, agc=agc or None, keep_trace=False, progress=progress, **options)
    for warning in sensed.warnings:
        common.warn(f"{recording}: {warning}")
    if as_json:
        common.print_json(_summary(sensed))
    else:
        common.print_table(f"{recording}: {sensed.headline()}", *sensed.table())


def _summary(sensed: Sensed) -> dict[str, Any]:
    thresholds = [level for level in sensed.thresholds_db if level is not None]
    is_log = sensed.unused_samples is None
    return {
        "mini_slots": sensed.mini_slots,
        "mini_slot_s": sensed.mini_slot_s,
        "duty": sensed.duty,
        "threshold_db": statistics.median(thresholds) if is_log and thresholds else None,
        "centers_hz": sensed.centers_hz,
        "unknown_share": sensed.unknown_share,
        "floors_db": sensed.floors_db,
        "thresholds_db": sensed.thresholds_db,
        "unused_samples": sensed.unused_samples,
        "warnings": sensed.warnings,
    }
