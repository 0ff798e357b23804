"""The adapter that lets one stock packet demodulator listen on every channel."""

import functools
import math
import queue
import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..link.addresses import require_link_id
from ..model.packets import REVISION_SLOTS
from ..model.plan import Plan
from .agreeing import subscribe
from .base import Block, handler
from .messages import BYTES, Pmt, pack, pdu_bytes
from .modem_frames import read_frame
from .modem_transmitter import require_modem_rate
from .paced_air import rate_ratio
from .quiet import Threads


@functools.cache
def _noise(count: int) -> Any:
    return np.exp(2j * np.pi * np.random.default_rng(0).random(count))


def channels_in_turn(window: Any, plan: Plan, modem_rate: float) -> Any:
    """Each channel of a window of IQ as baseband at `modem_rate`, one after another.

    A packet's length of faint noise after each lets the demodulator finish with it. Zeros would
    not do: stock synchronisers divide by the power, and then find packets everywhere.
    """
    length = round(len(window) * modem_rate / plan.sample_rate)
    bin_hz = plan.sample_rate / len(window)
    bins = np.rint(np.fft.fftfreq(length, 1 / length)).astype(int)
    centres = np.rint(plan.offsets_hz / bin_hz).astype(int)
    # A radio's DC would be a tone in the channels beside it, which synchronisers lock on to.
    spectra = np.fft.fft(window - window.mean())[(centres[:, None] + bins) % len(window)]
    basebands = np.fft.ifft(spectra * (abs(bins) * bin_hz <= plan.spacing_hz / 2))
    basebands = np.nan_to_num(basebands * length / len(window), posinf=0, neginf=0)
    quietest = np.sqrt(np.mean(abs(basebands) ** 2, axis=1)).min()
    gap = quietest * _noise(round(plan.packet_samples * modem_rate / plan.sample_rate))
    gaps = np.broadcast_to(gap, (plan.channels, len(gap)))
    return np.concatenate([basebands, gaps], axis=1, dtype=np.complex64).ravel()


class modem_receiver(Block):
    """Does the burst receiver's work with another demodulator, for a `modem_transmitter`.

    Input: wideband IQ. Output: once per mini-slot, every channel in turn as baseband at
    `modem_rate`, so that one demodulator serves them all. Join that demodulator's PDUs of bytes to
    `frame`. Each packet is reported once on `outcome`, and a good one on `pdu`. Those that are not
    addressed to `link_id` are reported on `stranger`.

    In a simulation the link waits in each mini-slot until the demodulator has come to rest.
    """

    def __init__(self, plan: Plan, modem_rate: float = 200e3, link_id: int = 0) -> None:
        outputs = ["outcome", "pdu", "stranger", "heard"]
        super().__init__("modem_receiver", ["frame"], outputs, [np.complex64], [np.complex64])
        require_modem_rate(plan, modem_rate)
        require_link_id("link_id", link_id)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._plan = plan
        self._modem_rate = modem_rate
        self._link_id = link_id
        self._settling: threading.Thread | None = None
        self.reset()

    def reset(self) -> None:
        # A packet can be decoded twice: from a neighbouring channel, or where windows overlap.
        self._reported: deque[tuple[int, int, int, bool]] = deque(maxlen=REVISION_SLOTS)

    def open(self) -> None:
        self._stopping = threading.Event()
        self._given: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self.resume(0)
        self._settling = self.helper_thread(self._settle)
        self._settling.start()

    def resume(self, first_slot: int) -> None:
        plan = self._plan
        listeners = self.agreed.get("listeners", [])
        subscribe(self, self.outputs["heard"], listeners)
        self._in_lockstep = bool(listeners)
        margin = min((plan.slot_samples - plan.packet_samples) // 4, plan.packet_start)
        # In lockstep the packet's place is known. Elsewhere windows overlap by a packet.
        wanted = plan.packet_samples + 2 * margin + (0 if listeners else plan.slot_samples)
        step = rate_ratio(self._modem_rate, plan.sample_rate).denominator
        self._window = np.zeros(step * math.ceil(wanted / step), np.complex64)
        self._filled = 0
        self._to_skip = plan.packet_start - margin if listeners else 0
        self._next_slot = first_slot
        self._outgoing = np.zeros(0, np.complex64)
        self._unannounced = False
        self._threads: Threads | None = None

    def close(self) -> None:
        if self._settling:
            self._stopping.set()
            self._given.put(None)
            self._settling.join()
            self._settling = None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._outgoing) or self._unannounced else 1]

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        if self.error:
            self.consume_each(len(inputs[0]))
            return 0
        if not len(self._outgoing):
            # Only now has the runtime woken the demodulator for the last samples given.
            if self._unannounced:
                self._unannounced = False
                self._given.put(self._next_slot - 1)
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
            self._outgoing = channels_in_turn(window, self._plan, self._modem_rate)
            self._unannounced = self._in_lockstep
            self._next_slot += 1
            self._filled = max(len(window) - hop, 0)
            self._to_skip = max(hop - len(window), 0)
            window[: self._filled] = window[hop:].copy()
        return skipped + taken

    def _demodulator(self) -> Threads:
        assert self.run is not None
        wiring = self.run.wiring
        node = wiring.find(self)
        assert node is not None
        return Threads(n.alias for n in wiring.upstream(node, "frame", follow=lambda _: True))

    def _settle(self) -> None:
        """Queues word that a mini-slot has been heard, behind any frames that it held."""
        while (slot := self._given.get()) is not None:
            threads = self._threads = self._threads or self._demodulator()
            threads.wait_until_quiet(self._stopping)
            self._post(self.inputs["frame"], pmt.from_long(slot))

    @handler
    def on_frame(self, raw: Pmt) -> None:
        if pmt.is_integer(raw):
            self.publish("heard", pack(heard=pmt.to_long(raw)))
            return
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
