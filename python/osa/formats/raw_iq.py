"""Bare IQ samples: what a file's name says about them, and what they look like."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files import read_text, reading
from .recording import MAX_MAGNITUDE, Recording, Segment, whole_samples

RAW_FORMATS = {
    "cf32": "<f4",
    "cu8": "u1",
    "cs8": "i1",
    "cs16": "<i2",
    "cu16": "<u2",
    "cs32": "<i4",
    "cf64": "<f8",
}
# Universal Radio Hacker's suffixes count the bits of I and Q together.
_SUFFIXES = {
    **{name: name for name in RAW_FORMATS},
    **dict.fromkeys(("cfile", "fc32", "complex"), "cf32"),
    **dict.fromkeys(("c16", "sc16", "ci16", "complex32s"), "cs16"),
    **dict.fromkeys(("c8", "sc8", "ci8", "complex16s"), "cs8"),
    "complex16u": "cu8",
    "complex32u": "cu16",
    "fc64": "cf64",
}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<center>\d{1,12})_(?P<rate>\d{1,10})_fc")
_SIGDIGGER = re.compile(
    r"sigdigger_(?:\d{8}_\d{6}Z_)?(?P<rate>\d{1,10})_(?P<center>\d{1,12})_float32_iq"
)
_QUANTITY = re.compile(r"(?<![\da-zA-Z.])(\d{1,12}(?:\.\d+)?)([kKMG]?)((?i:hz|sps|))(?![\da-zA-Z])")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
# A bare figure such as 433.92M is a frequency from here up, where tuners start, and else a rate.
_LOWEST_TUNING_HZ = 24e6
_PROBES, _PROBE_BYTES = 16, 4096
# Another type must code the samples in this many fewer bits per byte before it is named.
_CLEAR_LEAD_BITS = 0.5


class Tuning(NamedTuple):
    """Each is None where it is not known."""

    sample_rate: float | None
    center_hz: float | None


def format_from_name(name: str) -> str | None:
    """The key of `RAW_FORMATS` that a file's name gives, if it gives one."""
    by_suffix = _SUFFIXES.get(Path(name).suffix.lower().lstrip("."))
    return by_suffix or ("cf32" if _GQRX.search(name) or _SIGDIGGER.search(name) else None)


def tuning_from_name(name: str) -> Tuning:
    """Reads the names that Gqrx, SigDigger, SDR#, SDR++, HDSDR, rtl_433 and URH give."""
    if match := _GQRX.search(name) or _SIGDIGGER.search(name):
        return Tuning(float(match["rate"]) or None, float(match["center"]))
    # URH parts its fields with hyphens, and writes 433.92 as 433_92.
    name = re.sub(r"(?<=-)(\d{1,4})_(\d+[kKMG](?:Hz|Sps))", r"\1.\2", name)
    rates, centers, bare = [], [], []
    for figure, prefix, unit in _QUANTITY.findall(name):
        value = float(figure) * _PREFIXES[prefix]
        if unit.lower() == "sps":
            rates.append(value)
        elif unit or (prefix and value >= _LOWEST_TUNING_HZ):
            centers.append(value)
        elif prefix:
            bare.append(value)
    # Alone, a figure such as 100k could as well count the samples.
    if centers:
        rates += bare
    return Tuning(rates[0] or None if rates else None, centers[0] if centers else None)


def _portapack_tuning(path: Path) -> Tuning:
    """A PortaPack keeps the rate and frequency in a text file beside its recording."""
    notes = {}
    if path.suffix.lower() in (".c16", ".c8"):
        for sidecar in filter(Path.is_file, (path.with_suffix(".TXT"), path.with_suffix(".txt"))):
            text = read_text(sidecar, 1 << 16).lower()
            pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=[ \t]*(\d{1,12})[ \t]*$", text)
            notes = {key: float(value) for key, value in pairs}
    return Tuning(notes.get("sample_rate") or None, notes.get("center_frequency"))


def _looks_like_floats(values: NDArray[Any]) -> bool:
    """Samples have like exponents. Integers read as floats have any, or absurd ones."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) < 16:
        return False
    low, high = np.percentile(np.log10(sizes), [20, 80])
    return bool(low > -20 and high < np.log10(MAX_MAGNITUDE) and high - low < 5)


def _bits_per_byte(probe: bytes, name: str) -> float:
    """What the samples cost to code as small numbers of this type. The true type is cheapest."""
    component = np.dtype(RAW_FORMATS[name])
    middle = 2 ** (8 * component.itemsize - 1) - 0.5 if component.kind == "u" else 0
    size = np.abs(np.frombuffer(probe, component).astype(float) - middle).mean()
    return float(np.log2(1 + 2 * np.e * size) / component.itemsize)


def apparent_format(probe: bytes, stated: str | None = None) -> str | None:
    """The type that the bytes of `probe` clearly have, or else the `stated` one."""
    probe = probe[: len(probe) // 16 * 16]
    if len(probe.strip(b"\0")) < 256:
        return stated
    floats = [
        name
        for name in ("cf32", "cf64")
        if _looks_like_floats(np.frombuffer(probe, RAW_FORMATS[name]))
    ]
    if floats:
        return stated if stated in floats else floats[0]
    costs = {name: _bits_per_byte(probe, name) for name in ("cu8", "cs8", "cs16", "cu16")}
    best = min(costs, key=costs.__getitem__)
    to_beat = _bits_per_byte(probe, stated) if stated in (*costs, "cs32") and stated else 8.0
    return best if costs[best] < to_beat - _CLEAR_LEAD_BITS else stated


def type_warnings(recording: Recording) -> list[str]:
    """Names the type that the samples look like, if it is not the one that they are read as."""
    names = {np.dtype(code): name for name, code in RAW_FORMATS.items()}
    stated = names.get(recording.component)
    if not stated:
        return []
    segment = max(recording.segments, key=lambda segment: segment.samples)
    size = 2 * segment.samples * recording.streams * recording.component.itemsize
    stride = max(_PROBE_BYTES, size // _PROBES // 16 * 16)
    probe = b""
    with reading(recording.path), open(recording.path, "rb") as file:
        for position in range(0, size, stride):
            file.seek(segment.offset + position)
            probe += file.read(min(_PROBE_BYTES, size - position))
    apparent = apparent_format(probe, stated)
    if apparent == stated:
        return []
    return [f"the samples look like {apparent}, not {stated}; if so, give --format {apparent}"]


def open_raw(path: Path, name: str, given_path: Path) -> Recording:
    """`name` is a key of `RAW_FORMATS`. `path` is a copy if `given_path` is a pipe or gzipped."""
    component = np.dtype(RAW_FORMATS[name])
    warnings: list[str] = []
    samples = whole_samples(path.stat().st_size, 2 * component.itemsize, warnings)
    if not samples:
        raise InputError("too short, or truncated: it holds no whole sample")
    rate, center = _portapack_tuning(given_path)
    return Recording(path, component, [Segment(0, samples)], rate, center, warnings=warnings)
