import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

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
        self.directory = directory

    def line(self, *args):
        return [sys.executable, "-m", "gnuradio.osa", *map(str, args)]

    def __call__(self, *args):
        return subprocess.run(self.line(*args), cwd=self.directory, capture_output=True, text=True)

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
    return Command(tmp_path)
