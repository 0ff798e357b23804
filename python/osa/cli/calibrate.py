"""`osa calibrate`: measures a receiver's noise floor, for later runs."""

import dataclasses
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..analysis.survey.channel_grid import Wanted
from ..analysis.survey.slotting import plan_slots
from ..errors import InputError
from ..files import located, require_distinct, require_writable
from ..flowgraphs import calibrating
from ..formats.calibration import save_calibration
from ..formats.inputs import FORMATS, open_input
from ..formats.recording import Recording
from ..formats.scenario import built_in_scenarios, load_scenario
from ..formats.settings import Scenario
from ..formats.sigmf_reader import Choice
from ..model.arrays import States
from ..model.calibration import Calibration
from ..model.channel import MAX_CHANNELS
from ..model.plan import MAX_SLOT_SAMPLES, Plan
from ..sensing.calibrating import FEWEST_SLOTS
from . import common, radios
from .request import RADIO_KIND, Request

_DEFAULT_SLOTS = 1000
_MOST_SLOTS = 20_000
# On a radio with long mini-slots, the default is cut to this.
_LONGEST_S = 20


@dataclasses.dataclass(frozen=True)
class _Reading:
    """The options that say how a recording is sensed."""

    scenario: str | None
    channels: int | None
    spacing: float | None
    center: float | None
    slot_samples: int | None
    rate: float | None
    format: str | None


class _Unplugged(Request):
    """A request whose simulated or virtual air holds noise alone."""

    def inputs(self) -> tuple[Scenario, States | None]:
        return calibrating.without_users(super().inputs()[0]), None


def _from_recording(path: Path, how: _Reading, slots: int | None) -> tuple[Calibration, Plan]:
    wanted, slot_s = Wanted(how.channels, how.spacing, how.center), None
    if how.scenario:
        scenario = load_scenario(how.scenario)
        wanted, slot_s = wanted.or_from(scenario), scenario.timing.mini_slot_s
    with open_input(path, how.format, Choice(how.rate, 0, None), False) as content:
        try:
            if not isinstance(content, Recording):
                raise InputError("a calibration is made from IQ, and this is a power log")
            slotting = plan_slots(content, wanted, how.slot_samples, slot_s)
            measured = calibrating.calibrate_recording(content, slotting, slots or _DEFAULT_SLOTS)
        except InputError as error:
            raise located(error, path, 0) from None
        for warning in content.warnings:
            common.warn(f"{path}: {warning}")
    return measured, slotting.plan


def _from_radio(request: Request, slots: int | None) -> tuple[Calibration, Plan]:
    with radios.devices(request, shared_air=False) as devices:
        plan = devices.scenario.plan()
        usual = max(min(_DEFAULT_SLOTS, round(_LONGEST_S / plan.mini_slot_s)), 2 * FEWEST_SLOTS)
        measured = calibrating.calibrate_source(devices.open("sensor"), plan, slots or usual)
    return dataclasses.replace(measured, gain_db=devices.scenario.radio.fixed_sensor_gain_db), plan


def _from_simulator(request: Request, slots: int | None) -> tuple[Calibration, Plan]:
    scenario, _ = request.inputs()
    with scenario.naming_errors():
        measured = calibrating.calibrate_simulator(scenario, slots or _DEFAULT_SLOTS, request.seed)
        return measured, scenario.plan()


def _refuse_unused(options: dict[str, Any], use: str) -> None:
    for name, value in options.items():
        if value:
            flag = "set" if name == "settings" else name.replace("_", "-")
            raise InputError(f"--{flag} is for calibrating {use}")


def _measure(source: str | None, slots: int | None, **given: Any) -> tuple[Calibration, Plan]:
    reading = {field.name: given.pop(field.name) for field in dataclasses.fields(_Reading)}
    if given["radio"]:
        _refuse_unused(reading, "from a recording; a radio takes its plan from a scenario")
        return _from_radio(_Unplugged(source, **given), slots)
    if source is None:
        raise InputError("name a recording of noise, or a scenario to simulate, or give --radio")
    simulated = {name: given.pop(name) for name in ("settings", "seed")}
    _refuse_unused(given, "a radio: give --radio")
    if source in built_in_scenarios() or source.lower().endswith(".toml"):
        _refuse_unused(reading, "from a recording")
        return _from_simulator(_Unplugged(source, **simulated), slots)
    _refuse_unused(simulated, "a radio or the simulator")
    return _from_recording(Path(source), _Reading(**reading), slots)


@click.command()
@click.argument("source", required=False)
@click.option("--out", type=common.FILE, required=True, help="The calibration to write, as JSON.")
@click.option(
    "--slots", type=click.IntRange(FEWEST_SLOTS, _MOST_SLOTS), help="Mini-slots to measure."
)
@click.option("--radio", type=RADIO_KIND, help="Measure the sensor of this kind of radio.")
@click.option("--frequency", type=common.POSITIVE, metavar="HZ", help="Radio: the band's centre.")
@click.option("--sensor-args", help="Radio: the device that senses.")
@click.option("--virtual", is_flag=True, help="Radio: use a virtual one.")
@common.set_option
@common.seed_option
@click.option("--scenario", help="Recording: take the channels and mini-slot from this scenario.")
@click.option("--channels", type=click.IntRange(1, MAX_CHANNELS), help="Recording: how many.")
@click.option("--spacing", type=common.POSITIVE, metavar="HZ", help="Recording: between channels.")
@click.option("--center", type=float, metavar="HZ", help="Recording: the middle of the channels.")
@click.option(
    "--slot-samples", type=click.IntRange(1, MAX_SLOT_SAMPLES), help="Recording: per mini-slot."
)
@click.option("--rate", type=common.POSITIVE, help="Recording: if the file does not tell.")
@click.option("--format", type=click.Choice(FORMATS), help="Recording: if the file does not tell.")
@common.json_option
def command(source: str | None, out: Path, as_json: bool, **given: Any) -> None:
    """Measure and save a receiver's noise floor, with its tilt and spurs.

    Put a 50-ohm load in place of the antenna, and keep the gain that you will use. SOURCE is an IQ
    recording made that way. With --radio, the sensor is measured now, and SOURCE may be a
    scenario. A scenario alone calibrates the simulator. Nothing is radiated.

    Use the result with `osa sense --calibration FILE`, or --set detector.calibration=FILE.
    """
    require_distinct(source, out)
    require_distinct(given["scenario"], out)
    require_writable(out)
    with common.chatter_to_stderr():
        calibration, plan = _measure(source, **given)
    save_calibration(calibration, plan, out)
    floors_db = (10 * np.log10(calibration.level[: plan.channels])).tolist()
    if as_json:
        common.print_json({"floors_db": floors_db, "gain_db": calibration.gain_db})
        return
    rows = [(f"ch{index}", f"{level:.2f}") for index, level in enumerate(floors_db)]
    title = f"{out}: the floor varies by {np.ptp(floors_db):.1f} dB over the band"
    common.print_table(title, ("Channel", "Noise floor (dBFS)"), rows)
