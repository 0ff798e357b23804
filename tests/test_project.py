"""The manual."""

import os
import re
import runpy
import subprocess
from pathlib import Path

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
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings]


def test_the_reference_is_what_the_source_gives():
    pages = runpy.run_path(ROOT / "scripts/manual_parts/reference.py")["PAGES"]
    stale = [name for name, make in pages.items() if (ROOT / "docs" / name).read_text() != make()]
    assert stale == [], "run scripts/manual reference"


def test_every_picture_is_shown_and_small():
    manual = "".join(page.read_text() for page in PAGES)
    pictures = list(ROOT.glob("docs/*.png"))
    assert [picture.name for picture in pictures if f"{picture.name})" not in manual] == []
    assert max(picture.stat().st_size for picture in pictures) < 100_000


# For each page whose commands are run, what they must print.
PRINTED = {
    "README.md": "Throughput",
    "docs/first-flowgraph.md": r"pdu length.*b'hello'",
    "docs/first-transmission.md": r"ch3 +915.3000 +[6-9]\d.*Recommended.*5000 of 5000 bytes",
    "docs/writing-a-policy.md": "Loyal",
}


@pytest.mark.parametrize("page", PRINTED)
def test_commands_work_as_typed(page, tmp_path):
    """Blocks marked `sh` run in turn. Any block that names its file is written first."""
    for name in ("scripts", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    # Without its cache, Companion takes ten seconds to read the stock blocks.
    (Path.home() / ".cache/grc_gnuradio").mkdir(parents=True, exist_ok=True)
    (tmp_path / ".cache").mkdir()
    (tmp_path / ".cache/grc_gnuradio").symlink_to(Path.home() / ".cache/grc_gnuradio")
    text = (ROOT / page).read_text()
    for code, name in re.findall(r"```\w+\n(# (\w+\.\w+)\n.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(code)
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    # One is this very run, and the other waits for a user.
    lines = [line for line in lines if not line.startswith(("scripts/test", "gnuradio-companion"))]
    assert lines
    kept = {key: os.environ[key] for key in os.environ.keys() & {"OSA_BUILD_DIR", "CCACHE_DIR"}}
    fresh = {"HOME": str(tmp_path), "TMPDIR": str(tmp_path), "PATH": "/usr/bin:/bin", **kept}
    done = subprocess.run(
        ["bash", "-ec", "\n".join(lines)], cwd=tmp_path, env=fresh, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(PRINTED[page], done.stdout, re.DOTALL), done.stdout
