import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from launcher import Launcher

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(items):
    """The installs take longest, and would leave one core idle if they came last."""
    items.sort(key=lambda item: item.path.name != "test_install.py")


@pytest.fixture(scope="session")
def shared_data():
    data = ROOT.parent / "shared" / "data"
    if not data.is_dir():
        pytest.skip("the reference recordings and traces are not beside the checkout")
    return data


class Command:
    """Runs `osa` in a scratch directory."""

    def __init__(self, directory, launcher):
        self.directory = directory
        self.started = []
        self._launcher = launcher

    def line(self, *args):
        return [sys.executable, "-m", "gnuradio.osa", *map(str, args)]

    def __call__(self, *args):
        return self._launcher.run(self.line(*args), self.directory)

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


@pytest.fixture(scope="session")
def launcher():
    with contextlib.closing(Launcher()) as started:
        yield started


@pytest.fixture
def osa(tmp_path, launcher):
    command = Command(tmp_path, launcher)
    yield command
    for process in command.started:
        process.kill()
        process.communicate()
