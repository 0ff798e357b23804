"""The CPU time of the default `osa compare` against the release's, and how it grows.

Usage: compare.py [ROUNDS]
"""

import sys
import tempfile
from pathlib import Path

from gnuradio.osa.formats.scenario import save_scenario
from measuring import osa, release, spread, unlike_band

rounds = int(sys.argv[1]) if sys.argv[1:] else 3
ours, shares = [], []
for _ in range(rounds):
    # On both sides of the release's run, as the machine's speed drifts.
    before, theirs, after = (run("compare").cpu_seconds for run in (osa, release, osa))
    ours += [before, after]
    shares += [before / theirs, after / theirs]
    print(f"the release: {theirs:.1f} CPU-seconds", flush=True)
if rounds:
    print(f"now: {spread(ours, '.1f')} CPU-seconds, {spread(shares, '.3f')} of the release's")

with tempfile.TemporaryDirectory() as scratch:
    for channels, slots in ((8, 5000), (8, 20_000), (8, 80_000), (32, 5000), (128, 5000)):
        save_scenario(unlike_band(channels, "learned"), path := Path(scratch, "band.toml"))
        run = osa("compare", path, "--slots", slots)
        print(
            f"{channels} channels, {slots} mini-slots: {run.cpu_seconds:.1f} CPU-seconds, "
            f"{run.peak_mb:.0f} MB",
            flush=True,
        )
