import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared_data():
    data = ROOT.parent / "shared" / "data"
    if not data.is_dir():
        pytest.skip("the reference recordings and traces are not beside the checkout")
    return data


class Command:
    """Runs `osa` in a scratch directory."""

    def __init__(self, directory):
        self.directory, self.started = directory, []

    def line(self, *args):
        return [sys.executable, "-m", "gnuradio.osa", *map(str, args)]

    def __call__(self, *args):
        return subprocess.run(self.line(*args), cwd=self.directory, capture_output=True, text=True)

    def start(self, *args, line=None):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(subprocess.Popen(line or self.line(*args), cwd=self.directory, **pipes))
        return self.started[-1]

    def json(self, *args):
        done = self(*args, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def refusal(self, *args):
        done = self(*args)
        assert done.returncode == 2, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done.stderr


@pytest.fixture
def osa(tmp_path):
    command = Command(tmp_path)
    yield command
    for process in command.started:
        process.kill()
        process.communicate()
