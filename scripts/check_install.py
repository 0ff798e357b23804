"""Checks an install as Companion sees it. `try-installs` passes the checkout and the prefix."""

import importlib
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

from gnuradio import gr, osa
from gnuradio.grc.core.platform import Platform

checkout, prefix = map(Path, sys.argv[1:])
assert Path(osa.__file__).resolve().is_relative_to(prefix.resolve()), osa.__file__
assert json.loads(Path("loopback.json").read_text())["delivered"] > 0

for module in pkgutil.walk_packages(osa.__path__, f"{osa.__name__}."):
    # Gymnasium is an extra.
    if not module.name.endswith(("__main__", ".gym")):
        importlib.import_module(module.name)

companion = Platform(version=gr.version(), prefs=gr.prefs())
companion.build_library()
wanted = {path.name.removesuffix(".block.yml") for path in checkout.glob("grc/*.yml")}
assert wanted and wanted <= set(companion.blocks), wanted - set(companion.blocks)

examples = sorted(prefix.glob("share/gnuradio/examples/osa/*.grc"))
assert len(examples) == len(list(checkout.glob("examples/*.grc")))
headless = next(path for path in examples if path.stem == "loopback_headless")
assert companion.load_and_generate_flow_graph(str(headless), ".")[1]
subprocess.run([sys.executable, "loopback_headless.py", "--slots", "50"], check=True)
virtual = ["link", "--radio", "usrp", "--virtual", "--slots", "10", "--json"]
subprocess.run([prefix / "bin/osa", *virtual], check=True)
