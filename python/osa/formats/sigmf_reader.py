"""SigMF recordings: a metadata file beside its data, or both in an archive."""

import contextlib
import dataclasses
import datetime
import json
import re
import tarfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, require_count, require_optional_range
from ..files import read_text, reading
from ..model.arrays import Floats
from ..model.plan import Plan
from .captures import Capture, lay_out
from .recording import MAX_SEGMENTS, Recording, whole_samples

MAX_METADATA = 1 << 26
_MAX_OBJECTS = 1 << 20
_MAX_MEMBERS = 1000
_DATATYPE = re.compile(r"c(?:([iu])(8)(?:_[lb]e)?|([iu](?=16|32)|f(?=32|64))(\d\d)_([lb])e)")
_DATETIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([-+]\d\d):?(\d\d))?")


class Choice(NamedTuple):
    """What the user settles about a recording: its rate, and which part of it to read."""

    rate: float | None = None
    capture: int = 0
    stream: int | None = None


class _Dataset(NamedTuple):
    """Where the samples are: so many bytes from `offset` in the file `path`."""

    path: Path
    offset: int
    size: int


def _component(datatype: str) -> np.dtype[Any]:
    match = _DATATYPE.fullmatch(datatype)
    if not match:
        raise InputError(f"core:datatype is {datatype!r:.40}, but complex IQ is needed")
    order = ">" if match[5] == "b" else "<"
    return np.dtype(f"{order}{match[1] or match[3]}{int(match[2] or match[4]) // 8}")


def _count(entry: dict[str, Any], key: str) -> int:
    value = entry.get(key) or 0
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    require_count(key, value, 0, 2**62)
    return int(value)


def _times(entries: list[dict[str, Any]], warnings: list[str]) -> list[tuple[float | None, float]]:
    """Each capture's seconds from the first timed one, and the resolution of that figure."""
    times: list[tuple[float | None, float]] = []
    origin = None
    unreadable = None
    for entry in entries:
        text = entry.get("core:datetime")
        match = _DATETIME.fullmatch(str(text).upper())
        if not match:
            unreadable = unreadable or text
            times.append((None, 0.0))
            continue
        zone = f"{match[3]}:{match[4]}" if match[3] else "+00:00"
        moment = datetime.datetime.fromisoformat(match[1] + zone)
        origin = origin or moment
        fraction = match[2] or "."
        seconds = (moment - origin).total_seconds() + float(f"{fraction}0")
        times.append((seconds, 10.0 ** -min(len(fraction) - 1, 9)))
    if unreadable and len(entries) > 1:
        warnings.append(f"core:datetime {unreadable!r:.40} is not ISO 8601, so gaps may be unseen")
    return times


def _captures(
    meta: dict[str, Any], dataset: _Dataset, frame: int, warnings: list[str]
) -> tuple[list[int], list[Capture]]:
    """Each capture's first sample in the dataset, and the captures, cut to what is there."""
    entries = meta.get("captures") or [{}]
    require_count("the number of captures", len(entries), 1, MAX_SEGMENTS)
    entries = sorted(entries, key=lambda entry: _count(entry, "core:sample_start"))
    origin = _origin(meta)
    firsts = [0] + [max(_count(entry, "core:sample_start") - origin, 0) for entry in entries[1:]]
    end = dataset.offset + dataset.size - _count(meta["global"], "core:trailing_bytes")
    position = dataset.offset
    captures = []
    center = None
    for number, (entry, time) in enumerate(zip(entries, _times(entries, warnings), strict=True)):
        position += _count(entry, "core:header_bytes")
        center = entry.get("core:frequency", center)
        require_optional_range("core:frequency", center, -1e13, 1e13)
        if number + 1 < len(entries):
            samples = min(firsts[number + 1] - firsts[number], max(end - position, 0) // frame)
        else:
            samples = whole_samples(end - position, frame, warnings)
        index = _count(entry, "core:global_index") if "core:global_index" in entry else None
        if number == 0 and index is None:
            index = origin
        captures.append(Capture(position, samples, center, *time, index))
        position += samples * frame
    return firsts, captures


def _origin(meta: dict[str, Any]) -> int:
    """The number of the dataset's first sample. Some writers count from 0 whatever the offset."""
    offset = _count(meta["global"], "core:offset")
    starts = [_count(entry, "core:sample_start") for entry in meta.get("captures") or []]
    return offset if min(starts, default=offset) >= offset else 0


def _is_ours(note: dict[str, Any], meta: dict[str, Any]) -> bool:
    """Whether an annotation marks a burst that gr-osa sent."""
    if str(note.get("core:generator")).startswith("gr-osa"):
        return True
    recorded_by_us = str(meta["global"].get("core:recorder")).startswith("gr-osa")
    return recorded_by_us and str(note.get("core:comment")).startswith("mini-slot ")


def _own_bursts(meta: dict[str, Any], firsts: list[int], starts: list[int]) -> Floats:
    """Rows as `Recording.own_bursts` has them."""
    rows = [
        (
            _count(note, "core:sample_start"),
            _count(note, "core:sample_count"),
            float(note.get("core:freq_lower_edge", -np.inf)),
            float(note.get("core:freq_upper_edge", np.inf)),
        )
        for note in meta.get("annotations") or []
        if _is_ours(note, meta)
    ]
    bursts = np.array(rows, dtype=float).reshape(-1, 4)
    bursts[:, 0] -= _origin(meta)
    capture = np.maximum(np.searchsorted(firsts, bursts[:, 0], "right") - 1, 0)
    bursts[:, 0] += np.subtract(starts, firsts)[capture]
    bursts[:, 1] += bursts[:, 0]
    return bursts[np.argsort(bursts[:, 0])]


def _plan_from_bursts(meta: dict[str, Any], rate: float, center_hz: float) -> Plan | None:
    """Release 0.1.0 stored no plan, but its annotations show the spacing and the mini-slot.

    They do not show the number of channels, which is taken to fill the band as by default.
    """
    notes = [note for note in meta.get("annotations") or [] if _is_ours(note, meta)]
    slots = [re.fullmatch(r"mini-slot (\d+)", str(note.get("core:comment"))) for note in notes]
    if len(notes) < 2 or not slots[0] or not slots[-1] or slots[0][1] == slots[-1][1]:
        return None
    samples = notes[-1]["core:sample_start"] - notes[0]["core:sample_start"]
    slot_samples = round(samples / (int(slots[-1][1]) - int(slots[0][1])))
    spacing = round(notes[0]["core:freq_upper_edge"] - notes[0]["core:freq_lower_edge"], 3)
    edges = [note[f"core:freq_{side}_edge"] for note in notes for side in ("lower", "upper")]
    used = round(2 * max(abs(edge - center_hz) for edge in edges) / spacing)
    channels = used + max(0, int(0.8 * rate / spacing + 1e-6) - used) // 2 * 2
    return Plan(channels, center_hz, rate, spacing, slot_samples / rate)


def _plan(
    meta: dict[str, Any], rate: float | None, center_hz: float | None, warnings: list[str]
) -> Plan | None:
    """The plan of the gr-osa run that made the recording, if one did."""
    if stored := meta["global"].get("osa:plan"):
        known = {field.name for field in dataclasses.fields(Plan)}
        return Plan(**{key: value for key, value in stored.items() if key in known})
    plan = None
    # Annotations that make no plan are still good for leaving the bursts out.
    with contextlib.suppress(InputError, KeyError, ZeroDivisionError):
        plan = _plan_from_bursts(meta, rate, center_hz) if rate and center_hz else None
    if plan:
        warnings.append(
            f"it holds no plan, but its annotations suggest {plan.channels} channels "
            f"{plan.spacing_hz:g} Hz apart; --channels with --spacing sets another"
        )
    return plan


def _recording(meta: dict[str, Any], dataset: _Dataset, choice: Choice) -> Recording:
    about = meta["global"]
    warnings: list[str] = []
    component = _component(about["core:datatype"])
    streams = _count(about, "core:num_channels") or 1
    require_count("core:num_channels", streams, 1, 64)
    if (choice.stream is None and streams > 1) or not 0 <= (choice.stream or 0) < streams:
        raise InputError(
            f"core:num_channels is {streams}: choose one receiver's samples "
            f"with --stream, from 0 to {streams - 1}"
        )
    rate = choice.rate or about.get("core:sample_rate")
    require_optional_range("core:sample_rate", rate, 1e-3, 1e10)
    firsts, captures = _captures(meta, dataset, 2 * streams * component.itemsize, warnings)
    starts, segments, center = lay_out(captures, rate, choice.capture, warnings)
    stored = sum(capture.samples for capture in captures)
    ends = [
        _count(note, "core:sample_start") + _count(note, "core:sample_count")
        for note in meta.get("annotations") or []
    ]
    described = max(max(ends, default=0) - _origin(meta), firsts[-1])
    # Some writers count an annotation's last sample twice.
    if described > stored + 1:
        warnings.append(f"truncated: {stored} samples, but the metadata covers {described}")
    return Recording(
        dataset.path,
        component,
        segments,
        sample_rate=rate,
        center_hz=center,
        streams=streams,
        stream=choice.stream or 0,
        plan=_plan(meta, rate, center, warnings),
        slot_start=_count((meta.get("captures") or [{}])[0], "osa:slot_start"),
        own_bursts=_own_bursts(meta, firsts, starts),
        warnings=warnings,
    )


def _described(text: str, find_data: Callable[[str | None], _Dataset], choice: Choice) -> Recording:
    """`find_data` takes the dataset's name, if the metadata gives one, and returns a `_Dataset`."""
    if text.count("{") + text.count("[") > _MAX_OBJECTS:
        raise InputError(f"the metadata is over the limit of {_MAX_OBJECTS} objects")
    try:
        meta = json.loads(text)
        name = meta["global"].get("core:dataset")
        return _recording(meta, find_data(name and Path(name).name), choice)
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"not valid SigMF metadata: {cause}") from None


def metadata_path(path: Path) -> Path:
    """The metadata file, from its own name, the data file's, or the stem that they share."""
    stem = path.with_suffix("") if path.suffix.lower().startswith(".sigmf-") else path
    return path if path.suffix.lower() == ".sigmf-meta" else Path(f"{stem}.sigmf-meta")


def open_sigmf(path: Path, choice: Choice) -> Recording:
    """Opens a pair of files by any name that `metadata_path` takes."""
    meta_path = metadata_path(path)
    if path != meta_path and not meta_path.exists():
        raise InputError(f"{meta_path.name} is missing; without it, give --format")

    def find_data(name: str | None) -> _Dataset:
        data = meta_path.with_name(name or f"{meta_path.stem}.sigmf-data")
        with reading(data):
            return _Dataset(data, 0, data.stat().st_size)

    return _described(read_text(meta_path, MAX_METADATA), find_data, choice)


def open_sigmf_archive(path: Path, choice: Choice) -> Recording:
    """Opens a tar archive of one recording. The samples are read where they lie in it."""
    members: dict[str, tarfile.TarInfo] = {}
    cause = "it holds no .sigmf-meta file"
    try:
        with tarfile.open(path, "r:") as archive:
            for _, member in zip(range(_MAX_MEMBERS), archive, strict=False):
                # macOS adds a ._ file of attributes beside each one.
                if member.isfile() and not Path(member.name).name.startswith("._"):
                    members[member.name] = member
    except (tarfile.TarError, ValueError, OverflowError) as error:
        cause = f"it is cut short, or no tar file ({error})"
    metas = [member for name, member in members.items() if name.endswith(".sigmf-meta")]
    if not metas:
        raise InputError(f"not a SigMF archive: {cause}")
    if len(metas) > 1:
        raise InputError(f"it holds {len(metas)} recordings: unpack it with tar, and name one")
    require_count("the size of the metadata", metas[0].size, 0, MAX_METADATA)
    meta_name = Path(metas[0].name)

    def find_data(name: str | None) -> _Dataset:
        wanted = meta_name.with_name(name or f"{meta_name.stem}.sigmf-data")
        for member in members.values():
            if Path(member.name) == wanted and not member.issparse():
                size = min(member.size, path.stat().st_size - member.offset_data)
                if size < member.size:
                    cut.append(f"truncated: {size} of the data's {member.size} bytes are there")
                return _Dataset(path, member.offset_data, size)
        raise InputError(f"the archive lacks {wanted}")

    cut: list[str] = []
    with open(path, "rb") as file:
        file.seek(metas[0].offset_data)
        text = file.read(metas[0].size).decode("utf-8-sig", "replace")
    recording = _described(text, find_data, choice)
    recording.warnings.extend(cut)
    return recording
