"""Ground truth for simulation. Only the air and the scorer may look at it.

Primary users are busy periods in continuous time (see periods.py). `World` lays our mini-slots and
channels over them, many mini-slots at a time, and adds the fading of one link.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..formats.settings import Scenario
from ..formats.tables.band import Timing
from ..model.arrays import UNKNOWN, Flags, Floats, Ints, States
from ..model.channel import Channel, Start
from ..model.fading import RayleighFading
from ..model.plan import GUARD_SHARE, SENSE_SHARE, TURNAROUND_SHARE
from . import draws
from .periods import Periods, Playback, Source, always_on, from_law, from_rows

Gains = NDArray[np.complex128]

STRETCH_SLOTS = 1024
MAX_STEPS_PER_SLOT = 4096
_CHUNK_ROWS = 1024
_MAX_STRETCH_STEPS = 1 << 21
# Times, in mini-slots, and frequencies, in channels, that differ by less only touch.
TOUCHING = 1e-9


class Windows(NamedTuple):
    """Where the parts of a mini-slot meet, as shares of it."""

    sense_end: float
    packet_start: float
    packet_end: float

    @classmethod
    def of(cls, timing: Timing) -> "Windows":
        def share(seconds: float | None, default: float) -> float:
            return default if seconds is None else seconds / timing.mini_slot_s

        sense_end = max(share(timing.sense_s, SENSE_SHARE), 2 * TOUCHING)
        packet_start = sense_end + share(timing.turnaround_s, TURNAROUND_SHARE)
        packet_end = 1 - share(timing.guard_s, GUARD_SHARE)
        if packet_start > packet_end + 4 * TOUCHING:
            raise InputError("sense_s, turnaround_s and guard_s add up to more than mini_slot_s")
        return cls(sense_end, packet_start, packet_end)


class Stretch(NamedTuple):
    """Consecutive mini-slots, from `first`. Arrays are [mini-slot, channel]."""

    first: int
    # BUSY if a primary user touches the channel at some time in the sensing window.
    state: States
    # The same for the other parts of the mini-slot, as flags.
    turnaround: Flags
    packet: Flags
    guard: Flags
    # Whether fading would let a packet through.
    good: Flags
    # Rayleigh channels only: the complex gain. Elsewhere 1.
    gain: Gains
    # Every busy period that overlaps the stretch.
    periods: Periods


def trace_slots(scenario: Scenario, trace: States) -> int:
    """How many mini-slots the trace lasts when it is played once."""
    rows_s = len(trace) * (scenario.air.trace_step_s or scenario.timing.mini_slot_s)
    return max(1, math.floor(rows_s / scenario.timing.mini_slot_s + 1e-6))


def _slotted_rows(channels: Sequence[Channel], seed: int, trace: States | None) -> Iterator[States]:
    """Chunks of states [row, channel], without end. A trace replaces the laws, and repeats."""
    if trace is not None:
        for first in itertools.count(0, _CHUNK_ROWS):
            yield trace[np.arange(first, first + _CHUNK_ROWS) % len(trace)]
    users = [
        draws.slotted_occupancy(channel, draws.stream(seed, draws.OCCUPANCY, index))
        for index, channel in enumerate(channels)
    ]
    while True:
        yield np.column_stack([np.fromiter(user, np.int8, _CHUNK_ROWS) for user in users])


class World:
    """The band of `scenario` as one link meets it. The draws depend on `seed` alone.

    A `trace` replaces the channels' occupancy laws, and a `fading_trace` their fading: it has a
    row per mini-slot, with 1 where a packet gets through. Both repeat. Links that share a band
    have the same seed and primary users; each `link` fades by itself, and its mini-slots begin
    `lag` (in mini-slots) after those of link 0. All times that come out are the link's own.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        trace: States | None = None,
        fading_trace: States | None = None,
        link: int = 0,
        lag: float = 0.0,
    ) -> None:
        self.scenario, self.seed, self.link, self.lag = scenario, seed, link, lag
        self._trace, self._fading_trace = trace, fading_trace
        self.channels = len(scenario.channels)
        self.windows = Windows.of(scenario.timing)
        if fading_trace is not None and fading_trace.shape[1] != self.channels:
            raise InputError(
                f"the fading trace has {fading_trace.shape[1]} channels, "
                f"but the run has {self.channels}"
            )
        if scenario.air.trace_step_s and trace is None:
            raise InputError("--trace-step (air.trace_step_s) needs --trace")
        # In mini-slots. None is one step to a mini-slot, in time with ours.
        air = scenario.air
        step_s = air.law_step_s if trace is None else air.trace_step_s
        self._step = None if step_s is None else self._in_slots(step_s)
        self._primary_steps = [
            self._in_slots(user.step_s or air.law_step_s or scenario.timing.mini_slot_s)
            for user in scenario.primaries
        ]
        spacing = scenario.band.spacing_hz
        # Channel i lies between edges i and i + 1.
        self.edges_hz: Floats = (np.arange(self.channels + 1) - self.channels / 2) * spacing
        # Users are numbered: one for each channel, then those off the grid.
        off_grid = [
            (user.offset_hz - user.width_hz / 2, user.offset_hz + user.width_hz / 2)
            for user in scenario.primaries
        ]
        self.users_hz: Floats = np.array([*itertools.pairwise(self.edges_hz), *off_grid])

    def _in_slots(self, step_s: float) -> float:
        step = step_s / self.scenario.timing.mini_slot_s
        if step * MAX_STEPS_PER_SLOT < 1:
            raise InputError(
                f"a step of {step_s:g} s is too short: "
                f"{MAX_STEPS_PER_SLOT} at most fit a mini-slot"
            )
        return step

    def _with_returns(self, chunks: Iterator[States]) -> Iterator[tuple[States, Floats]]:
        """Starts each busy period early: between the sensing and the packet's end before it."""
        rng, windows = draws.stream(self.seed, draws.ONSETS, 0), self.windows
        carried = np.zeros((1, self.channels))
        for rows in chunks:
            span = rng.random(rows.shape) * (windows.packet_end - windows.sense_end)
            early = np.vstack([carried, 1 - windows.sense_end - span])
            carried = early[-1:]
            yield rows, early[:-1]

    def _sources(self) -> Iterator[Source]:
        scenario, air = self.scenario, self.scenario.air
        rows = _slotted_rows(scenario.channels, self.seed, self._trace)
        if self._step is None and air.mid_slot_returns:
            yield from_rows(self._with_returns(rows), 1)
        elif self._step is None or self._trace is not None:
            step = self._step * (1 + 1e-6 * air.trace_drift_ppm) if self._step else 1
            yield from_rows(((chunk, None) for chunk in rows), step)
        else:
            for index, channel in enumerate(scenario.channels):
                rng = draws.stream(self.seed, draws.STEPPED_LAW, index)
                yield from_law(channel.occupancy, channel.start, self._step, index, rng)
        for index, user in enumerate(scenario.primaries):
            number, rng = self.channels + index, draws.stream(self.seed, draws.OFF_GRID, index)
            if user.occupancy is None:
                yield always_on(number)
            else:
                yield from_law(user.occupancy, Start(), self._primary_steps[index], number, rng)

    def _fading(self, count: int) -> Iterator[tuple[Flags, Gains]]:
        """`good` and `gain` for `count` mini-slots at a time."""
        processes: list[Iterator[complex]] = []
        for index, channel in enumerate(self.scenario.channels):
            rng = draws.stream(self.seed, draws.FADING, index, self.link)
            if isinstance(channel.fading, RayleighFading):
                processes.append(draws.rayleigh_gains(channel.fading, rng))
            else:
                processes.append(draws.two_state_fading(channel, rng))
        for first in itertools.count(0, count):
            good = np.empty((count, self.channels), dtype=bool)
            gain = np.ones(good.shape, dtype=complex)
            if (played := self._fading_trace) is not None:
                yield played[np.arange(first, first + count) % len(played)] == 1, gain
                continue
            for index, channel in enumerate(self.scenario.channels):
                if isinstance(channel.fading, RayleighFading):
                    gain[:, index] = np.fromiter(processes[index], complex, count)
                    good[:, index] = abs(gain[:, index]) ** 2 > channel.fading.outage
                else:
                    good[:, index] = np.fromiter(processes[index], bool, count)
            yield good, gain

    def cells(
        self, periods: Periods, first: int, count: int, opens: float, closes: float
    ) -> tuple[Ints, Ints, Ints, Ints]:
        """Which mini-slots and channels each period meets in the window `opens` to `closes`.

        Returns half-open ranges: of mini-slots, counted from `first` and at most `count`, and
        then of channels.
        """
        since = np.floor(periods["start"] - first - closes + TOUCHING) + 1
        until = np.maximum(np.ceil(periods["end"] - first - opens - TOUCHING), since)
        spacing, bottom = self.scenario.band.spacing_hz, self.edges_hz[0]
        low = np.floor((periods["low_hz"] - bottom) / spacing + TOUCHING)
        high = np.ceil((periods["high_hz"] - bottom) / spacing - TOUCHING)
        return (
            since.clip(0, count).astype(int),
            until.clip(0, count).astype(int),
            low.clip(0, self.channels).astype(int),
            high.clip(0, self.channels).astype(int),
        )

    def _busy(self, periods: Periods, first: int, count: int, opens: float, closes: float) -> Flags:
        """Each period covers a rectangle of cells. Its corners are marked, then summed."""
        since, until, low, high = self.cells(periods, first, count, opens, closes)
        width = self.channels + 1

        def marks(slots: Ints, channels: Ints) -> Ints:
            return np.bincount(slots * width + channels, minlength=(count + 1) * width)

        corners = marks(since, low) - marks(since, high) - marks(until, low) + marks(until, high)
        busy: Flags = corners.reshape(-1, width).cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0
        return busy

    def stretches(self, slots: int = STRETCH_SLOTS, multiple: int = 1) -> Iterator[Stretch]:
        """The run from its start and without end, `slots` mini-slots at a time.

        Stretches are shorter where steps are so short that they would not fit in memory. Their
        length is a `multiple` of so many mini-slots, and changes no draw.
        """
        steps = self.channels / (self._step or 1) + sum(1 / step for step in self._primary_steps)
        count = multiple * max(1, min(slots, int(_MAX_STRETCH_STEPS / steps)) // multiple)
        playbacks = [Playback(source) for source in self._sources()]
        for number, (good, gain) in enumerate(self._fading(count)):
            first = number * count
            span = first + self.lag, first + count + self.lag
            periods = np.concatenate([playback.between(*span) for playback in playbacks])
            periods["start"] -= self.lag
            periods["end"] -= self.lag
            periods["low_hz"], periods["high_hz"] = self.users_hz[periods["user"].astype(int)].T
            sensed, turnaround, packet, guard = (
                self._busy(periods, first, count, opens, closes)
                for opens, closes in itertools.pairwise((0, *self.windows, 1))
            )
            state = sensed.astype(np.int8)
            if self._trace is not None and self._step is None:
                rows = self._trace[np.arange(first, first + count) % len(self._trace)]
                state[rows == UNKNOWN] = UNKNOWN
            yield Stretch(first, state, turnaround, packet, guard, good, gain, periods)

    def control_slots(self, slots: int) -> Iterator[Stretch]:
        """Stretches of whole control slots. They are short enough for a forecast of every
        mini-slot, and no longer than a run of `slots` needs."""
        mini_slots = self.scenario.timing.mini_slots
        fitting = _MAX_STRETCH_STEPS // (self.channels * mini_slots)
        return self.stretches(min(STRETCH_SLOTS, fitting, slots + mini_slots - 1), mini_slots)

    def path_gains(self, stretch: Stretch) -> Gains:
        """The amplitude gain from our transmitter to its receiver, [mini-slot, channel]."""
        rayleigh = [
            isinstance(channel.fading, RayleighFading) and self._fading_trace is None
            for channel in self.scenario.channels
        ]
        faded = 10 ** (-self.scenario.air.fade_db / 20)
        return np.where(stretch.good | rayleigh, stretch.gain, faded)
