"""From the channel powers of an IQ recording to verdicts."""

from collections import deque

import numpy as np

from ...formats.recording import Recording
from ...model.arrays import UNKNOWN, Floats, Ints
from ...sensing.detection import Detector
from .slotting import Slotting
from .verdicts import Verdicts


class SlotJudge:
    """Passes each mini-slot's powers through `detector`, and its states on to `verdicts`.

    The first `prime_slots` are held back until the floor has been found from them.
    """

    def __init__(
        self,
        recording: Recording,
        slotting: Slotting,
        detector: Detector,
        prime_slots: int,
        numbers: deque[int],
        verdicts: Verdicts,
    ) -> None:
        self._slotting = slotting
        self._detector = detector
        self._prime_slots = prime_slots
        self._numbers = numbers
        self._verdicts = verdicts
        self._held: list[Floats] | None = []
        self._bursts = _burst_cells(recording, slotting)
        # Sums of each mini-slot's floor and threshold in dB, and the mini-slots summed.
        self._sums_db = np.zeros((2, slotting.plan.channels))
        self._summed = 0
        self.own_cells = 0

    def add(self, powers: Floats) -> None:
        """Rows of the channels' powers and then the gaps'."""
        if self._held is None:
            self._judge(powers)
            return
        self._held.append(powers)
        if sum(map(len, self._held)) >= self._prime_slots:
            self.finish()

    def finish(self) -> None:
        """Judges the mini-slots that are still held back."""
        if self._held:
            powers, self._held = np.concatenate(self._held), None
            self._detector.prime(powers[: self._prime_slots])
            self._judge(powers)

    @property
    def floor_and_threshold_db(self) -> Floats:
        """Two rows by channel: the means over the recording. Not finite where there is none."""
        return self._sums_db / self._summed if self._summed else self._sums_db + np.nan

    def _judge(self, powers: Floats) -> None:
        detector, channels = self._detector, self._slotting.plan.channels
        slots = np.array([self._numbers.popleft() for _ in powers])
        states = np.empty((len(powers), channels), dtype=np.int8)
        for index, row in enumerate(powers):
            states[index] = detector.decide(row)[0]
            detector.adapt()
            if slots[index] % 8 == 0 or not self._summed:
                self._note_floor()
        self._leave_out_own_bursts(slots, states)
        with np.errstate(divide="ignore"):
            self._verdicts.add(slots, states, 10 * np.log10(powers[:, :channels]))

    def _note_floor(self) -> None:
        threshold = self._detector.threshold
        if np.isfinite(threshold).all():
            self._sums_db += 10 * np.log10([self._detector.floor, threshold])
            self._summed += 1

    def _leave_out_own_bursts(self, slots: Ints, states: np.ndarray) -> None:
        """Where we were sending, nobody knows whether a primary user was."""
        bursts = self._bursts
        for since, until, low, high in bursts[
            (bursts[:, 0] <= slots[-1]) & (bursts[:, 1] > slots[0])
        ]:
            cells = states[np.searchsorted(slots, since) : np.searchsorted(slots, until), low:high]
            self.own_cells += int((cells != UNKNOWN).sum())
            cells[:] = UNKNOWN


def _burst_cells(recording: Recording, slotting: Slotting) -> Ints:
    """For each own burst that meets a sensing window: its mini-slots and channels, half-open."""
    plan = slotting.plan
    if not slotting.grid:
        return np.empty((0, 4), dtype=np.int64)
    start, end, low_hz, high_hz = np.nan_to_num(recording.own_bursts, posinf=1e13, neginf=-1e13).T
    since = np.floor((start - slotting.first_sample - plan.sense_samples) / plan.slot_samples) + 1
    until = np.ceil((end - slotting.first_sample) / plan.slot_samples)
    bottom = slotting.grid.edges_hz[0][0]
    low = np.floor((low_hz - bottom) / plan.spacing_hz + 1e-6).clip(0, plan.channels)
    high = np.ceil((high_hz - bottom) / plan.spacing_hz - 1e-6).clip(0, plan.channels)
    return np.column_stack([since, until, low, high])[since < until].astype(np.int64)
