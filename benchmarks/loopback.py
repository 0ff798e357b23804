"""The default loopback against real time, its memory, and what the live display costs it."""

import os
import threading
import time

import numpy as np
from gnuradio.osa import link_display, load_scenario
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loopback import Loopback
from measuring import osa
from PyQt5 import QtWidgets

for slots in (2000, 20_000):
    run = osa("loopback", "--slots", slots)
    print(
        f"{slots} mini-slots: {slots * 0.01 / run.seconds:.1f} x real time, start-up included, "
        f"{run.peak_mb:.1f} MB"
    )

os.environ["QT_QPA_PLATFORM"] = "offscreen"
application = QtWidgets.QApplication([])


def seconds(displayed: bool) -> float:
    graph = Loopback(load_scenario("default"), Job(1000), realtime=realtime)
    if displayed:
        display = graph.add(link_display(graph.plan))
        graph.msg_connect(graph.monitor, "row", display, "row")
        display.qwidget().show()

    def work() -> None:
        graph.run_until()
        application.quit()

    began, worker = time.perf_counter(), threading.Thread(target=work)
    worker.start()
    application.exec()
    worker.join()
    return time.perf_counter() - began


for realtime in (True, False):
    ratio = np.median([seconds(True) / seconds(False) for _ in range(1 if realtime else 5)])
    print(
        f"with the display, {'in real time' if realtime else 'flat out'}: "
        f"{ratio:.2f} x the time without"
    )
