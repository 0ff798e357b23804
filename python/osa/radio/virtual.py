"""The air that virtual radios share, and the record that they keep."""

import bisect
import dataclasses
import fcntl
import gc
import json
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gnuradio import gr

from ..blocks.knowledge import load_states, scenario_and_trace
from ..errors import InputError, require_choice, require_range
from ..files import writing
from ..formats.settings import Scenario
from ..model.arrays import States
from ..model.plan import Plan
from ..sim.world import World, trace_slots
from .scene import on_plan, scene_numbers, write_scene
from .timetable import derive_periods, write_timetable

FAULTS = (
    "overflow_every_s",
    "stall_every_s",
    "stall_s",
    "late_every",
    "underflow_every",
    "late_tails",
    "transport_s",
)
MAX_SLOT_SAMPLES = 1 << 22
# The flaws of a virtual radio, where the scenario's [air] does not give them.
_TYPICAL_FLAWS = {"image_db": -35.0, "carrier_db": -35.0, "droop_db": 0.5, "drift_db": 0.2}
# Two HackRFs as far apart as their crystals allow at 915 MHz.
_HACKRF_OFFSETS_HZ = {"tx": 17e3, "sensor": -3e3, "rx": -20e3}
# The air of release 0.1.0 states no version.
_VERSION = "version=2"


class Burst(NamedTuple):
    """Times are in samples since the air began."""

    start: int
    end: int
    hz: float
    # The transmitter was retuned, or had not settled, during the burst.
    retuned: bool
    # The local oscillator: the carrier leaks here, and the image lies across it from `hz`.
    lo_hz: float


def device_arguments(
    radio: str, role: str, faults: Mapping[str, float], rtl_sdr: bool = False
) -> str:
    """`role` is tx, sensor or rx. A USRP senses and transmits with one device."""
    for name, value in faults.items():
        require_choice("the fault", name, (*FAULTS, "retune_s"))
        require_range(name, value, 0, 1e6)
    if radio == "usrp":
        named = f"type=soapy,driver=osa_virtual,kind=usrp,serial={'B' if role == 'rx' else 'A'}"
    else:
        kind = "rtlsdr" if rtl_sdr else "hackrf"
        named = f"driver=osa_virtual,kind={kind},serial={role},offset_hz={_HACKRF_OFFSETS_HZ[role]}"
    return ",".join([named, *(f"{name}={value:g}" for name, value in faults.items())])


def _own_directory(directory: str | Path) -> Path:
    path = Path(directory or Path(tempfile.gettempdir()) / f"osa-air-{os.getuid()}").absolute()
    with writing(path):
        path.mkdir(mode=0o700, exist_ok=True)
        if path.lstat().st_uid != os.getuid():
            raise InputError(f"{path}: belongs to another user; name another directory for the air")
        if not (path / "air.lock").exists() and any(path.iterdir()):
            raise InputError(f"{path}: holds other files; the air needs a directory of its own")
    return path


class virtual_air:
    """Lets this process open the SoapySDR driver `osa_virtual`. Make it before any radio block.

    Processes that name the same `directory` share one air. The first lays it out, from `scenario`,
    `trace`, `fading_trace` and `seed`,
    and it lasts while any of them holds its `virtual_air`.
    """

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario | str = "default",
        trace: States | str | Path | None = None,
        seed: int = 0,
        directory: str | Path = "",
        fading_trace: States | str | Path = "",
    ) -> None:
        if plan.slot_samples > MAX_SLOT_SAMPLES:
            raise InputError(f"a virtual mini-slot holds at most {MAX_SLOT_SAMPLES} samples")
        # The drivers reuse a device that is still open, and it would stay on its earlier air.
        gc.collect()
        self._plan, self.directory = plan, _own_directory(directory)
        scenario, trace = scenario_and_trace(plan, scenario, trace)
        with writing(self.directory), open(self.directory / "air.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self._user = os.open(self.directory / "users.lock", os.O_CREAT | os.O_RDWR, 0o600)
            try:
                fcntl.flock(self._user, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._join()
            else:
                self._lay_out(on_plan(scenario, plan), trace, load_states(fading_trace), seed)
            fcntl.flock(self._user, fcntl.LOCK_SH)
        os.environ["OSA_AIR"] = str(self.directory)
        driver, paths = str(Path(__file__).parent.parent / "soapy"), "SOAPY_SDR_PLUGIN_PATH"
        if driver not in (searched := os.environ.get(paths, "")):
            os.environ[paths] = f"{driver}:{searched}".rstrip(":")

    def __del__(self) -> None:
        if hasattr(self, "_user"):
            os.close(self._user)

    def _band(self) -> str:
        plan = self._plan
        return (
            f"center={plan.center_hz:f},rate={plan.sample_rate:f},spacing={plan.spacing_hz:f},"
            f"channels={plan.channels},slot={plan.slot_samples},"
        )

    def _join(self) -> None:
        band = (self.directory / "band").read_text()
        if not band.startswith(self._band()):
            raise InputError(f"{self.directory}: this air is in use with another band or mini-slot")
        if _VERSION not in band:
            derive_periods(self.directory, self._plan)
            for name in ("filter", "background"):
                (self.directory / name).unlink(missing_ok=True)
                (self.directory / name).touch()

    def _lay_out(
        self, scenario: Scenario, trace: States | None, fading: States | None, seed: int
    ) -> None:
        plan, directory = self._plan, self.directory
        flaws = {k: v for k, v in _TYPICAL_FLAWS.items() if getattr(scenario.air, k) is None}
        air = dataclasses.replace(scenario.air, **flaws)  # type: ignore[arg-type]
        scenario = dataclasses.replace(scenario, air=air)
        numbers = scene_numbers(plan, scenario)
        world = World(scenario, seed, trace, fading)
        # A radio that is still closing may have these mapped, so none is written over.
        for name in ("ring", "carriers", "timetable", "filter", "background"):
            (directory / name).unlink(missing_ok=True)
        for path in directory.glob("primary[0-9]*"):
            path.unlink()
        write_scene(directory, plan, scenario, seed)
        lasts = max(
            0 if trace is None else trace_slots(scenario, trace),
            0 if fading is None else len(fading),
        )
        if (slots := write_timetable(directory, plan, world, lasts)) < lasts:
            gr.logger("air").warn(f"only the trace's first {slots} mini-slots are played")
        (directory / "record.jsonl").write_text("")
        numbers |= {"seed": seed % 2**52, "epoch": time.monotonic()}
        text = ",".join(f"{name}={value!r}" for name, value in numbers.items())
        (directory / "band").write_text(f"{self._band()}{_VERSION},{text}")


def events(directory: Path) -> Iterator[dict[str, Any]]:
    """The driver's record, an event at a time. docs/hardware.md lists the events."""
    with open(directory / "record.jsonl") as record:
        yield from (json.loads(line) for line in record if line.endswith("\n"))


def _bursts(record: list[dict[str, Any]]) -> Iterator[Burst]:
    """One transmitter's bursts, joined up from the pieces in which the driver got them."""
    tunes = sorted((e for e in record if e["event"] == "tune"), key=lambda tune: tune["time"])
    tuned_at = [tune["time"] for tune in tunes]
    joined: list[list[int]] = []
    for piece in (event for event in record if event["event"] == "burst"):
        start, end = piece["time"], piece["time"] + piece["samples"]
        # A piece may end in samples that round to zero, which the driver leaves out.
        if joined and abs(start - joined[-1][1]) < 16:
            joined[-1][1] = end
        else:
            joined.append([start, end, piece["offset_hz"]])
    for start, end, offset_hz in joined:
        tune = tunes[bisect.bisect_left(tuned_at, end) - 1]
        unsettled = tune["time"] + tune["samples"] > start
        yield Burst(start, end, tune["hz"] + offset_hz, unsettled, tune.get("lo_hz", tune["hz"]))


def radiated(directory: Path, process: int | None = None) -> list[Burst]:
    """Every burst in the record, in order of time; or only those of the process with this id."""
    transmitters: dict[tuple[int | None, str], list[dict[str, Any]]] = {}
    for event in events(directory):
        if process in (None, event.get("process")):
            transmitters.setdefault((event.get("process"), event["serial"]), []).append(event)
    return sorted(burst for record in transmitters.values() for burst in _bursts(record))
