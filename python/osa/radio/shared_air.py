"""Steps one simulated air for all the links on it.

Each mini-slot of a link is rendered in two segments: up to the start of the packet, and the rest.
The link decides between them. A segment is rendered once every other link has decided all that it
will send before the segment's end, so the result does not depend on which thread runs first.
"""

import dataclasses
import math
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pmt

from .. import _native
from ..blocks.messages import BLANK, Message, Pmt
from ..errors import InputError
from ..formats.settings import Scenario
from ..model.arrays import States
from ..model.plan import Plan
from ..sim.world import World
from .scene import on_plan, scene_numbers, to_samples, write_scene
from .tuning import choose_lo_offset

_STRETCH_SLOTS = 256
# No link gets more than two mini-slots ahead of another.
_KEPT_BURSTS = 4
# Adds to the seed of each further link's noise.
_LINK_SEED_STEP = 1 << 60


class _Slot(NamedTuple):
    """One mini-slot of one link's world."""

    state: States
    # For each busy period: its user, and the samples of this mini-slot at which it starts and ends.
    busy: list[tuple[int, int, int]]
    # The same periods whole, their fields one after another.
    periods: list[float]
    # For each channel, the first sample at which it is busy; the mini-slot's length for never.
    onset: list[int]
    path_gains: list[complex]


@dataclass
class _Burst:
    """Times are in samples of the air."""

    start: int
    end: int
    channel: int
    samples: Pmt
    met_peer: bool = False


def _slots(world: World, plan: Plan) -> Iterator[_Slot]:
    length = plan.slot_samples
    for stretch in world.stretches(_STRETCH_SLOTS):
        count, periods = len(stretch.state), stretch.periods
        slots = [
            _Slot(state, [], [], [length] * plan.channels, gains)
            for state, gains in zip(stretch.state, world.path_gains(stretch).tolist(), strict=True)
        ]
        starts, ends = (
            to_samples(plan, (periods[edge] - stretch.first).clip(0, count)).tolist()
            for edge in ("start", "end")
        )
        _, _, lows, highs = world.cells(periods, stretch.first, count, 0, 1)
        for period, start, end, low, high in zip(
            periods.tolist(), starts, ends, lows.tolist(), highs.tolist(), strict=True
        ):
            for index in range(start // length, min(math.ceil(end / length), count)):
                slot, began = slots[index], index * length
                on = max(start - began, 0)
                slot.busy.append((int(period[0]), on, min(end - began, length)))
                slot.periods.extend(period)
                for channel in range(low, high):
                    slot.onset[channel] = min(slot.onset[channel], on)
        yield from slots


class Station:
    """One link's place on the air. `source` renders what its sensor and its receiver hear."""

    def __init__(self, world: World, plan: Plan, source: Any, lag_samples: int) -> None:
        self.world, self.source = world, source
        self._plan, self._lag = plan, lag_samples
        self.publish_truth: Callable[[Message], None] = lambda _: None
        self.reset()

    def reset(self) -> None:
        self._slots = _slots(self.world, self._plan)
        self.current = next(self._slots)
        self.slot = 0
        self.running = False
        self.finished = False
        # Whether this mini-slot's first segment has been rendered, and then its burst decided.
        self.sensed = False
        self.decided = False
        self.bursts: deque[_Burst] = deque(maxlen=_KEPT_BURSTS)
        # Packets sent, and those of them that overlapped another link's on their channel.
        self.sent = 0
        self.met_peer = 0

    def time(self, sample: int) -> int:
        """The air's time at this sample of the present mini-slot."""
        return self._lag + self.slot * self._plan.slot_samples + sample

    def expects(self, slot: int) -> bool:
        """Whether this mini-slot's burst is the next to be decided."""
        return self.running and slot == self.slot and not self.decided

    def known_until(self) -> float:
        """What this link sends is settled up to this time."""
        if self.finished:
            return math.inf
        undecided = self._plan.slot_samples if self.decided else 0
        return self.time(undecided + self._plan.packet_start)

    def next_slot(self) -> None:
        self.slot += 1
        self.current = next(self._slots)
        self.sensed = False
        self.decided = False

    def finish(self) -> None:
        self.finished = True
        self.source.finish()


class SharedAir:
    """The air of `scenario` for so many `links`, each with its `Station`.

    In `lockstep` it waits for each link's decisions. Without, it ends after `slots`, if not 0.
    """

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario,
        trace: States | None = None,
        fading_trace: States | None = None,
        slots: int = 0,
        seed: int = 0,
        lockstep: bool = True,
        links: int = 1,
    ) -> None:
        if not 0 < plan.packet_start < plan.slot_samples:
            raise InputError("a mini-slot needs both a sensing window and a packet part")
        self.plan, self.slots, self.lockstep = plan, slots, lockstep
        self._lock = threading.Lock()
        scenario = on_plan(scenario, plan)
        air, rate = scenario.air, plan.sample_rate
        # The simulated transmitter hops digitally, as a USRP would.
        lo_hz = choose_lo_offset(
            plan, dataclasses.replace(scenario.radio, hopping="digital"), "usrp"
        )
        self._leaks = {
            "image_about": None if air.image_db is None else lo_hz,
            "carrier_at": None if air.carrier_db is None else lo_hz,
        }
        in_band = abs(2 * lo_hz - plan.offsets_hz) < rate / 2
        self._image_heard = (in_band & (air.image_db is not None)).tolist()
        numbers = scene_numbers(plan, scenario) | {"lo": lo_hz / rate}
        self.stations: list[Station] = []
        with tempfile.TemporaryDirectory() as directory:
            write_scene(Path(directory), plan, scenario, seed)
            for link in range(links):
                lag = round(link * air.link_offset * plan.slot_samples) % plan.slot_samples
                world = World(scenario, seed, trace, fading_trace, link, lag / plan.slot_samples)
                noise_seed = (seed + link * _LINK_SEED_STEP) % 2**64
                source = _native.air_source(numbers, directory, lag, noise_seed, lockstep)
                self.stations.append(Station(world, plan, source, lag))

    def start(self, station: Station) -> None:
        """Called once the station's source is running."""
        with self._lock:
            station.running = True
            self._advance()

    def finish(self, station: Station) -> None:
        """The link sends no more, and its streams end."""
        with self._lock:
            station.finish()
            self._advance()

    def decide(self, station: Station, channel: int | None, samples: Pmt) -> None:
        """Gives the burst of the station's present mini-slot, or a `channel` of None."""
        with self._lock:
            station.decided = True
            if channel is not None:
                start = station.time(self.plan.packet_start)
                burst = _Burst(start, start + pmt.length(samples), channel, samples)
                station.bursts.append(burst)
                station.sent += 1
                self._note_overlaps(station, burst)
            self._advance()

    def _peers(self, station: Station) -> list[Station]:
        return [other for other in self.stations if other is not station]

    def _note_overlaps(self, station: Station, burst: _Burst) -> None:
        for peer in self._peers(station):
            for other in peer.bursts:
                overlap = other.start < burst.end and burst.start < other.end
                if overlap and other.channel == burst.channel:
                    for owner, met in ((station, burst), (peer, other)):
                        owner.met_peer += not met.met_peer
                        met.met_peer = True

    def _advance(self) -> None:
        """Renders every segment that waits for no decision."""
        for station in self.stations:
            while station.running and not station.finished and self._render_next(station):
                pass

    def _render_next(self, station: Station) -> bool:
        """Returns whether the station's next segment could be rendered."""
        plan, now = self.plan, station.current
        if station.sensed and not station.decided:
            return False
        first = plan.packet_start if station.sensed else 0
        end = plan.slot_samples if station.sensed else plan.packet_start
        began, ends = station.time(first), station.time(end)
        heard = []
        for peer in self._peers(station):
            if peer.known_until() < ends:
                return False
            during = (burst for burst in peer.bursts if burst.start < ends and began < burst.end)
            heard += [(burst.samples, burst.start - began) for burst in during]
        busy = [(user, on - first, off - first) for user, on, off in now.busy]
        if station.sensed and station.bursts and (own := station.bursts[-1]).start == began:
            gain, image_heard = now.path_gains[own.channel], self._image_heard[own.channel]
            station.source.push(end - first, busy, heard, own.samples, gain, image_heard)
        else:
            station.source.push(end - first, busy, heard, pmt.PMT_NIL, 0, False)
        if station.sensed:
            station.next_slot()
            if not self.lockstep and 0 < self.slots <= station.slot:
                station.finish()
        else:
            station.sensed = True
            truth = {"truth": now.state, "onset": now.onset, "busy": now.periods, **self._leaks}
            station.publish_truth(BLANK.adding(slot=station.slot, **truth))
        return True
