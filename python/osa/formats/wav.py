"""IQ in WAV files, with I on the left and Q on the right.

The header is read here because libsndfile believes its sizes. Those wrap past 4 GiB, and stay
zero when a recorder is killed. It also passes over the `auxi` chunk, which holds the frequency.
"""

import re
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from .recording import INT24, Recording, Segment, whole_samples

WAV_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
# FLAC and Wave64, which libsndfile reads.
SOUND_FILE_MARKS = (b"fLaC", b"riff")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "i2",
    (_PCM, 4): "i4",
    (_FLOAT, 4): "f4",
    (_FLOAT, 8): "f8",
}
_MAX_CHUNKS = 1000
_NOT_WAV = "truncated, or not a WAV file"


def _chunks_to_the_end(file: BinaryIO, position: int, size: int, order: str) -> bool:
    """Whether nothing but whole chunks lies between `position` and the file's `size`."""
    for _ in range(_MAX_CHUNKS):
        position += position % 2
        if position >= size:
            return position <= size + 1
        file.seek(position)
        header = file.read(8)
        if len(header) < 8 or not re.fullmatch(rb"[\w ]{4}", header[:4]):
            return False
        position += 8 + struct.unpack(f"{order}I", header[4:])[0]
    return False


def _data_size(file: BinaryIO, stated: int, order: str, warnings: list[str]) -> int:
    """The true size of the samples, which start where `file` stands."""
    start = file.tell()
    size = file.seek(0, 2)
    for candidate in range(stated, size - start + 1, 1 << 32):
        if _chunks_to_the_end(file, start + candidate, size, order):
            return candidate
    cause = "is cut short" if stated > size - start else "was not finished, or is past 4 GiB"
    warnings.append(
        f"the header gives {stated} bytes of samples, but there are {size - start}: "
        f"the file {cause}, and is read to its end"
    )
    return size - start


def _center_hz(auxi: bytes) -> float | None:
    """SpectraVue's layout has two 16-byte times and then the frequency. SDR Console writes XML."""
    text = auxi.replace(b"\0", b"")
    if text.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith(b"<?xml"):
        match = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return float(match[1]) if match else None
    return float(int.from_bytes(auxi[32:36], "little")) or None


def open_wav(path: Path) -> Recording:
    """Reads RIFF, RIFX and RF64 files of 8-, 16-, 24- or 32-bit integers, or of floats."""
    warnings: list[str] = []
    chunks: dict[bytes, bytes] = {}
    with open(path, "rb") as file:
        riff = file.read(12)
        if riff[:4] not in WAV_MARKS or riff[8:] != b"WAVE":
            raise InputError(f"{_NOT_WAV}; for bare samples, give --format")
        order = ">" if riff[:4] == b"RIFX" else "<"
        offset = size = None
        for _ in range(_MAX_CHUNKS):
            header = file.read(8)
            if len(header) < 8:
                break
            start = file.tell()
            (length,) = struct.unpack(f"{order}I", header[4:])
            if header[:4] == b"data" and offset is None:
                if length == 0xFFFFFFFF and b"ds64" in chunks:
                    length = int.from_bytes(chunks[b"ds64"][8:16], "little")
                length = _data_size(file, length, order, warnings)
                offset, size = start, length
            elif header[:4] in (b"fmt ", b"ds64", b"auxi"):
                chunks[header[:4]] = file.read(min(length, 1 << 16))
            file.seek(start + length + length % 2)
    layout = chunks.get(b"fmt ", b"")
    if len(layout) < 16 or offset is None or size is None:
        raise InputError(f"{_NOT_WAV}: it has no format or no data chunk")
    coding, channels, rate, _, frame, _ = struct.unpack(f"{order}HHIIHH", layout[:16])
    if coding == _EXTENSIBLE and len(layout) >= 26:
        (coding,) = struct.unpack(f"{order}H", layout[24:26])
    if channels != 2:
        raise InputError(f"IQ needs a WAV file with two channels, and this has {channels}")
    if (coding, frame, order) == (_PCM, 6, "<"):
        component = INT24
    elif frame % 2 == 0 and (coding, frame // 2) in _COMPONENTS:
        component = np.dtype(order + _COMPONENTS[coding, frame // 2])
    else:
        raise InputError(f"WAV coding {coding} of {4 * frame} bits is not plain PCM or float")
    segments = [Segment(offset, whole_samples(size, frame, warnings))]
    center = _center_hz(chunks.get(b"auxi", b""))
    return Recording(path, component, segments, float(rate) or None, center, warnings=warnings)


def decode_sound_file(path: Path, decoded: Path) -> Recording:
    """Unpacks a FLAC or Wave64 file into the file `decoded`, as far as it can be read."""
    try:
        import soundfile
    except (ImportError, OSError):
        raise InputError("FLAC and Wave64 need soundfile: install python3-soundfile") from None
    warnings = []
    samples = 0
    try:
        with soundfile.SoundFile(str(path)) as sound, open(decoded, "wb") as file:
            rate = float(sound.samplerate)
            if sound.channels != 2:
                raise InputError(f"IQ needs two channels, and this has {sound.channels}")
            while len(block := sound.read(4096, dtype="float32")):
                file.write(block.tobytes())
                samples += len(block)
    except RuntimeError as error:
        if not samples:
            raise InputError(f"not a readable sound file: {error}") from None
        warnings.append(f"cut short or damaged after sample {samples}: {error}")
    return Recording(decoded, np.dtype("f4"), [Segment(0, samples)], rate, warnings=warnings)
