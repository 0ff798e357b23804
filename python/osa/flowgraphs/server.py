"""`osa server`: one socket, and a decider for each link that comes."""

import dataclasses
import functools
from collections.abc import Callable

from ..blocks.messages import Message
from ..blocks.net.spectrum_server import Seat, spectrum_server
from ..formats.settings import Scenario
from ..model.plan import Plan
from ..net.service import Decider
from .job import Job
from .loop import Loop

MAX_LINKS = 16

Answer = Callable[[Message], None]


class _Deciding(Loop):
    """One link's decider."""

    def serve(self, seat: Seat) -> None:
        decider = self.add_deciding(simulated=False)
        self.add(seat)
        for port in seat.outputs.keys() & decider.inputs.keys():
            self.msg_connect(seat, port, decider, port)
        self.msg_connect(decider, "grant", seat, "grant")


class _SharedServer(spectrum_server):
    """Seats the first link at its own ports, and each later one where `add_seat` makes room."""

    _seats = MAX_LINKS

    def __init__(
        self, plan: Plan, address: str, keys: str, add_seat: Callable[[int, Answer], Seat]
    ) -> None:
        super().__init__(plan, address, keys)
        self._add_seat = add_seat

    def _open_seat(self, number: int) -> Decider:
        if number == 0:
            return self.tell
        return self._add_seat(number, functools.partial(self._send_schedule, number)).tell


class Server(_Deciding):
    """Decides for the first link, whose model `learned` gives. A running graph cannot grow without
    restarting its blocks, so each later link gets a graph of its own."""

    def __init__(self, scenario: Scenario, job: Job, address: str, keys: str) -> None:
        super().__init__("osa server", scenario, job)
        self._others: list[_Deciding] = []
        self.server = _SharedServer(self.plan, address, keys, self._add_seat)
        self.serve(self.server)

    def _add_seat(self, number: int, answer: Answer) -> Seat:
        job = dataclasses.replace(self.job, link=number)
        graph = _Deciding(f"osa server, link {number}", self.scenario, job)
        seat = Seat("spectrum_server_seat", self.plan, answer)
        graph.serve(seat)
        graph.start()
        self._others.append(graph)
        return seat

    def raise_failure(self) -> None:
        super().raise_failure()
        for graph in self._others:
            graph.raise_failure()

    def run_until(self, stopped: Callable[[], bool] = lambda: False) -> None:
        try:
            super().run_until(stopped)
        finally:
            for graph in self._others:
                graph.stop()
                graph.wait()
