"""Runs examples, and photographs their windows as they first open: windows.py DIRECTORY."""

import importlib
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from PyQt5 import QtCore, QtWidgets
from saving import shrink

EXAMPLES = Path(__file__).parents[2] / "examples"
_SLOTS = 400


def photograph(name: str, picture: Path, slots: int = _SLOTS, **options: Any) -> None:
    top = getattr(importlib.import_module(name), name)(**options)
    top.start()
    top.show()
    while top.transmitter.summary()["mini_slots"] < slots and not top.transmitter.error:
        QtWidgets.QApplication.processEvents(QtCore.QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    top.grab().save(str(picture))
    top.stop()
    top.wait()
    top.hide()
    shrink(picture)


def main(docs: Path) -> None:
    with tempfile.TemporaryDirectory() as directory:
        examples = [EXAMPLES / f"{name}.grc" for name in ("loopback_live", "sense_file")]
        subprocess.run(["grcc", "-o", directory, *examples], check=True)
        sys.path.insert(0, directory)
        record = ["loopback", "--slots", str(2 * _SLOTS), "--record", f"{directory}/band"]
        subprocess.run([sys.executable, "-m", "gnuradio.osa", *record], check=True)
        photograph("loopback_live", docs / "live.png")
        photograph("sense_file", docs / "sense_file.png", file=f"{directory}/band.sigmf-data")


if __name__ == "__main__":
    application = QtWidgets.QApplication([])
    main(Path(sys.argv[1]))
