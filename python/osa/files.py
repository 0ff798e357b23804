"""Opening text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import gzip
import io
import os
import re
import secrets
import zlib
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError

MAX_LINE_CHARACTERS = 1 << 22

# UTF-32 first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(head: bytes) -> str:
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


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Lines without their ends, from 1, gzipped or not, in any Unicode encoding.

    Bytes of a legacy code page become U+FFFD, which can stand in a title but in no value.
    """
    with reading(path), open(path, "rb") as stored:
        raw = gzip.GzipFile(fileobj=stored) if stored.peek(2)[:2] == b"\x1f\x8b" else stored
        encoding = _encoding(raw.peek(256)[:256])
        with io.TextIOWrapper(raw, encoding, errors="replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
                if "\0" in line:
                    raise InputError(f"{path}: line {number}: binary data, where text is expected")
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path}: line {number}: over {len(line)} characters long")
                yield number, line.rstrip("\n\x1a").lstrip("\ufeff")


def is_comment(line: str) -> bool:
    """A spreadsheet's error values, such as #REF!, start with the same mark."""
    return line.startswith("#") and not re.match(r"#([A-Z/0]+[!?]|N/A)", line)


def read_text(path: Path, max_characters: int) -> str:
    lines, size = [], 0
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
