"""The manual."""

import os
import re
import subprocess

import pytest
from conftest import ROOT
from gnuradio import osa as module
from gnuradio.osa.cli import main
from gnuradio.osa.formats.settings import TABLES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_manual_covers_every_public_name_command_and_scenario_key():
    manual = "".join(page.read_text() for page in PAGES)
    keys = [key for table in TABLES.values() for key in vars(table())]
    commands = [f"osa {name}" for name in main.list_commands(None)]
    assert [
        name
        for name in (*module.__all__, *keys, *commands)
        if not re.search(rf"\b{name}\b", manual)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "page", ["README.md", "docs/first-flowgraph.md", "docs/writing-a-policy.md"]
)
def test_commands_work_as_typed(page, tmp_path):
    """Blocks marked `sh` run in turn, and a Python block that names its file is written first."""
    for name in ("scripts", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    text = (ROOT / page).read_text()
    for code, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(code)
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    # One is this very run, and the other waits for a user.
    lines = [line for line in lines if not line.startswith(("scripts/test", "gnuradio-companion"))]
    assert lines
    kept = {key: os.environ[key] for key in os.environ.keys() & {"OSA_BUILD_DIR", "CCACHE_DIR"}}
    fresh = {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin", **kept}
    done = subprocess.run(
        ["bash", "-ec", "\n".join(lines)], cwd=tmp_path, env=fresh, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
