"""Checks an install without GNU Radio. `try-installs` runs this."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
from gnuradio import osa
from gymnasium.utils.env_checker import check_env

assert Path(osa.__file__).is_relative_to(sys.prefix), osa.__file__
assert not importlib.util.find_spec("gnuradio.gr")
assert int(np.__version__.split(".")[0]) >= 2, np.__version__

assert abs(osa.solve("paper").values["optimal"] - 2.5668) < 1e-4
sweep = {"timing.mini_slots": np.array([2, 4])}
compared = osa.compare(slots=600, seeds=2, sweep=sweep, plot="sweep.png")
assert compared.at({"timing.mini_slots": 4}).difference("planner", "random").mean > 0.05
assert len(compared.to_pandas()) == 2 * len(compared.policies)
shared = osa.compare("unslotted", policies="planner", slots=300, links=2, max_collision=0.2)
assert shared.policies["planner"].sent > 0

busy = np.random.default_rng(0).random((600, 3)) < [0.1, 0.2, 0.3]
levels = np.random.default_rng(1).normal(-95, 0.5, busy.shape) + 30 * busy
np.savetxt("levels.csv", levels, "%.1f", ",")
sensed = osa.sense("levels.csv", report="survey.html")
assert np.allclose(sensed.duty, busy.mean(axis=0), atol=0.02), sensed.duty
assert len(osa.fit(sensed, out="fitted.toml").to_pandas()) == 3
check_env(gymnasium.make("gnuradio.osa.gym:Spectrum-v0", scenario="fitted.toml").unwrapped)

for name in ("scheduler", "channel_power", "loopback"):
    try:
        getattr(osa, name)
    except ImportError as error:
        assert "needs GNU Radio" in str(error), error
    else:
        raise AssertionError(f"osa.{name} was imported")


def command(*arguments: str) -> subprocess.CompletedProcess[str]:
    line = [str(Path(sys.prefix, "bin/osa")), *arguments]
    return subprocess.run(line, capture_output=True, text=True)


assert "compare" in command("--help").stdout
assert json.loads(command("compare", "paper", "--slots", "100", "--json").stdout)["bound"] > 0
refused = command("loopback")
assert refused.returncode == 1 and "GNU Radio" in refused.stderr, refused.stderr
assert "Traceback" not in refused.stderr
