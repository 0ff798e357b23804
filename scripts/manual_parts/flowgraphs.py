"""Draws examples as Companion does: flowgraphs.py DIRECTORY [EXAMPLE ...]."""

import sys
from pathlib import Path

import gi
from saving import shrink

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402

# isort: split
# Companion's modules import each other, and load only if the platform comes first.
from gnuradio.grc.gui import Actions, Utils  # noqa: E402
from gnuradio.grc.gui.Application import Application  # noqa: E402

EXAMPLES = Path(__file__).parents[2] / "examples"
IN_THE_MANUAL = ("pdu_link", "pdu_link_usrp", "loopback_headless", "stock_channel", "stock_gmsk")


def draw(directory: Path, names: list[str]) -> None:
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    # The canvas asks the application for its window, and for the state of the View menu.
    application = Application([], platform)
    application.register(None)
    application.activate()
    Actions.TOGGLE_SHOW_BLOCK_COMMENTS.set_active(True)
    for name in names:
        graph = platform.make_flow_graph(str(EXAMPLES / f"{name}.grc"))
        graph.update()
        if not graph.is_valid():
            sys.exit(f"{name}: {graph.get_error_messages()}")
        picture = directory / f"{name}.png"
        Utils.make_screenshot(graph, str(picture))
        shrink(picture)


if __name__ == "__main__":
    draw(Path(sys.argv[1]), sys.argv[2:] or list(IN_THE_MANUAL))
