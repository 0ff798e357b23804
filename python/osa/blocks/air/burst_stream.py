"""From bursts to a continuous stream, so that stock blocks can be the air."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ...errors import InputError
from ...model.plan import Plan
from ..base import WORK_DONE, handler
from ..messages import BadMessage, Pmt, burst_parts, pack
from .paced_air import STALL_S, PacedAir

_BURST_TAG = pmt.intern("osa_burst")


class burst_stream(PacedAir):
    """Turns each `burst` into samples at its place in the mini-slot, with zeros between them.

    Lead the stream through stock channel models to the receiver, and add your own primary users
    and noise for the receiver and the sensor. The stream stops before each packet until the
    transmitter has answered, so seeded blocks give the same result on every run. It ends after
    `slots` mini-slots, unless that is 0. A tag `osa_burst` marks each burst's first sample.

    A loop that stalls for `stall_s` is ended with the name of the block that waits; 0 waits for
    ever.
    """

    def __init__(self, plan: Plan, slots: int = 0, stall_s: float = STALL_S) -> None:
        super().__init__("burst_stream", [], [], plan, slots, stall_s, [np.complex64])
        if not 0 < plan.packet_start < plan.slot_samples:
            raise InputError("a mini-slot needs both a sensing window and a packet part")
        self.set_min_output_buffer(0, 65536)
        self.reset()

    def reset(self) -> None:
        self._ending = False
        self._begin(0)

    def resume(self, first_slot: int) -> None:
        super().resume(first_slot)
        self._begin(first_slot)

    def _begin(self, slot: int) -> None:
        self._slot = self._first_slot = slot
        self._made = 0
        self._pieces: deque[Any] = deque([np.zeros(self._plan.packet_start, np.complex64)])
        self._tags: list[tuple[int, Pmt]] = []

    def is_waiting(self) -> bool:
        return not self._ending

    def samples_made(self) -> int:
        return self._made

    @handler
    def on_burst(self, pdu: Pmt) -> None:
        burst, samples = burst_parts(pdu)
        plan = self._plan
        if self.is_stale(burst) or self._ending:
            return
        if burst["slot"] != self._slot:
            raise BadMessage(f"the stream is not waiting for mini-slot {burst['slot']}")
        channel = burst.channel(plan.channels)
        if self.is_last(burst):
            self._ending = True
            return
        # From the start of this packet to the start of the next.
        piece = np.zeros(plan.slot_samples, np.complex64)
        if channel is not None:
            values = pmt.c32vector_elements(self.on_its_channel(burst, channel, samples))
            piece[: len(values)] = values
            start = (self._slot - self._first_slot) * plan.slot_samples + plan.packet_start
            self._tags.append((start, pack(slot=self._slot, channel=channel, length=len(values))))
        self._pieces.append(piece)
        self._slot += 1

    def general_work(self, _: Sequence[Any], outputs: Sequence[Any]) -> int:
        if not self._pieces:
            return WORK_DONE if self._ending else 0
        while self._tags:
            start, description = self._tags.pop(0)
            self.add_item_tag(0, start, _BURST_TAG, description)
        piece = self._pieces.popleft()
        count = min(len(piece), len(outputs[0]))
        outputs[0][:count] = piece[:count]
        if count < len(piece):
            self._pieces.appendleft(piece[count:])
        self._made += count
        return count
