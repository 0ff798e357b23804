"""The Qt widget of `link_display`."""

import contextlib
import time
from collections import deque
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets
from PyQt5.QtCore import QRectF, Qt

from ...analysis.timeline import LEGEND, Timeline
from ...model.arrays import BUSY, IDLE
from ...model.packets import Row
from ...model.plan import Plan
from ..messages import BadMessage, Message, Pmt

_FRAME_S = 0.1
_MARGIN = 10
_SWATCH_ROOM = 17
_OPENING_SIZE = QtCore.QSize(1160, 440)
_LEFT, _RIGHT, _CENTRE = (
    side | Qt.AlignmentFlag.AlignVCenter
    for side in (
        Qt.AlignmentFlag.AlignLeft,
        Qt.AlignmentFlag.AlignRight,
        Qt.AlignmentFlag.AlignHCenter,
    )
)
_WRAPPED = int(_CENTRE) | Qt.TextFlag.TextWordWrap
_STATE_NAMES = {IDLE: "idle", BUSY: "busy"}


class LinkWidget(QtWidgets.QWidget):
    """Draws the last `history` mini-slots from `rows`, which the block's thread fills."""

    _offered = QtCore.pyqtSignal()

    def __init__(self, plan: Plan, rows: deque[Pmt], history: int) -> None:
        super().__init__()
        self._plan, self._rows, self._history = plan, rows, history
        self._drawn_at, self._drawing = 0.0, False
        self._newest: Message | None = None
        self._has_sent = False
        # Why the run has ended, if it has failed. It is shown over the timeline.
        self.failure = ""
        self._timeline = Timeline(history, plan.channels)
        self._offered.connect(self._refresh)
        legend = sum(self._legend_entry_width(name) for name in LEGEND)
        self.setMinimumSize(legend + _MARGIN, 320)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)

    def showEvent(self, _: Any) -> None:
        QtCore.QTimer.singleShot(0, self._widen_window)

    def _widen_window(self) -> None:
        """Companion puts its widgets in a scroll area, which opens too small to show them all."""
        window = self.window()
        area = window.findChild(QtWidgets.QScrollArea)
        if isinstance(area, QtWidgets.QScrollArea) and area.widget() is not None:
            frame = window.size() - area.maximumViewportSize()
            wanted = area.widget().minimumSizeHint().expandedTo(_OPENING_SIZE) + frame
            screen = window.screen().availableGeometry().size()
            if area.horizontalScrollBar().maximum() or area.verticalScrollBar().maximum():
                window.resize(window.size().expandedTo(wanted.boundedTo(screen)))

    def offer(self, last: bool = False) -> None:
        """From the block's thread. A row has just come, so the loop is between two decisions."""
        if last or (not self._drawing and time.monotonic() - self._drawn_at >= _FRAME_S):
            self._drawing = True
            self._offered.emit()

    @property
    def throughput(self) -> float:
        """Over the mini-slots shown."""
        return self._timeline.throughput

    def _refresh(self) -> None:
        for _ in range(len(self._rows)):
            with contextlib.suppress(BadMessage):
                self._take(Message(self._rows.popleft()))
        self.update()
        self._drawn_at, self._drawing = time.monotonic(), False

    def _take(self, message: Message) -> None:
        channels = self._plan.channels
        row = Row(
            message["slot"], message.per_channel("state", channels), message.channel(channels)
        )
        row.result, row.collided = message.get("result"), message.get("collided", False)
        self._has_sent |= row.channel is not None
        if row.slot == 0:
            self._timeline = Timeline(self._history, channels)
        if row.slot > self._timeline.newest:
            self._newest = message
        self._timeline.add(row, message.get("schedule_channel"))

    def _headline(self) -> str:
        if self._newest is None:
            return "Waiting for the first mini-slot"
        slot = self._timeline.newest
        if self._has_sent:
            return f"Throughput {self.throughput:.2f} packets per mini-slot, at mini-slot {slot}"
        counts = np.bincount(self._timeline.cells.ravel(), minlength=len(LEGEND))
        cells = dict(zip(LEGEND, counts.tolist(), strict=True))
        busy = cells["primary user"] / max(counts.sum() - cells["not sensed"], 1)
        return f"Channels are busy {busy:.0%} of the time, at mini-slot {slot}"

    def paintEvent(self, _: Any) -> None:
        painter, metrics = QtGui.QPainter(self), self.fontMetrics()
        line = 1.5 * metrics.height()
        left = _MARGIN + metrics.horizontalAdvance("ch00  0000.000 ")
        column = metrics.horizontalAdvance(" busy 0000 ")
        width = self.width() - left - 2 * column - 2 * _MARGIN
        plot = QRectF(left, 2 * line, width, self.height() - 4.4 * line)
        painter.drawText(QRectF(left, 0, self.width(), line), _LEFT, self._headline())
        painter.drawText(QRectF(0, line, left - 6, line), _RIGHT, "MHz")
        for index, name in enumerate(("Age", "Belief") if self._has_sent else ("Age",)):
            painter.drawText(
                QRectF(plot.right() + _MARGIN + index * column, line, column, line), _LEFT, name
            )
        self._paint_timeline(painter, plot, line)
        with contextlib.suppress(BadMessage):
            self._paint_channels(painter, plot, column)
        self._paint_legend(painter, self.height() - 1.2 * line, line)
        if self.failure:
            painter.fillRect(plot, QtGui.QColor(255, 255, 255, 225))
            painter.setPen(QtGui.QColor(LEGEND["collision"]))
            inside = plot.adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
            painter.drawText(inside, _WRAPPED, f"The run has ended: {self.failure}")

    def _paint_timeline(self, painter: QtGui.QPainter, plot: QRectF, line: float) -> None:
        history, channels = self._history, self._plan.channels
        # Newest on the right, and the highest frequency on top.
        pixels = self._timeline.cells.T[::-1].tobytes()
        image = QtGui.QImage(pixels, history, channels, history, QtGui.QImage.Format_Indexed8)
        image.setColorTable([QtGui.QColor(colour).rgb() for colour in LEGEND.values()])
        painter.drawImage(plot, image)
        if (lane := plot.height() / channels) > 8:
            for index in range(1, channels):
                gap = QRectF(plot.left(), plot.top() + index * lane - 1, plot.width(), 3)
                painter.fillRect(gap, self.palette().window())
        painter.drawRect(plot)
        axis = QRectF(plot.left(), plot.bottom(), plot.width(), line)
        painter.drawText(axis, _LEFT, f"{history * self._plan.mini_slot_s:.3g} s ago")
        painter.drawText(axis, _RIGHT, "now")

    def _paint_channels(self, painter: QtGui.QPainter, plot: QRectF, column: float) -> None:
        plan, lane = self._plan, plot.height() / self._plan.channels
        state, age, belief = (
            self._newest.per_channel(key, plan.channels)
            if self._newest and self._newest.get(key) is not None
            else None
            for key in ("state", "age", "belief")
        )
        chosen = self._newest.get("schedule_channel") if self._newest else None
        step, font = int(painter.fontMetrics().height() // lane) + 1, painter.font()
        for channel in range(0, plan.channels, step):
            top, height = plot.bottom() - (channel + 0.5 + step / 2) * lane, step * lane
            font.setBold(channel == chosen)
            painter.setFont(font)
            mhz = plan.centers_hz[channel] / 1e6
            painter.drawText(
                QRectF(0, top, plot.left() - 6, height), _RIGHT, f"ch{channel}  {mhz:.3f}"
            )
            cell = QRectF(plot.right() + _MARGIN, top, column, height)
            if state is not None and age is not None and state[channel] in _STATE_NAMES:
                painter.drawText(cell, _LEFT, f"{_STATE_NAMES[state[channel]]} {age[channel]}")
            if belief is not None and self._has_sent:
                bar = QRectF(cell.right(), cell.center().y() - 9, column, 18)
                painter.fillRect(bar, QtGui.QColor(0, 0, 0, 20))
                painter.fillRect(
                    bar.adjusted(0, 0, column * (belief[channel] - 1), 0),
                    QtGui.QColor(0, 158, 115, 110),
                )
                painter.drawText(bar, _CENTRE, f"{belief[channel]:.2f}")
        font.setBold(False)
        painter.setFont(font)

    def _paint_legend(self, painter: QtGui.QPainter, top: float, line: float) -> None:
        x = float(_MARGIN)
        for name, colour in LEGEND.items():
            swatch = QRectF(x, top + line / 2 - 6, 12, 12)
            painter.fillRect(swatch, QtGui.QColor(colour))
            painter.drawRect(swatch)
            width = self._legend_entry_width(name)
            painter.drawText(QRectF(x + _SWATCH_ROOM, top, width, line), _LEFT, name)
            x += width

    def _legend_entry_width(self, name: str) -> int:
        return _SWATCH_ROOM + self.fontMetrics().horizontalAdvance(name) + _MARGIN
