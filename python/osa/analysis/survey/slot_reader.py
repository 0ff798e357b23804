"""Cuts an IQ recording into mini-slots, and draws their spectra."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy import fft

from ...formats.recording import Recording, Samples, all_usable, usable
from ...model.arrays import Floats, Ints
from ...model.plan import Plan
from .slotting import Slotting
from .verdicts import Picture

_BLOCK_SAMPLES = 1 << 17
_PICTURE_COLUMNS = 512


class SlotReader:
    """Gives the samples of every whole, undamaged mini-slot, and queues their numbers."""

    def __init__(self, recording: Recording, slotting: Slotting, picture: Picture | None) -> None:
        self._recording = recording
        self._slotting = slotting
        self._picture = picture
        # Filled here and emptied by `SlotJudge`, in another thread.
        self.numbers: deque[int] = deque()
        self.read_slots = 0
        self.damaged_slots = 0
        self.first_damage = ""

    def _pieces(self, first: int, end: int, cursor: int) -> tuple[Samples, int]:
        """The samples from time `first` to `end`, which segments from number `cursor` hold."""
        segments, pieces = self._recording.segments, []
        while first < end:
            segment = segments[cursor]
            count = min(end, segment.start + segment.samples) - first
            if count > 0:
                pieces.append(self._recording.read(segment, first - segment.start, count))
                first += count
            else:
                cursor += 1
        return (pieces[0] if len(pieces) == 1 else np.concatenate(pieces)), cursor

    def _unbroken(self) -> list[list[int]]:
        """The start and end, in samples, of each stretch of time that has no gap."""
        stretches: list[list[int]] = []
        for segment in self._recording.segments:
            if not stretches or stretches[-1][1] != segment.start:
                stretches.append([segment.start, segment.start])
            stretches[-1][1] += segment.samples
        return stretches

    def __iter__(self) -> Iterator[Samples]:
        size, origin = self._slotting.plan.slot_samples, self._slotting.first_sample
        at_once = max(1, _BLOCK_SAMPLES // size)
        cursor = 0
        for start, end in self._unbroken():
            last = (end - origin) // size
            for first in range(-((origin - start) // size), last, at_once):
                slots = np.arange(first, min(first + at_once, last))
                began = origin + first * size
                samples, cursor = self._pieces(began, began + len(slots) * size, cursor)
                self.read_slots += len(slots)
                slots, rows = self._undamaged(slots, samples, began)
                if len(slots):
                    if self._picture:
                        self._picture.add_spectra(slots, self._spectra_db(rows))
                    self.numbers.extend(slots.tolist())
                    yield self._centred(rows).ravel()

    def _undamaged(self, slots: Ints, samples: Samples, began: int) -> tuple[Ints, Samples]:
        rows = samples.reshape(len(slots), -1)
        if all_usable(samples):
            return slots, rows
        good = usable(samples)
        if not self.first_damage:
            index = int(good.argmin())
            found = "NaN" if np.isnan(samples[index]) else f"{samples[index]:.3g}"
            self.first_damage = f"sample {began + index} is {found}, not a usable number"
        whole = good.reshape(rows.shape).all(axis=1)
        self.damaged_slots += int((~whole).sum())
        return slots[whole], rows[whole]

    def _centred(self, rows: Samples) -> Samples:
        """Moves the plan's centre to DC. The receiver's own DC would land in a channel, so goes."""
        if not self._slotting.shift:
            return rows
        turn = np.exp(-2j * np.pi * self._slotting.shift * np.arange(rows.shape[1]))
        return np.asarray((rows - rows.mean(axis=1, keepdims=True)) * turn.astype(np.complex64))

    def _spectra_db(self, rows: Samples) -> Floats:
        """Each mini-slot's spectrum over its sensing window, as power in one channel's width."""
        plan = self._slotting.plan
        size = picture_columns(plan)
        frames = rows[:, : plan.sense_samples // size * size].reshape(len(rows), -1, size)
        window = np.hanning(size + 2)[1:-1].astype(np.float32)
        spectra = fft.fft((frames - frames.mean(axis=(1, 2), keepdims=True)) * window)
        scale = plan.spacing_hz / plan.sample_rate / np.sum(window**2)
        power = scale * fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=1), axes=1)
        return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)))


def picture_columns(plan: Plan) -> int:
    """A power of two that leaves a few frames to average, and resolves the channels."""
    wanted = min(max(_PICTURE_COLUMNS, 2 * plan.channels), max(plan.sense_samples // 4, 8))
    return 1 << (wanted.bit_length() - 1)


def new_picture(slotting: Slotting) -> Picture:
    """A picture of the whole recorded band, which may be wider than the channels."""
    plan = slotting.plan
    columns = picture_columns(plan)
    band = plan.sample_rate / plan.spacing_hz
    low = plan.channels / 2 - band * (0.5 + slotting.shift + 0.5 / columns)
    return Picture(slotting.slots, plan.channels, columns, (low, low + band))
