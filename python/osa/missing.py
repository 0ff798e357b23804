"""Says what an installation lacks, when a name that needs it is asked for."""

import importlib.util

from .installation import REBUILD

_WITHOUT = "osa.solve, compare, fit, sense (of power logs) and Spectrum-v0 work without it"
_INSTALL = (
    "Install GNU Radio 3.10 with its headers (apt-get install gnuradio gnuradio-dev), and then "
    "gr-osa again, in a virtual environment made with --system-site-packages"
)


def _is_installed(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def explained(name: str, error: ImportError) -> ImportError:
    """The error to raise for `osa.name`, whose import has failed with `error`."""
    if "unknown base type" in str(error):
        return ImportError(f"{error}; {REBUILD}")
    if error.name in ("numpy", "scipy", "matplotlib"):
        return ImportError(
            f"osa.{name} needs {error.name}: apt-get install python3-{error.name} beside GNU "
            'Radio, or pip install "gr-osa[lab]" where there is none'
        )
    if (error.name or "").partition(".")[0] not in ("gnuradio", "pmt"):
        return ImportError(f"osa.{name} cannot be imported: {error}", name=error.name)
    if not (_is_installed("gnuradio.gr") and _is_installed("pmt")):
        return ImportError(
            f"osa.{name} needs GNU Radio, which is missing from this Python; {_WITHOUT}. {_INSTALL}"
        )
    if not _is_installed(f"{__package__}._native"):
        return ImportError(
            f"osa.{name} needs gr-osa's compiled blocks, which were left out because GNU Radio's "
            f"headers or a C++ compiler were missing. {_INSTALL}"
        )
    return ImportError(f"osa.{name} cannot be imported: {error}", name=error.name)
