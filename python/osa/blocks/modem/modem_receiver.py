"""The adapter that lets one stock packet demodulator listen on every channel."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...link.addresses import require_link_id
from ...model.packets import REVISION_SLOTS
from ...model.plan import Plan
from ..base import Block, handler
from ..checks.agreeing import subscribe
from ..messages import BYTES, Pmt, pack, pdu_bytes
from .channel_player import ChannelPlayer
from .modem_frames import read_frame
from .modem_transmitter import require_modem_rate
from .quiet import Threads


class modem_receiver(Block):
    """Does the burst receiver's work with another demodulator, for a `modem_transmitter`.

    Input: wideband IQ. Output: once per mini-slot, every channel in turn as baseband at
    `modem_rate`, so that one demodulator serves them all. Join that demodulator's PDUs of bytes to
    `frame`. Each packet is reported once on `outcome`, and a good one on `pdu`. Those that are not
    addressed to `link_id` are reported on `stranger`.

    After each mini-slot it waits for the demodulator to come to rest, which keeps lockstep.
    """

    def __init__(self, plan: Plan, modem_rate: float = 200e3, link_id: int = 0) -> None:
        outputs = ["outcome", "pdu", "stranger", "heard"]
        super().__init__("modem_receiver", ["frame"], outputs, [np.complex64], [np.complex64])
        require_modem_rate(plan, modem_rate)
        require_link_id("link_id", link_id)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, 65536)
        self._plan = plan
        self._modem_rate = modem_rate
        self._link_id = link_id
        self.reset()

    def reset(self) -> None:
        # A packet can be decoded twice: from a neighbouring channel, or where windows overlap.
        self._reported: deque[tuple[int, int, int, bool]] = deque(maxlen=REVISION_SLOTS)

    def open(self) -> None:
        self.resume(0)

    def resume(self, first_slot: int) -> None:
        plan = self._plan
        listeners = self.agreed.get("listeners", [])
        subscribe(self, self.outputs["heard"], listeners)
        margin = min((plan.slot_samples - plan.packet_samples) // 4, plan.packet_start)
        # In lockstep the packet's place is known. Elsewhere windows overlap by a packet.
        wanted = plan.packet_samples + 2 * margin + (0 if listeners else plan.slot_samples)
        self._player = ChannelPlayer(plan, self._modem_rate, wanted)
        self._window = np.zeros(self._player.window_samples, np.complex64)
        self._filled = 0
        self._to_skip = plan.packet_start - margin if listeners else 0
        self._next_slot = first_slot
        self._outgoing = np.zeros(0, np.complex64)
        self._unheard = False
        self._demodulator: Threads | None = None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._outgoing) or self._unheard else 1]

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        if self.error:
            self.consume_each(len(inputs[0]))
            return 0
        if not len(self._outgoing):
            # Only now has the runtime woken the demodulator for the last samples given.
            if self._unheard:
                self._unheard = False
                self._hear_out()
            self.consume_each(self._fill(inputs[0]))
        count = min(len(self._outgoing), len(outputs[0]))
        outputs[0][:count] = self._outgoing[:count]
        self._outgoing = self._outgoing[count:]
        return count

    def _fill(self, samples: Any) -> int:
        """Takes samples until a window is whole, and returns how many."""
        window, hop = self._window, self._plan.slot_samples
        skipped = min(self._to_skip, len(samples))
        taken = min(len(window) - self._filled, len(samples) - skipped)
        window[self._filled : self._filled + taken] = samples[skipped : skipped + taken]
        self._to_skip -= skipped
        self._filled += taken
        if self._filled == len(window):
            self._outgoing = self._player.play(window)
            self._unheard = True
            self._next_slot += 1
            self._filled = max(len(window) - hop, 0)
            self._to_skip = max(hop - len(window), 0)
            window[: self._filled] = window[hop:].copy()
        return skipped + taken

    def _demodulator_aliases(self) -> list[str]:
        if not (self.run and (node := self.run.wiring.find(self))):
            return []
        return [
            part.alias for part in self.run.wiring.upstream(node, "frame", follow=lambda _: True)
        ]

    def _hear_out(self) -> None:
        """Waits for the demodulator's frames from the last window, and reports them."""
        if self._demodulator is None:
            self._demodulator = Threads(self._demodulator_aliases())
        self._demodulator.wait_until_quiet()
        self.handle_backlog()
        self.publish("heard", pack(heard=self._next_slot - 1))

    @handler
    def on_frame(self, raw: Pmt) -> None:
        frame = read_frame(pdu_bytes(raw))
        if frame is None or frame["channel"] >= self._plan.channels:
            return
        payload = frame.pop("payload")
        packet = frame["link"], frame["slot"], frame["sequence"]
        if {(*packet, True), (*packet, payload is not None)} & set(self._reported):
            return
        self._reported.append((*packet, payload is not None))
        if frame["link"] != self._link_id:
            stranger = pack(stranger=True, channel=frame["channel"], link=frame["link"])
            self.publish("stranger", stranger)
            return
        if payload is not None:
            self.publish("pdu", pmt.cons(pack(**frame), BYTES.write(payload)))
        self.publish("outcome", pack(**frame, good=payload is not None, payload=payload))
