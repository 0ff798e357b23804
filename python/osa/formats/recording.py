"""IQ recordings: raw files, WAV and SigMF, read a block at a time."""

import json
import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, require_count, require_range
from ..files import read_text, reading

Samples = NDArray[np.complex64]

RAW_FORMATS = {"cf32": "<f4", "cu8": "u1", "cs8": "i1", "cs16": "<i2"}
_SUFFIXES = {
    **{name: name for name in RAW_FORMATS},
    **dict.fromkeys(("cfile", "fc32", "complex"), "cf32"),
    **dict.fromkeys(("c16", "sc16", "ci16"), "cs16"),
    **dict.fromkeys(("c8", "sc8", "ci8"), "cs8"),
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), "sigmf"),
    "wav": "wav",
}
FORMATS = (*RAW_FORMATS, "wav", "sigmf")
_BLOCK_SAMPLES = 1 << 16
_MAX_METADATA = 1 << 26
# Beyond this, powers overflow single precision.
_MAX_MAGNITUDE = 1e12


@dataclass(frozen=True)
class Recording:
    path: Path
    component: np.dtype[Any]
    samples: int
    offset: int = 0
    sample_rate: float | None = None
    center_hz: float | None = None

    def blocks(self, limit: int | None = None) -> Iterator[Samples]:
        """Integers are scaled to a full scale of one."""
        total = min(self.samples, limit or self.samples)
        full_scale = 2 ** (8 * self.component.itemsize - 1)
        with reading(self.path), open(self.path, "rb") as file:
            file.seek(self.offset)
            for done in range(0, total, _BLOCK_SAMPLES):
                count = 2 * min(_BLOCK_SAMPLES, total - done)
                stored = np.fromfile(file, self.component, count)
                if len(stored) < count:
                    raise InputError(
                        f"{self.path}: sample {done}: the file shrank while being read"
                    )
                if self.component.kind == "f":
                    self._check_finite(stored, done)
                    yield stored.astype(np.float32, copy=False).view(np.complex64)
                    continue
                values = stored.astype(np.float32)
                values -= full_scale - 0.5 if self.component.kind == "u" else 0
                values /= full_scale
                yield values.view(np.complex64)

    def _check_finite(self, values: NDArray[Any], first: int) -> None:
        if values.min() > -_MAX_MAGNITUDE and values.max() < _MAX_MAGNITUDE:
            return
        index = int(np.argmin(np.abs(values) < _MAX_MAGNITUDE))
        found = "NaN" if np.isnan(values[index]) else f"{values[index]:g}"
        raise InputError(
            f"{self.path}: sample {first + index // 2} is {found}, not a usable number; "
            "the file is damaged, or not in this format"
        )


def recording_format(path: Path) -> str | None:
    if not path.exists() and Path(f"{path}.sigmf-meta").exists():
        return "sigmf"
    return _SUFFIXES.get(path.suffix.lower().lstrip("."))


def _size(path: Path) -> int:
    with reading(path):
        size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path}: not an ordinary file")
    if size == 0:
        raise InputError(f"{path}: the file is empty")
    return size


def _whole_samples(path: Path, component: np.dtype[Any], size: int) -> int:
    samples, spare = divmod(size, 2 * component.itemsize)
    if spare or samples < 1:
        raise InputError(
            f"{path}: truncated: {size} bytes is not a whole number of "
            f"{2 * component.itemsize}-byte samples"
        )
    return samples


def _raw(path: Path, name: str) -> Recording:
    component = np.dtype(RAW_FORMATS[name])
    samples = _whole_samples(path, component, _size(path))
    # A PortaPack keeps the rate and frequency beside its recordings.
    sidecars = [p for p in (path.with_suffix(".TXT"), path.with_suffix(".txt")) if p.is_file()]
    portapack = sidecars and path.suffix.lower() in (".c16", ".c8")
    text = read_text(sidecars[0], 1 << 16).lower() if portapack else ""
    notes = {k: float(v) for k, v in re.findall(r"(?m)^\s*(\w+)\s*=\s*(\d+)\s*$", text)}
    return Recording(
        path, component, samples, 0, notes.get("sample_rate"), notes.get("center_frequency")
    )


def _wav(path: Path) -> Recording:
    from scipy.io import wavfile  # Slow to import.

    _size(path)
    try:
        with reading(path), warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)
            rate, data = wavfile.read(path, mmap=True)
    except (ValueError, struct.error, UnboundLocalError, ZeroDivisionError, TypeError) as error:
        raise InputError(
            f"{path}: truncated, or not a WAV file of 8-, 16- or 32-bit samples ({error})"
        ) from None
    if data.ndim != 2 or data.shape[1] != 2 or not len(data):
        raise InputError(f"{path}: IQ needs a WAV file with two channels and some samples")
    return Recording(path, data.dtype, len(data), data.offset, float(rate))


def _sigmf(path: Path) -> Recording:
    stem = path.with_suffix("") if path.suffix.lower().startswith(".sigmf-") else path
    meta_path = Path(f"{stem}.sigmf-meta")
    text = read_text(meta_path, _MAX_METADATA)
    try:
        meta = json.loads(text)
        about, captures = meta["global"], meta.get("captures") or [{}]
        datatype = about["core:datatype"]
        match = re.fullmatch(r"c(?:([iu])(8)|([iu](?=16|32)|f(?=32|64))(\d\d)_([lb])e)", datatype)
        if not match or about.get("core:num_channels", 1) != 1:
            raise InputError(f"core:datatype {datatype!r:.40}: one channel of complex IQ is needed")
        order = ">" if match[5] == "b" else "<"
        component = np.dtype(f"{order}{match[1] or match[3]}{int(match[2] or match[4]) // 8}")
        rate, centre = about.get("core:sample_rate"), captures[0].get("core:frequency")
        require_range("core:sample_rate", 1 if rate is None else rate, 1e-3, 1e10)
        require_range("core:frequency", centre or 0, 0)
        for capture in captures[1:]:
            if capture.get("core:frequency", centre) != centre or capture.get("core:header_bytes"):
                raise InputError(
                    "captures differ in frequency or have headers: split the recording"
                )
        offset, trailing = (
            captures[0].get("core:header_bytes", 0),
            about.get("core:trailing_bytes", 0),
        )
        require_count("core:header_bytes and core:trailing_bytes", min(offset, trailing), 0, 2**62)
        marks = [*meta.get("annotations", []), *captures]
        extent = max(m.get("core:sample_start", 0) + m.get("core:sample_count", 0) for m in marks)
        extent -= about.get("core:offset", 0)
        data = meta_path.with_name(Path(about.get("core:dataset", f"{stem.name}.sigmf-data")).name)
    except InputError as error:
        raise InputError(f"{meta_path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{meta_path}: not valid SigMF metadata: {cause}") from None
    samples = _whole_samples(data, component, _size(data) - offset - trailing)
    if samples < extent:
        raise InputError(f"{data}: truncated: {samples} samples, but the metadata covers {extent}")
    return Recording(data, component, samples, offset, rate, centre)


def open_recording(path: Path, name: str) -> Recording:
    """`name` is one of `FORMATS`. Reads only what describes the file."""
    if name in RAW_FORMATS:
        return _raw(path, name)
    return _wav(path) if name == "wav" else _sigmf(path)
