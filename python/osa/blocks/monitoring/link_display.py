"""The live picture of a link."""

from collections import deque
from typing import Any

from ...errors import InputError, require_count
from ...model.plan import Plan
from ..base import Block, handler
from ..messages import Pmt


class link_display(Block):
    """Shows the last `history` mini-slots: of a link from its `row`, or of sensing alone from
    `occupancy`.

    Its own thread only keeps the messages. `qwidget()` gives the Qt widget, which draws them.
    """

    def __init__(self, plan: Plan, history: int = 160) -> None:
        from .link_widget import LinkWidget  # Qt is loaded only where there is a display.

        super().__init__("link_display", ["row", "occupancy"], [])
        require_count("history", history, 10, 2000)
        self._rows: deque[Pmt] = deque(maxlen=history)
        self._widget = LinkWidget(plan, self._rows, history)

    def qwidget(self) -> Any:
        return self._widget

    def open(self) -> None:
        self._widget.failure = ""
        if self.run and (node := self.run.wiring.find(self)):
            wiring = self.run.wiring
            if wiring.into(node, "row") and wiring.into(node, "occupancy"):
                raise InputError("join link_display's 'row' or its 'occupancy', not both")

    def close(self) -> None:
        self.handle_backlog()
        failure = self.run and self.run.failure()
        self._widget.failure = str(failure or "")
        self._widget.offer(last=True)

    @handler
    def on_occupancy(self, raw: Pmt) -> None:
        self.on_row(raw)

    @handler
    def on_row(self, raw: Pmt) -> None:
        self._rows.append(raw)
        self._widget.offer()
