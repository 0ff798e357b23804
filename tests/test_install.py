import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT
from gnuradio import osa as module


def run(*line, **environment):
    return subprocess.run(
        line, capture_output=True, text=True, env=os.environ | environment, cwd="/"
    )


@pytest.mark.timeout(900)
@pytest.mark.parametrize("ways", [("cmake", "deb"), ("wheel",), ("git",), ("lab",)], ids="-".join)
def test_each_install_imports_runs_and_shows_its_blocks(ways):
    if ways == ("git",) and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    # One job, so that tests on the other core keep their time.
    done = run("nice", ROOT / "scripts/try-installs", *ways, CMAKE_BUILD_PARALLEL_LEVEL="1")
    assert done.stdout.splitlines() == [f"{way}: ok" for way in ways], done.stderr[-3000:]


def faults(*options, python=sys.executable, **environment):
    done = run(python, "-m", "gnuradio.osa", "doctor", "--json", *options, **environment)
    checks = json.loads(done.stdout)["checks"]
    found = {check["name"]: check for check in checks if check["status"] == "fault"}
    assert done.returncode == bool(found)
    return found


def test_doctor_finds_missing_and_stale_blocks_and_registers_them(tmp_path):
    empty = {
        "HOME": str(tmp_path),
        "GRC_BLOCKS_PATH": "",
        "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": "/absent",
    }
    assert faults(**empty)["blocks"]["remedy"] == "osa doctor --register"
    assert faults("--register", **empty) == {}
    (tmp_path / ".grc_gnuradio/osa/osa_scheduler.block.yml").write_text("id: osa_scheduler")
    assert "another version" in faults(**empty)["blocks"]["found"]


def test_a_pybind11_mismatch_is_explained(tmp_path):
    copy = shutil.copytree(Path(module.__file__).parent, tmp_path / "gnuradio/osa")
    native = next(copy.glob("_native*.so"))
    native.write_bytes(
        native.read_bytes().replace(b"pybind11_internals_v", b"pybind11_internals_w")
    )
    bindings = faults(PYTHONPATH=str(tmp_path))["bindings"]
    assert "built with pybind11 w" in bindings["found"]
    assert "pybind11-dev" in bindings["remedy"]
    done = run(
        sys.executable,
        "-c",
        "from gnuradio import osa; osa.channel_power",
        PYTHONPATH=str(tmp_path),
    )
    assert "pybind11-dev" in done.stderr.splitlines()[-1]


def test_doctor_runs_in_a_python_without_gnu_radio(tmp_path):
    import click

    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    (tmp_path / "click").symlink_to(Path(click.__file__).parent)
    path = f"{tmp_path}:{Path(module.__file__).parents[2]}"
    found = faults(python=tmp_path / "venv/bin/python", PYTHONPATH=path)
    assert "--system-site-packages" in found["interpreter"]["remedy"]
    done = run(tmp_path / "venv/bin/python", "-m", "gnuradio.osa", "loopback", PYTHONPATH=path)
    assert done.stderr.endswith("run `osa doctor`\n")


def test_run_says_what_to_install_on_another_distribution(tmp_path):
    (tmp_path / "os-release").write_text("ID=fedora\n")
    (tmp_path / "cmake").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "cmake").chmod(0o755)
    places = {
        "OSA_OS_RELEASE": str(tmp_path / "os-release"),
        "OSA_BUILD_DIR": str(tmp_path / "build"),
    }
    done = run(ROOT / "scripts/run", "loopback", PATH=f"{tmp_path}:{os.environ['PATH']}", **places)
    assert (done.returncode, done.stdout) == (1, "")
    assert "Install GNU Radio 3.10" in done.stderr
