"""How `osa sense` grows with its input, and how soon inputs past a limit are refused."""

import resource
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from measuring import osa
from surveys import USUAL, rtl_rows, stored, sweep_levels

MEMORY_CAP = 1 << 30


def sweeps(copies: int) -> Iterator[bytes]:
    levels = sweep_levels(USUAL, bins=256)
    for copy in range(copies):
        yield ("\n".join(rtl_rows(levels, 120 * copy + np.arange(120))) + "\n").encode()


def repeated(content: bytes, copies: int) -> Iterator[bytes]:
    return (content for _ in range(copies))


def gzipped(blocks: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(wbits=31)
    yield from map(packer.compress, blocks)
    yield packer.flush()


def write(path: Path, blocks: Iterable[bytes]) -> Path:
    with open(path, "wb") as file:
        file.writelines(blocks)
    return path


def growth(folder: Path) -> None:
    column = "".join(f"{level:.1f}\n" for level in sweep_levels()[:, 1, 0]).encode()
    inputs = {
        "sweeps.csv": lambda size: sweeps(1 + 10 * size),
        "column.txt": lambda size: repeated(column, 1 + 2000 * size),
        "iq_1Msps.cs16": lambda size: repeated(stored("<i2"), 1 + 300 * size),
    }
    for name, blocks in inputs.items():
        runs = []
        for size in (0, 1, 10):
            path = write(folder / name, blocks(size))
            runs.append(osa("sense", path, "--out", folder / "t.csv", "--plot", folder / "p.png"))
        least, short, long = runs
        ratio = (long.seconds - least.seconds) / (short.seconds - least.seconds)
        print(
            f"{name}: {least.seconds:.1f} s to start and draw; {short.seconds:.1f} s and "
            f"{short.peak_mb:.0f} MB; ten times the input ({path.stat().st_size / 1e6:.0f} MB) "
            f"{long.seconds:.1f} s and {long.peak_mb:.0f} MB: {ratio:.1f} x"
        )
        path.unlink()


def refusals(folder: Path) -> None:
    key = write(folder / "key.toml", [b"a." * 100_000 + b"a = 1"])
    blank = write(folder / "blank.gz", gzipped(repeated(b"\n" * 2**20, 256)))
    filler = write(folder / "filler.csv", [b"slot,ch0\n", b"\n" * 10**8])
    rows = write(folder / "rows.csv", [b"ch0\n", *repeated(b"0\n" * 2**20, 257)])
    commands = ("solve", key), ("fit", blank), ("report", blank), ("sense", blank)
    for command, path in (*commands, ("fit", filler), ("fit", rows)):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "gnuradio.osa", command, path],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
        )
        assert done.returncode == 2, done.stderr
        assert "limit" in done.stderr, done.stderr
        print(f"{command} {path.name}: refused in {time.perf_counter() - began:.1f} s")


with tempfile.TemporaryDirectory() as scratch:
    refusals(Path(scratch))
    growth(Path(scratch))
