"""Opening files, pipes and text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import gzip
import io
import os
import re
import secrets
import stat
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .errors import InputError

MAX_LINE_CHARACTERS = 1 << 22
# Blank lines and comments may outnumber the other lines ten to one, and by this many more.
MAX_FILLER_LINES = 200_000
# Past `_FREE_BYTES`, gzip may expand this many times. Logs and traces expand 4 to 200 times.
MAX_EXPANSION = 300
_FREE_BYTES = 1 << 25
_HEAD_BYTES = 1 << 17

# UTF-32 first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(head: bytes) -> str:
    """By the byte-order mark, or by where the zero bytes of unmarked UTF-16 fall."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns a failure to read `path` into an error that names it."""
    try:
        yield
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or f"damaged or truncated ({error})"
        raise InputError(f"{path}: cannot be read: {reason}") from error


class _Replayed(io.RawIOBase):
    """A stream whose first bytes have been read already. `position` counts the bytes given."""

    def __init__(self, head: bytes, read: Callable[[int], bytes]) -> None:
        self._head = io.BytesIO(head)
        self._read = read
        self.position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._read(len(buffer))
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)


class Source(NamedTuple):
    """An open file or pipe, unpacked if it was gzipped. `stream` starts at the first byte."""

    path: Path
    # The first bytes, by which to tell the format.
    head: bytes
    stream: io.BufferedReader
    # Whether these same bytes can be had again by opening `path`.
    on_disk: bool

    @property
    def is_text(self) -> bool:
        text = self.head[:1024].decode(_encoding(self.head[:256]), "replace").rstrip("\0")
        odd = len(re.findall(r"[\0-\x08\x0e-\x19\x7f\ufffd]", text))
        return bool(text) and odd <= len(text) // 8


def _unpacked(path: Path, head: bytes, packed: _Replayed) -> tuple[bytes, _Replayed]:
    """The head and the stream of a gzip file's content, within `MAX_EXPANSION`."""
    too_much = InputError(
        f"{path}: the gzip data expands over the limit of {MAX_EXPANSION} times; "
        "if it is sound, unpack it first"
    )
    # The head alone usually shows it, before any time goes on parsing.
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
    with contextlib.suppress(zlib.error):
        size = len(inflater.decompress(head, _FREE_BYTES))
        used = len(head) - len(inflater.unconsumed_tail)
        if size == _FREE_BYTES and size > MAX_EXPANSION * used:
            raise too_much
    content = gzip.GzipFile(fileobj=io.BufferedReader(packed))

    def read(size: int) -> bytes:
        if content.tell() > max(_FREE_BYTES, MAX_EXPANSION * packed.position):
            raise too_much
        return content.read1(size)

    first = read(_HEAD_BYTES)
    return first, _Replayed(first, read)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Source]:
    """Opens `path` once, so that a pipe loses nothing."""
    with contextlib.ExitStack() as stack:
        with reading(path):
            stored = stack.enter_context(open(path, "rb"))
            on_disk = stat.S_ISREG(os.fstat(stored.fileno()).st_mode)
            head = stored.read(_HEAD_BYTES)
            raw = _Replayed(head, stored.read1)
            if head.startswith(b"\x1f\x8b\x08"):
                head, raw = _unpacked(path, head, raw)
                on_disk = False
        yield Source(path, head, io.BufferedReader(raw, 1 << 16), on_disk)


def text_lines(
    source: Source, on_cut: Callable[[str], None] | None = None
) -> Iterator[tuple[int, str]]:
    """Lines without their ends, numbered from 1, in any Unicode encoding.

    Bytes of a legacy code page become U+FFFD, which can stand in a title but in no value.
    With `on_cut`, damage is no error: zero bytes become U+FFFD too, and where gzip data breaks
    off, `on_cut` is told why and the lines end.
    """
    path = source.path
    text = io.TextIOWrapper(source.stream, _encoding(source.head[:256]), errors="replace")
    number = filler = 0
    with reading(path):
        try:
            while line := text.readline(MAX_LINE_CHARACTERS):
                number += 1
                if "\0" in line and not on_cut:
                    raise InputError(f"{path}: line {number}: binary data, where text is expected")
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path}: line {number}: over {len(line)} characters long")
                if line.lstrip(' \t\n,;|"')[:1] in "#":
                    filler += 1
                    if filler > MAX_FILLER_LINES + 10 * (number - filler):
                        raise InputError(
                            f"{path}: line {number}: over the limit of {MAX_FILLER_LINES} "
                            "blank lines and comments"
                        )
                yield number, line.rstrip("\n\x1a").lstrip("\ufeff").replace("\0", "\ufffd")
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            if not on_cut:
                raise
            on_cut(f"the gzip data is cut short or damaged after line {number} ({error})")
        except UnicodeError as error:
            raise InputError(f"{path}: not readable as text: {error}") from None


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The `text_lines` of a file or pipe, gzipped or not."""
    with opened(path) as source:
        yield from text_lines(source)


def printable(text: object) -> str:
    """`text` with its control characters spelled out, so that a terminal does not obey them."""
    unsafe = r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(unsafe, lambda match: ascii(match[0])[1:-1], str(text))


def is_comment(line: str) -> bool:
    """A spreadsheet's error values, such as #REF!, start with the same mark."""
    return line.startswith("#") and not re.match(r"#([A-Z/0]+[!?]|N/A)", line)


def read_text(path: Path, max_characters: int) -> str:
    """The whole of a text file, with plain line ends."""
    lines = []
    size = 0
    for _, line in numbered_lines(path):
        size += len(line) + 1
        if size > max_characters:
            raise InputError(f"{path}: over the limit of {max_characters} characters")
        lines.append(line)
    return "\n".join(lines)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write `path` into an error that names it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def partial_path(path: Path) -> Path:
    """Creates an empty file beside `path`, to be renamed to it when whole."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot be written: it is not an ordinary file")
    partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
    with writing(path):
        partial.touch(exist_ok=False)
    return partial


def require_distinct(*paths: str | Path | None) -> None:
    """An output must not replace an input, or another output."""
    named = [os.path.realpath(path) for path in paths if path]
    for path in named:
        if named.count(path) > 1:
            raise InputError(f"{path}: named twice, so one use would overwrite the other")


def require_writable(*paths: Path | None) -> None:
    """Fails now, not after a long run."""
    for path in filter(None, paths):
        partial_path(path).unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which becomes `path` only if the block ends without an error."""
    partial = partial_path(path)
    try:
        with writing(path):
            yield partial
            os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def located(error: Exception, path: Path, line: int) -> InputError:
    """Adds the file and line to a parser's error, unless it names the file already."""
    if str(error).startswith(f"{path}: "):
        return InputError(str(error))
    return InputError(f"{path}: line {line}: {error}" if line else f"{path}: {error}")
