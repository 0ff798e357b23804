"""Feeds damaged files to the readers. Each must give a result or an `InputError`, quickly.

Usage: scripts/fuzz [SECONDS] [SEED]. Memory is capped. Inputs that fail are kept, and named.
"""

import gzip
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import surveys
from gnuradio.osa import InputError, load_scenario, read_trace
from gnuradio.osa.surveying import sense

MOST_SECONDS = 10
MOST_BYTES = 2 << 30
# What parsers trip over: extremes, separators, and marks of other formats.
TOKENS = (
    *(b"0", b"-1", b"1e308", b"1e-320", b"9" * 30, b"nan", b"inf", b"-inf", b"null", b"[]", b"{}"),
    *(b'"', b",", b";", b"\t", b"\n", b"#", b".", b":", b"\0", b"\xff\xff\xff\xff", b"\xff\xfe"),
)


class Target(NamedTuple):
    """A sound file to damage, and what reads it."""

    name: str
    content: bytes
    read: Callable[[Path], object]


def _sense(path: Path) -> object:
    return sense(path, out=path.with_name("trace.out"), keep_trace=False)


def targets(folder: Path) -> list[Target]:
    """One of each format. Files that they need beside them are written to `folder`."""
    (folder / "a.sigmf-data").write_bytes(surveys.stored("<i2"))
    surveys.write_gr_metadata(folder / "meta.dat", gap_s=0.01)
    captures = [
        {"sample_start": 0, "frequency": 1e8, "datetime": "2024-05-01T12:00:00.000Z"},
        {"sample_start": 9000, "header_bytes": 4, "datetime": "2024-05-01T12:00:00.100Z"},
    ]
    notes = [{"sample_start": 5, "sample_count": 900, "generator": "gr-osa", "freq_lower_edge": 1}]
    sweeps = "\n".join(surveys.rtl_rows()[:48]).encode()
    columns = "\n".join(f"{i},-9{i % 3}.5,-60,note" for i in range(40))
    scenario = (
        "Title\n[timing]\nmini_slots = 8\n[[channel]]\ncount = 2\n"
        'occupancy = { law = "table", stay_idle = [0.9, 0.5], stay_busy = [0.5] }\n'
    )
    trace = 'slot,ch0,ch1,remarks\n# osa trace step 0.001 s\n0,1,0,"a, b"\n1,,1,\n5,0,0,c\n'
    return [
        Target("rtl.csv", sweeps, _sense),
        Target("rtl.csv.gz", gzip.compress(sweeps, mtime=0), _sense),
        Target("hackrf.csv", "\n".join(surveys.hackrf_rows()[:48]).encode(), _sense),
        Target("fftw.dat", "\n".join(surveys.fftw_lines()[:260]).encode(), _sense),
        Target("columns.txt", f"time_s,a,b,remarks\n{columns}".encode(), _sense),
        Target("a.wav", surveys.wav("i3", before=surveys.chunk(b"auxi", bytes(68))), _sense),
        Target("rf64.wav", surveys.wav(mark=b"RF64"), _sense),
        Target("a.sigmf-meta", surveys.sigmf_meta(captures, notes), _sense),
        Target("b.sigmf", surveys.sigmf_archive(), _sense),
        Target("meta.dat", (folder / "meta.dat").read_bytes(), _sense),
        Target("trace.csv", trace.encode(), read_trace),
        Target("scenario.toml", scenario.encode(), load_scenario),
    ]


def damaged(content: bytes, rng: random.Random) -> bytes:
    """A few edits, most of them near the start, where the headers are."""
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randint(0, min(len(data), rng.choice([100, 1000, len(data)])))
        token = rng.choice(TOKENS)
        edit = rng.randrange(7)
        if edit == 0:
            data[at : at + 1] = rng.randbytes(1)
        elif edit == 1:
            data[at : at + len(token)] = token
        elif edit == 2:
            data[at:at] = token * rng.choice([1, 1, 3000])
        elif edit == 3:
            del data[at : at + rng.choice([1, 30, len(data)])]
        elif edit == 4:
            data[at:at] = data[at : at + rng.randrange(400)]
        elif number := re.compile(rb"-?\d[\d.]*").search(bytes(data), at):
            data[number.start() : number.end()] = token
    return bytes(data)


def check(target: Target, content: bytes, folder: Path) -> None:
    """Raises unless `content` gives a result, or an `InputError` that names its file."""
    path = folder / target.name
    path.write_bytes(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            target.read(path)
    except InputError as error:
        assert str(error).startswith(str(path)), error


class TooSlow(BaseException):
    """Not an `Exception`, so that no reader can take it for a fault of the file."""


def _too_slow(*_: object) -> None:
    raise TooSlow


def main(seconds: float = 60, seed: float = 0) -> int:
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, _too_slow)
    rng = random.Random(int(seed))
    end = time.monotonic() + seconds
    tried = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        choices = targets(Path(scratch))
        while time.monotonic() < end:
            target = rng.choice(choices)
            content = damaged(target.content, rng)
            tried += 1
            signal.alarm(MOST_SECONDS)
            try:
                check(target, content, Path(scratch))
            except (Exception, TooSlow):
                failed += 1
                kept = Path(tempfile.mkdtemp(prefix="osa-fuzz-"), target.name)
                kept.write_bytes(content)
                print(f"{kept}\n{traceback.format_exc(limit=-2)}")
            signal.alarm(0)
    print(f"{tried} inputs, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
