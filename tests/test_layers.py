"""Which folder may import which."""

import ast
import functools
import subprocess
import sys

import pytest
from conftest import ROOT

PACKAGE = ROOT / "python/osa"
BASE = {"__init__", "errors", "files", "model"}
DECIDING = {"sensing", "learning", "policy"}
# In order: each of these may import the ones before it, and everything in MAY_IMPORT.
UPPER = ["registry", "sim", "analysis", "gym", "blocks", "radio", "flowgraphs"]
MAY_IMPORT = {
    "model": set(),
    "sensing": set(),
    "learning": set(),
    "policy": DECIDING,
    "solver": {"policy"},
    "link": {"_native"},
    "net": set(),
    "formats": {"link"},
}
MAY_IMPORT |= {name: {*MAY_IMPORT, *UPPER[:index]} for index, name in enumerate(UPPER)}
NEEDS_GNU_RADIO = {"blocks", "radio", "flowgraphs"}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def layer(name):
    return name.split(".")[0]


@functools.cache
def imports(name):
    """The package's modules that this one imports, at any depth of its code."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[name].read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = [*name.split(".")[: -node.level], *filter(None, [node.module])]
            found |= {".".join(source), *(".".join([*source, item.name]) for item in node.names)}
    return found & {*MODULES, "_native"}


def reachable(names):
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += imports(name) & MODULES.keys()
    return found


def test_every_folder_has_its_place():
    folders = {layer(name) for name in MODULES if "." in name}
    assert folders - {"cli"} <= MAY_IMPORT.keys()


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    allowed = {folder, *BASE, *MAY_IMPORT[folder]}
    if folder in NEEDS_GNU_RADIO:
        allowed.add("_native")
    mine = [name for name in MODULES if layer(name) == folder]
    assert [(a, b) for a in mine for b in imports(a) if layer(b) not in allowed] == []


def test_nothing_that_decides_can_reach_ground_truth():
    folders = ("blocks.sensing.", "blocks.deciding.", "blocks.fast.")
    deciding = [name for name in MODULES if layer(name) in {*DECIDING, "solver", "registry"}]
    reached = reachable([*deciding, *(name for name in MODULES if name.startswith(folders))])
    assert [name for name in reached if layer(name) == "sim"] == []
    assert "sim.world" in reachable(["radio.simulator"])


def test_everything_above_the_blocks_imports_without_gnu_radio():
    pure = [name for name in MODULES if layer(name) in MAY_IMPORT.keys() - NEEDS_GNU_RADIO]
    program = f"""
import importlib, sys, types
namespace = sys.modules["gnuradio"] = types.ModuleType("gnuradio")
namespace.__path__ = [{str(ROOT / "python")!r}]
sys.modules["pmt"] = None
for name in {pure!r}:
    importlib.import_module("gnuradio.osa." + name.removesuffix(".__init__"))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
