"""Prints the directory, relative to an install prefix, in which this Python finds packages."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(entry) for entry in site.getsitepackages()]
inside = [path.relative_to(prefix) for path in searched if path.is_relative_to(prefix / "lib")]
print(inside[0] if inside else "lib/python{}.{}/site-packages".format(*sys.version_info))
