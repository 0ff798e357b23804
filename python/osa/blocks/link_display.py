"""The live picture of a link."""

from collections import deque
from typing import Any

from ..errors import require_count
from ..model.plan import Plan
from .base import Block, handler
from .messages import Pmt


class link_display(Block):
    """Shows the link monitor's `row` messages for the last `history` mini-slots.

    Its own thread only keeps them. `qwidget()` gives the Qt widget, which reads and draws them.
    """

    def __init__(self, plan: Plan, history: int = 160) -> None:
        from .link_widget import LinkWidget  # Qt is loaded only where there is a display.

        super().__init__("link_display", ["row"], [])
        require_count("history", history, 10, 2000)
        self._rows: deque[Pmt] = deque(maxlen=history)
        self._widget = LinkWidget(plan, self._rows, history)

    def qwidget(self) -> Any:
        return self._widget

    @handler
    def on_row(self, raw: Pmt) -> None:
        self._rows.append(raw)
        self._widget.offer()
