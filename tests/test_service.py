"""The server's rules: pairing, addresses, and several links on one band."""

import json
import random
from collections import deque

import numpy as np
import pytest
from conftest import ROOT
from gnuradio import osa
from gnuradio.osa.net import wire
from gnuradio.osa.net.service import Service
from gnuradio.osa.policy.ranked import RankedGate, RankedSchedule

RELEASED = {
    message["type"]: message
    for message in map(
        json.loads, (ROOT / "tests/released/0.1.0/wire.jsonl").read_text().splitlines()
    )
}


class Desk:
    """A service whose clock is set by hand, and whose seats keep the news that they are told."""

    def __init__(self, seats=4):
        self.now, self.news = 100.0, []
        self.service = Service(osa.Plan(), self.open_seat, seats, lambda: self.now)

    def open_seat(self, number):
        return lambda news: self.news.append((number, news))

    def take(self, peer, message):
        return {to: json.loads(frame) for to, frame in self.service.take(peer, message)}

    def receiver(self, **keys):
        return self.take(b"rx", RELEASED["heartbeat"] | keys)[b"rx"]

    def report(self, slot=0, **keys):
        return self.take(b"tx", RELEASED["report"] | {"slot": slot} | keys)

    def answer(self, channel=0):
        seat, news = self.news[-1]
        send = "" if channel is None else "1111"
        schedule = {
            "slot": news.report["slot"],
            "channel": channel or 0,
            "send": send,
            "belief": [],
        }
        ((_, frame),) = self.service.answer(seat, schedule, [])
        return wire.decode(frame, ["schedule"])


@pytest.mark.parametrize(
    ("tx", "rx", "address"),
    [
        ({"link": 0}, {"link": 0, "address": 5000}, 5000),
        ({}, {"link": 0, "address": 5000}, 0),
        ({"link": 0}, {}, 0),
        ({}, {}, 0),
    ],
)
def test_both_ends_get_an_address_unless_one_is_too_old(tx, rx, address):
    desk = Desk()
    desk.receiver(**rx)
    assert desk.report(**tx)[b"rx"]["address"] == address
    desk.now += 3
    assert desk.receiver(**rx)["address"] == rx.get("address", 0)
    desk.report(1, **tx)
    assert desk.answer()["address"] == desk.receiver(**rx)["address"] == address
    desk.now += 3
    assert desk.receiver(**rx)["address"] == rx.get("address", 0)


def test_feedback_reaches_only_its_own_link():
    desk = Desk()
    for link in (0, 7):
        desk.report(link=link)
    feedback = {"link": 7, "address": 7, "outcomes": [[0, 3, True]], "ack": "aa", "strangers": [2]}
    desk.take(b"rx", RELEASED["feedback"] | feedback)
    seen = {}
    for link in (0, 7):
        desk.report(1, link=link)
        seat, news = desk.news[-1]
        seen[link] = seat, news.outcomes, news.strangers, desk.answer(link)["ack"]
    assert seen == {0: (0, [], [], ""), 7: (1, [[0, 3, True]], [2], "aa")}


def test_nobody_is_paired_by_guessing():
    desk = Desk()
    desk.receiver(link=0, address=5000)
    with pytest.raises(wire.WireError, match=r"another receiver.*link\.id"):
        desk.receiver(link=0, address=6000)
    with pytest.raises(wire.WireError, match="two receivers"):
        desk.report(link=0)
    desk.now += 3
    desk.receiver(link=0, address=6000)
    desk.report(link=0)
    assert desk.answer()["address"] == 6000
    with pytest.raises(wire.WireError, match=r"another transmitter.*link\.id"):
        desk.report(link=0, session="ff")


def test_a_link_that_has_gone_frees_its_seat_and_its_channel():
    desk = Desk(seats=2)
    desk.report(link=1)
    assert desk.answer(5)["send"]
    desk.report(link=2)
    assert desk.news[-1][1].reserved == [5]
    assert not desk.answer(5)["send"]
    with pytest.raises(wire.WireError, match="room for 2"):
        desk.report(link=3)
    desk.now += 3
    desk.report(link=3)
    assert desk.answer(5)["send"]


@pytest.mark.parametrize("aligned", [True, False])
@pytest.mark.parametrize(
    ("links", "channels", "least"), [(2, 1, 0.38), (3, 1, 0.25), (3, 2, 0.5), (3, 3, 1)]
)
def test_links_never_overlap_and_take_turns(links, channels, least, aligned):
    """Every link wants the lowest channel that is open to it."""
    desk, rng, ticks = Desk(), random.Random(links), 800
    phases = [0 if aligned else rng.randrange(4) for _ in range(links)]
    choices, sending, sent = [None] * links, [None] * links, [0] * links
    for tick in range(ticks):
        desk.now += 0.01
        for link, phase in enumerate(phases):
            desk.report(tick + phase, link=link)
            if (tick + phase) % 4 == 0:
                open_channels = set(range(channels)) - set(desk.news[-1][1].reserved)
                choices[link] = min(open_channels, default=None)
            schedule = desk.answer(choices[link])
            sending[link] = schedule["channel"] if schedule["send"] else None
            sent[link] += sending[link] is not None
            used = [channel for channel in sending if channel is not None]
            assert len(used) == len(set(used))
    assert min(sent) >= least * (ticks - 4)


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize(("links", "channels", "least"), [(2, 1, 0.25), (3, 3, 0.9), (1, 2, 0.99)])
def test_fast_gates_never_overlap_however_old_their_schedules(links, channels, least, delay):
    """Each link ranks the lowest channel first, and its schedules are `delay` mini-slots away."""
    desk, ticks, everywhere = Desk(), 600, np.ones(8, dtype=bool)
    gates = [RankedGate(8, 4) for _ in range(links)]
    on_the_way = [deque([None] * (delay + 1), maxlen=delay + 1) for _ in range(links)]
    sending, sent = [None] * links, [0] * links
    for tick in range(ticks):
        desk.now += 0.002
        # The later links come when the first has the whole band in its ranking.
        for link in range(links if tick >= 10 else 1):
            slot, schedule = tick + link, on_the_way[link][0]
            decision = gates[link].step(slot, everywhere, ~everywhere, schedule)
            sending[link] = decision.held if decision.granted else None
            sent[link] += decision.granted
            used = [channel for channel in sending if channel is not None]
            assert len(used) == len(set(used))
            told = decision._asdict() | {"schedule_from": schedule and schedule.slot}
            desk.report(
                slot, link=link, lifetime=8, **{k: v for k, v in told.items() if v is not None}
            )
            seat, news = desk.news[-1]
            ranking = [channel for channel in range(channels) if channel not in news.reserved]
            made = {"slot": slot, "channel": 0, "send": "", "belief": [], "pause": False}
            made |= {"ranking": ranking, "steady": [True] * 8, "held": decision.held}
            reply = wire.decode(desk.service.answer(seat, made, [])[0][1], ["schedule"])
            modes = {key: reply.get(key, False) for key in ("pause", "polite")}
            on_the_way[link].append(RankedSchedule(slot, reply["ranking"], everywhere, **modes))
    assert min(sent) >= least * (ticks - 10)
