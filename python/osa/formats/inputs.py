"""Opens a recording or a power log, whichever its content, its name or the user says it is."""

import contextlib
import dataclasses
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError, require_choice
from ..files import Source, located, opened, reading, writing
from . import gr_metadata, power_log, raw_iq, wav
from .level_table import PowerLog
from .recording import Recording
from .sigmf_reader import Choice, metadata_path, open_sigmf, open_sigmf_archive

FORMATS = (*raw_iq.RAW_FORMATS, "wav", "sigmf", "gr-meta", "log")
# Files that are easily taken for something that we read, by their first bytes.
_UNREAD = {
    b"SDRFF": "soapy_power's binary format is not read: record with -F rtl_power",
    b"PK\x03\x04": "it is a zip archive or a spreadsheet: unpack it, or save it as CSV",
    b"\xfd7zXZ": "it is packed with xz: unpack it, or pipe it in from xzcat",
    b"BZh9": "it is packed with bzip2: unpack it, or pipe it in from bzcat",
    b"\x28\xb5\x2f\xfd": "it is packed with zstd: unpack it, or pipe it in from zstdcat",
    b"\x93NUMPY": "it is a NumPy file: write the samples with tofile(), and give --format",
}


def _plain_name(path: Path) -> str:
    return path.name[:-3] if path.name.lower().endswith(".gz") else path.name


def _detached_header(path: Path) -> Path | None:
    header = Path(f"{path}.hdr")
    if not header.is_file():
        return None
    with opened(header) as source:
        return header if gr_metadata.is_header(source.head) else None


def _format_of(source: Source) -> str:
    """A header outranks the file's name, which outranks the look of its content."""
    head, name = source.head, _plain_name(source.path)
    suffix = Path(name).suffix.lower()
    if head[:4] in (*wav.WAV_MARKS, *wav.SOUND_FILE_MARKS) or suffix == ".wav":
        return "wav"
    if head[257:262] == b"ustar" or suffix == ".sigmf":
        return "sigmf"
    if gr_metadata.is_header(head) or _detached_header(source.path):
        return "gr-meta"
    for mark, remedy in _UNREAD.items():
        if head.startswith(mark):
            raise InputError(remedy)
    if by_name := raw_iq.format_from_name(name):
        return by_name
    if source.is_text:
        return "log"
    apparent = raw_iq.apparent_format(head)
    if (
        suffix in power_log.SUFFIXES
        and not apparent
        and b"\n" in head[:4096]
        and head[:8].isascii()
    ):
        return "log"
    hint = f"; they look like {apparent}" if apparent else ""
    raise InputError(
        f"binary data, and the name does not tell the type of the samples{hint}: "
        f"give --format ({', '.join(FORMATS)})"
    )


def _copy(source: Source, copy: Path) -> list[str]:
    """Copies a pipe or unpacks gzip data to the file `copy`. Returns warnings."""
    if source.path.is_char_device():
        raise InputError("it is a device, which has no end: record to a file first")
    with writing(copy.parent), open(copy, "wb") as file:
        while True:
            with reading(source.path):
                try:
                    block = source.stream.read1(1 << 16)
                except (EOFError, zlib.error) as error:
                    return [
                        f"the gzip data is cut short or damaged after {file.tell()} bytes ({error})"
                    ]
            if not block:
                return []
            file.write(block)


def _open_iq(source: Source, name: str, choice: Choice, scratch: Path) -> Recording:
    path = source.path if source.on_disk else scratch / "copy"
    warnings = [] if source.on_disk else _copy(source, path)
    with reading(source.path):
        if name in raw_iq.RAW_FORMATS:
            recording = raw_iq.open_raw(path, name, source.path)
        elif name == "sigmf":
            recording = open_sigmf_archive(path, choice)
        elif name == "gr-meta":
            header = _detached_header(source.path)
            recording = gr_metadata.open_gr_metadata(path, header, choice.rate, choice.capture)
        elif source.head[:4] in wav.SOUND_FILE_MARKS:
            recording = wav.decode_sound_file(path, scratch / "decoded")
        else:
            recording = wav.open_wav(path)
    if (choice.stream and name != "sigmf") or (choice.capture and name not in ("sigmf", "gr-meta")):
        raise InputError("--stream and --capture have nothing to choose from in this format")
    return dataclasses.replace(recording, warnings=warnings + recording.warnings)


def _completed(recording: Recording, path: Path, rate: float | None) -> Recording:
    """Fills in from the file's name what its header does not say, and checks the samples' type."""
    if not recording.samples:
        raise InputError("too short, or truncated: it holds no samples")
    named = raw_iq.tuning_from_name(_plain_name(path))
    return dataclasses.replace(
        recording,
        sample_rate=rate or recording.sample_rate or named.sample_rate,
        center_hz=named.center_hz if recording.center_hz is None else recording.center_hz,
        warnings=recording.warnings + raw_iq.type_warnings(recording),
    )


def _is_sigmf_pair(path: Path, name: str | None) -> bool:
    if name not in (None, "sigmf"):
        return False
    if path.suffix.lower() in (".sigmf-meta", ".sigmf-data"):
        return True
    return (name == "sigmf" or not path.exists()) and metadata_path(path).exists()


@contextlib.contextmanager
def open_input(
    path: Path,
    name: str | None,
    choice: Choice,
    one_column: bool = False,
) -> Iterator[Recording | PowerLog]:
    """Opens a file or pipe, gzipped or not. `name` is one of `FORMATS`, or None to find out.

    Temporary files last as long as the context. `one_column` is as for `read_power_log`.
    """
    if name is not None:
        require_choice("format", name, FORMATS)
    with contextlib.ExitStack() as stack:
        content: Recording | PowerLog
        try:
            with reading(path):
                is_pair = _is_sigmf_pair(path, name)
            if is_pair:
                content = _completed(open_sigmf(path, choice), path, choice.rate)
            else:
                source = stack.enter_context(opened(path))
                if not source.head:
                    raise InputError("the file is empty")
                name = name or _format_of(source)
                if name == "log":
                    content = stack.enter_context(power_log.read_power_log(source, one_column))
                else:
                    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="osa-")))
                    content = _completed(_open_iq(source, name, choice, scratch), path, choice.rate)
        except InputError as error:
            raise located(error, path, 0) from None
        yield content


def open_recording(path: Path, name: str | None = None, rate: float | None = None) -> Recording:
    """Opens IQ as `open_input` does. Temporary files last as long as the result."""
    with contextlib.ExitStack() as stack:
        content = stack.enter_context(open_input(path, name, Choice(rate)))
        if not isinstance(content, Recording):
            raise InputError(f"{path}: it is a power log, but IQ samples are needed")
        weakref.finalize(content, stack.pop_all().close)
    return content
