"""The air that virtual radios share, and the record that they keep."""

import bisect
import fcntl
import json
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..blocks.knowledge import scenario_and_trace
from ..errors import InputError, require_choice, require_range
from ..files import writing
from ..formats.settings import Scenario
from ..model.arrays import States
from ..model.plan import Plan
from ..sim.world import ground_truth
from .levels import amplitudes, onsets, path_gain

FAULTS = ("overflow_every_s", "stall_every_s", "stall_s", "late_every", "underflow_every")
MAX_SLOT_SAMPLES = 1 << 22
# The timetable repeats after this many entries, one per channel and mini-slot.
_TIMETABLE_ENTRIES = 1 << 16
_ENTRY = np.dtype([("onset", np.int32), ("gain", np.complex64)])
# Two HackRFs as far apart as their crystals allow at 915 MHz.
_HACKRF_OFFSETS_HZ = {"tx": 17e3, "sensor": -3e3, "rx": -20e3}


class Burst(NamedTuple):
    """Times are in samples since the air began."""

    start: int
    end: int
    hz: float
    # The transmitter was retuned, or had not settled, during the burst.
    retuned: bool


def device_arguments(radio: str, role: str, faults: Mapping[str, float]) -> str:
    """`role` is tx, sensor or rx. A USRP senses and transmits with one device."""
    for name, value in faults.items():
        require_choice("the fault", name, (*FAULTS, "retune_s"))
        require_range(name, value, 0, 1e6)
    if radio == "usrp":
        named = f"type=soapy,driver=osa_virtual,kind=usrp,serial={'B' if role == 'rx' else 'A'}"
    else:
        named = f"driver=osa_virtual,kind=hackrf,serial={role},offset_hz={_HACKRF_OFFSETS_HZ[role]}"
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
    `trace` and `seed`, and it lasts while any of them holds its `virtual_air`.
    """

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario | str = "default",
        trace: States | str | Path | None = None,
        seed: int = 0,
        directory: str | Path = "",
    ) -> None:
        if plan.slot_samples > MAX_SLOT_SAMPLES:
            raise InputError(f"a virtual mini-slot holds at most {MAX_SLOT_SAMPLES} samples")
        self._plan, self.directory = plan, _own_directory(directory)
        scenario, trace = scenario_and_trace(plan, scenario, trace)
        with writing(self.directory), open(self.directory / "air.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self._user = os.open(self.directory / "users.lock", os.O_CREAT | os.O_RDWR, 0o600)
            try:
                fcntl.flock(self._user, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if not (self.directory / "band").read_text().startswith(self._band()):
                    raise InputError(
                        f"{self.directory}: this air is in use with another band or mini-slot"
                    ) from None
            else:
                self._lay_out(scenario, trace, seed)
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

    def _lay_out(self, scenario: Scenario, trace: States | None, seed: int) -> None:
        plan, channels = self._plan, range(self._plan.channels)
        table = np.zeros((_TIMETABLE_ENTRIES // plan.channels, plan.channels), _ENTRY)
        world = ground_truth(scenario.channels, seed, trace, scenario.air.mid_slot_returns)
        for row, truth in zip(table, world, strict=False):
            row["onset"] = onsets(plan, truth)
            row["gain"] = [path_gain(scenario, truth, channel) for channel in channels]
        table.tofile(self.directory / "timetable")
        (self.directory / "ring").unlink(missing_ok=True)
        (self.directory / "record.jsonl").write_text("")
        levels = amplitudes(plan, scenario.air) | {"epoch": time.monotonic()}
        text = ",".join(f"{name}={value!r}" for name, value in levels.items())
        (self.directory / "band").write_text(self._band() + text)


def events(directory: Path) -> Iterator[dict[str, Any]]:
    """The record: `burst`, `tune`, `late`, `underflow`, `overflow` and `stall` events."""
    with open(directory / "record.jsonl") as record:
        yield from (json.loads(line) for line in record if line.endswith("\n"))


def radiated(directory: Path) -> list[Burst]:
    """Every burst in the record, joined up from the pieces in which the driver got it."""
    tunes, pieces = [], []
    for event in events(directory):
        if event["event"] == "tune":
            tunes.append((event["time"], event["time"] + event["samples"], event["hz"]))
        elif event["event"] == "burst":
            pieces.append([event["time"], event["time"] + event["samples"], event["offset_hz"]])
    tunes.sort(key=lambda tune: tune[0])
    joined: list[list[int]] = []
    for piece in pieces:
        # A piece may end in samples that round to zero, which the driver leaves out.
        if joined and abs(piece[0] - joined[-1][1]) < 16:
            joined[-1][1] = piece[1]
        else:
            joined.append(piece)
    bursts = []
    for start, end, offset_hz in joined:
        _, settled, hz = tunes[bisect.bisect_left(tunes, (end,)) - 1]
        bursts.append(Burst(start, end, hz + offset_hz, settled > start))
    return bursts


def collisions(directory: Path, plan: Plan) -> int:
    """How many bursts met a primary user on their channel."""
    onset = np.fromfile(directory / "timetable", _ENTRY)["onset"].reshape(-1, plan.channels)

    def collided(burst: Burst) -> bool:
        channel = abs(plan.centers_hz - burst.hz).argmin()
        length = plan.slot_samples
        slots = range(burst.start // length, (burst.end - 1) // length + 1)
        return any(
            onset[s % len(onset), channel] < min(length, burst.end - s * length) for s in slots
        )

    return sum(map(collided, radiated(directory)))
