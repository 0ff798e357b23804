"""Checks on an installation. They use only the standard library, so they run on a broken one."""

import filecmp
import importlib
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .errors import RunError

_PACKAGE = Path(__file__).parent
_MODULES = ("numpy", "scipy", "matplotlib", "zmq", "rich", "jsonschema", "tomli_w")
_PLAN_BLOCK = "osa_plan.block.yml"
REBUILD = (
    "rebuild gr-osa with the pybind11 and the compiler that built GNU Radio: "
    "pip uninstall pybind11, apt-get install pybind11-dev, and delete the build directory"
)


class Check(NamedTuple):
    """`status` is ok, fault, or absent for a part that only some users need."""

    name: str
    status: str
    found: str
    remedy: str = ""


def _imports(module: str, remedy: str, name: str = "", failure: str = "fault") -> Check:
    try:
        version = getattr(importlib.import_module(module), "__version__", "imports")
    except Exception as error:
        return Check(name or module, failure, str(error).strip().split("\n")[0], remedy)
    return Check(name or module, "ok", str(version))


def _interpreter() -> Check:
    check = _imports(
        "gnuradio.gr",
        "use the Python that came with GNU Radio 3.10 (apt-get install gnuradio), or a virtual "
        "environment made from it with --system-site-packages; if pip has replaced NumPy there, "
        "pip uninstall numpy",
        "interpreter",
    )
    if check.status != "ok":
        found = f"{sys.executable}: {check.found}. A lab install needs it only for IQ and blocks"
        return check._replace(found=found)
    version = sys.modules["gnuradio.gr"].version()
    found = f"{sys.executable}, GNU Radio {version}"
    if not version.lstrip("v").startswith("3.10."):
        return Check("interpreter", "fault", found, "install GNU Radio 3.10")
    return Check("interpreter", "ok", found)


def pybind11_abi(directory: Path, module: str) -> str:
    """Two modules see each other's classes only if this name is the same in both."""
    for path in directory.glob(f"{module}.*so"):
        if found := re.search(rb"__pybind11_internals_(\w+)__", path.read_bytes()):
            return found[1].decode()
    return "unknown"


def _bindings() -> Check:
    check = _imports(f"{__package__}._native", "build and install gr-osa again", "bindings")
    if check.status == "ok":
        return check
    ours = pybind11_abi(_PACKAGE, "_native")
    theirs = pybind11_abi(Path(sys.modules["gnuradio.gr"].__path__[0]), "gr_python")
    if ours not in (theirs, "unknown"):
        return check._replace(
            found=f"built with pybind11 {ours}, GNU Radio with {theirs}", remedy=REBUILD
        )
    return check


def _descriptions() -> list[Path]:
    """Ours: under the install prefix, or in the checkout that this package links to."""
    places = [parent / "share/gnuradio/grc/blocks" for parent in _PACKAGE.parents]
    for place in (Path(__file__).resolve().parents[2] / "grc", *places):
        if (place / _PLAN_BLOCK).is_file():
            return sorted(place.glob("osa_*.block.yml"))
    return []


def _block_paths() -> list[Path]:
    """Companion's search path. The first is the user's own directory."""
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    config = Config(gr.version(), prefs=gr.prefs())
    return [Path(path) for path in (config.hier_block_lib_dir, *config.block_paths)]


def _same_file(one: Path, other: Path) -> bool:
    return other.is_file() and filecmp.cmp(one, other, shallow=False)


def _blocks() -> Check:
    ours = _descriptions()
    found = {file.parent for path in _block_paths() for file in path.rglob(_PLAN_BLOCK)}
    if not found:
        return Check("blocks", "fault", "Companion does not find them", "osa doctor --register")
    for place in found:
        if not all(_same_file(description, place / description.name) for description in ours):
            remedy = "osa doctor --register, or remove the other installation"
            return Check("blocks", "fault", f"those in {place} are another version's", remedy)
    return Check("blocks", "ok", ", ".join(map(str, sorted(found))))


def _in_companion(code: str) -> str | None:
    """What `code` prints in the Python that runs Companion, or None if it fails."""
    script = shutil.which("grcc")
    words = Path(script).read_text(errors="replace").split("\n")[0][2:].split() if script else []
    done = subprocess.run(
        [*(words or [sys.executable]), "-c", code], capture_output=True, text=True, cwd="/"
    )
    return None if done.returncode else done.stdout.strip()


def _companion() -> Check:
    place = _in_companion("from gnuradio import osa; print(osa.__path__[0])")
    if place and Path(place).resolve() == _PACKAGE.resolve():
        return Check("companion", "ok", "its Python imports this gr-osa")
    found = (
        f"its Python imports the gr-osa in {place}" if place else "its Python cannot import gr-osa"
    )
    return Check("companion", "fault", found, "osa doctor --register")


def _plugin(name: str, pattern: str, package: str) -> Check:
    """Looks for a file: loading drivers is left to a run that names a device."""
    roots = ("/usr/lib", "/usr/lib64", "/usr/local/lib", f"{sys.prefix}/lib")
    for root in map(Path, roots):
        for path in (*root.glob(pattern), *root.glob(f"*-linux-*/{pattern}")):
            return Check(name, "ok", str(path))
    return Check(name, "absent", "not installed", f"apt-get install {package}")


def _drivers() -> Iterator[Check]:
    for name in ("uhd", "soapy"):
        yield _imports(
            f"gnuradio.{name}", f"install a GNU Radio with gr-{name}", f"gr-{name}", "absent"
        )
    for name, module in (("hackrf", "HackRF"), ("rtlsdr", "rtlsdr")):
        yield _plugin(name, f"SoapySDR/modules*/lib{module}Support.so", f"soapysdr-module-{name}")
    yield _plugin("virtual usrp", "uhd/modules/libsoapySupport.so", "uhd-soapysdr")
    if any((_PACKAGE / "soapy").glob("*.so")):
        yield Check("virtual radio", "ok", str(_PACKAGE / "soapy"))
    else:
        yield Check("virtual radio", "fault", "not built", "build and install gr-osa again")


def checks() -> Iterator[Check]:
    """Every check, in the order of what depends on what."""
    yield (interpreter := _interpreter())
    for module in _MODULES if sys.version_info >= (3, 11) else (*_MODULES, "tomli"):
        yield _imports(module, f"apt-get install python3-{module.replace('_', '-')}")
    yield _imports("soundfile", "apt-get install python3-soundfile, to sense FLAC", "", "absent")
    if interpreter.status == "ok":
        yield from (_bindings(), _blocks(), _companion(), *_drivers())


def devices() -> Iterator[Check]:
    """Searches USB and the network."""
    for tool, package in (
        (["uhd_find_devices"], "uhd-host"),
        (["SoapySDRUtil", "--find"], "soapysdr-tools"),
    ):
        if not shutil.which(tool[0]):
            yield Check(tool[0], "absent", "not installed", f"apt-get install {package}")
            continue
        done = subprocess.run(tool, capture_output=True, text=True, errors="replace")
        found = " ".join(re.findall(r"\w+ ?[:=] \S+", done.stdout))
        if done.returncode or not found:
            yield Check(tool[0], "absent", "no devices", "check cables, power and USB permissions")
        else:
            yield Check(tool[0], "ok", found)


def register() -> None:
    """For this user only: shows Companion the blocks, and its Python the package."""
    if (interpreter := _interpreter()).status != "ok":
        raise RunError(f"{interpreter.found}; {interpreter.remedy}")
    if not (ours := _descriptions()):
        raise RunError("the block descriptions are missing: install gr-osa again")
    own, *searched = _block_paths()
    try:
        for stale in (own / "osa").glob("osa_*.block.yml"):
            stale.unlink()
        if ours[0].parent not in searched:
            (own / "osa").mkdir(parents=True, exist_ok=True)
            for description in ours:
                shutil.copy(description, own / "osa")
        user_site = _in_companion("import site; print(site.getusersitepackages())")
        if user_site and _companion().status != "ok":
            link = Path(user_site, "gnuradio", "osa")
            link.parent.mkdir(parents=True, exist_ok=True)
            if link.is_symlink():
                link.unlink()
            link.symlink_to(_PACKAGE)
    except OSError as error:
        raise RunError(f"cannot register the blocks: {error}") from None
