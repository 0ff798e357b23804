"""The default loopback beside the release's, and what the live display costs it."""

import os
import threading
import time

import numpy as np
from gnuradio.osa import link_display, load_scenario
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loopback import Loopback
from measuring import osa, release, spread
from PyQt5 import QtWidgets

ROUNDS = 9

pairs = [(osa("loopback"), release("loopback")) for _ in range(ROUNDS)]
for name, runs in zip(("this tree", "release 0.1.0"), zip(*pairs, strict=True), strict=True):
    print(
        f"{name}: {spread([run.cpu_seconds for run in runs], '.1f')} CPU-seconds and "
        f"{spread([run.seconds for run in runs], '.1f')} s for "
        f"{runs[0].result['mini_slots']} mini-slots, start-up included, in {runs[0].peak_mb:.0f} MB"
    )
print(spread([ours.cpu_seconds / theirs.cpu_seconds for ours, theirs in pairs]), "x the CPU time")

os.environ["QT_QPA_PLATFORM"] = "offscreen"
application = QtWidgets.QApplication([])


def seconds(displayed: bool) -> float:
    graph = Loopback(load_scenario("default"), Job(400), realtime=realtime)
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
    ratio = np.median([seconds(True) / seconds(False) for _ in range(1 if realtime else 3)])
    print(
        f"with the display, {'in real time' if realtime else 'flat out'}: "
        f"{ratio:.2f} x the time without"
    )
