"""From the transmitter's bursts to the stock sinks."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import pmt
from gnuradio import gr

from .. import _native
from ..blocks.base import Block, Composite, handler
from ..blocks.messages import BadMessage, Message, Pmt, burst_parts, pack
from ..errors import InputError, require_count, require_range
from ..formats.tables.radio import RETUNE_S, TRANSPORT_S
from ..model.arrays import IDLE
from ..model.packets import REVISION_SLOTS
from ..model.plan import Plan
from . import stopping, timing, tuning

LENGTH_TAG = "packet_len"
_NO_TAGS = pmt.make_dict()
_UNDERFLOWS = {"underflow", "underflow_in_packet", "seq_error", "seq_error_in_burst"}


def _dictionary(**entries: Pmt) -> Pmt:
    result = pmt.make_dict()
    for key, value in entries.items():
        result = pmt.dict_add(result, pmt.intern(key), value)
    return result


class _Hopping(NamedTuple):
    """How bursts reach their channel. `retune_s` is None for digital hopping."""

    retune_s: float | None
    lo_offset_hz: float
    oversampling: int = 1


class _Feeder(Block):
    """Checks each burst, and hands it to `source`, a native burst_source, or withholds it."""

    def __init__(
        self,
        plan: Plan,
        inputs: Sequence[str],
        outputs: Sequence[str],
        hopping: _Hopping,
        source: Any,
    ) -> None:
        super().__init__("feeder", ["burst", "handed", *inputs], ["sent", *outputs])
        self._plan, self.source = plan, source
        self._retune_s, self._lo_offset_hz, oversampling = hopping
        self._longest = plan.packet_samples * oversampling
        self._rate = plan.sample_rate * oversampling
        self._leaks = tuning.leaks_by_channel(plan, self._retune_s is not None, self._lo_offset_hz)
        self.reset()

    def reset(self) -> None:
        self._sensed_until: dict[int, float] = {}

    def offer(self, burst: Message, channel: int, samples: Pmt, deadline: float) -> None:
        """Hands the burst to `source`, or reports it unsent."""
        raise NotImplementedError

    def report(self, slot: int, **fields: Any) -> None:
        self.publish("sent", pack(slot=slot, handed=True, **fields))

    @handler
    def on_burst(self, pdu: Pmt) -> None:
        (burst, samples), plan = burst_parts(pdu), self._plan
        if (channel := burst.channel(plan.channels)) is None:
            return
        digital = self._retune_s is None
        if (burst.get("mixed", digital), burst.get("rate", self._rate)) != (digital, self._rate):
            raise InputError(
                "bursts would miss their channel: the transmitter needs the feeder's oversampling, "
                "and must hop exactly when the feeder does not retune"
            )
        slot, began = burst["slot"], burst.get("host_time")
        if began is None or not 0 < pmt.length(samples) <= self._longest:
            self.report(slot, unsent=True)
            raise BadMessage("a burst must fit its mini-slot, and stem from a live channel_power")
        if self._leaks[channel] and burst.get("state") is not None:
            state = burst.per_channel("state", plan.channels)
            if (state[self._leaks[channel]] != IDLE).any():
                self.report(slot, unsent=True, withheld=True)
                return
        if len(self._sensed_until) > REVISION_SLOTS:
            del self._sensed_until[next(iter(self._sensed_until))]
        self._sensed_until[slot] = began + plan.sense_end_s
        self.offer(burst, channel, samples, began + plan.packet_start_s)

    @handler
    def on_handed(self, raw: Pmt) -> None:
        handed = Message(raw)
        slot = handed["slot"]
        if handed.get("overrun"):
            self.report(slot, overrun=True)
        elif handed.get("underflow"):
            self.report(slot, unsent=True, underflow=True)
        elif (sensed_until := self._sensed_until.get(slot)) is not None:
            self.report(slot, unsent=handed.get("late"), turnaround=handed["at"] - sensed_until)


class _UsrpFeeder(_Feeder):
    """With a retune, a burst begins at the time of the tune, with zeros while that settles.

    The sink gives the tune to the device before the samples. So if the tune comes too late to
    settle, the samples are late too, and the device drops them instead of sending them mistuned.
    """

    def __init__(self, plan: Plan, hopping: _Hopping) -> None:
        self._zeros = math.ceil((hopping.retune_s or 0) * plan.sample_rate)
        source = _native.burst_source(self._zeros + plan.packet_samples, 1, 0)
        super().__init__(plan, ["async_msgs"], [], hopping, source)

    def reset(self) -> None:
        super().reset()
        self._starts: deque[tuple[int, int]] = deque(maxlen=REVISION_SLOTS)

    def _time(self, sample: float) -> tuple[Pmt, Pmt]:
        seconds, rest = divmod(sample, self._plan.sample_rate)
        return pmt.from_uint64(int(seconds)), pmt.from_double(rest / self._plan.sample_rate)

    def offer(self, burst: Message, channel: int, samples: Pmt, deadline: float) -> None:
        plan = self._plan
        start = burst["radio_sample"] + plan.packet_start - self._zeros
        tags = {
            "tx_time": pmt.make_tuple(*self._time(start)),
            LENGTH_TAG: pmt.from_long(self._zeros + pmt.length(samples)),
        }
        if self._retune_s is not None:
            # As a tag, the command goes only if its burst does, so none waits in the device.
            tune = {"freq": pmt.from_double(plan.centers_hz[channel])}
            if self._lo_offset_hz:
                tune["lo_offset"] = pmt.from_double(self._lo_offset_hz)
            tags["tx_command"] = _dictionary(**tune, time=pmt.cons(*self._time(start)))
        self._starts.append((start, burst["slot"]))
        lead = TRANSPORT_S + (self._retune_s or 0)
        self.source.offer(
            burst["slot"], samples, _dictionary(**tags), deadline - lead, lead_samples=self._zeros
        )

    @handler
    def on_async_msgs(self, raw: Pmt) -> None:
        if not (pmt.is_pair(raw) and pmt.is_dict(event := pmt.cdr(raw))):
            raise BadMessage("expected a USRP sink's event")
        codes = pmt.dict_ref(event, pmt.intern("event_code"), pmt.PMT_NIL)
        names = {str(pmt.nth(index, codes)) for index in range(pmt.length(codes))}
        if not (underflow := bool(names & _UNDERFLOWS)) and "time_error" not in names:
            return
        # Events can lag by several mini-slots, so their own time says which burst they concern.
        when, sample = pmt.dict_ref(event, pmt.intern("time_spec"), pmt.PMT_NIL), math.inf
        if pmt.is_pair(when):
            sample = sum(pmt.to_python(when)) * self._plan.sample_rate + self._plan.sense_samples
        if slots := [slot for start, slot in self._starts if start <= sample]:
            self.report(slots[-1], unsent=True, underflow=underflow or None)


class _HackrfFeeder(_Feeder):
    """The sink is tuned to the local oscillator, so bursts are mixed back by its offset."""

    def __init__(self, plan: Plan, hopping: _Hopping) -> None:
        buffer, oversampling = timing.HACKRF_BUFFER_SAMPLES, hopping.oversampling
        buffer_s = buffer / (plan.sample_rate * oversampling)
        source = _native.burst_source(plan.packet_samples * oversampling, buffer, buffer_s)
        super().__init__(plan, [], ["cmd"], hopping, source)

    def reset(self) -> None:
        super().reset()
        self._tuned: int | None = None
        self._queued_s = 0.0

    def offer(self, burst: Message, channel: int, samples: Pmt, deadline: float) -> None:
        # While the last burst may still be queued, a retune would overtake it and a new burst
        # would wait behind it.
        if time.monotonic() < self.source.drained_at() + self._queued_s:
            self.report(burst["slot"], unsent=True)
            return
        if self._retune_s is not None and channel != self._tuned:
            self._tuned = channel
            self.publish("cmd", pack(freq=self._plan.centers_hz[channel] + self._lo_offset_hz))
        queued = pmt.length(samples) + timing.HACKRF_QUEUED_BUFFERS * timing.HACKRF_BUFFER_SAMPLES
        self._queued_s = queued / self._rate
        self.source.offer(
            burst["slot"],
            samples,
            _NO_TAGS,
            deadline,
            overrun_at=burst["host_time"] + self._plan.mini_slot_s - self._queued_s,
            shift=-self._lo_offset_hz / self._rate,
        )


class _Fed(Composite):
    """A feeder and its native source, as one block with a stream output."""

    def __init__(self, name: str, feeder: _Feeder) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(name, feeder, gr.io_signature(0, 0, 0), stream, hidden=["handed"])
        self.add(feeder.source)
        self.msg_connect(feeder.source, "handed", feeder, "handed")
        self.connect(feeder.source, self)


class usrp_feeder(_Fed):
    """Feeds a UHD sink, whose length tag must be `packet_len`, with timed bursts.

    Inputs: the transmitter's `burst`, and the sink's `async_msgs`. `sent` withdraws bursts that
    were late or ran dry: join it to the same ports as the transmitter's `sent`. With `retune`,
    the sink is tuned to each burst's channel, `retune_s` before the burst starts.

    Tune the sink with `uhd.tune_request(plan.center_hz, lo_offset_hz)`. A burst is withheld if,
    with that offset, its IQ image or the carrier would fall on a channel that is not idle.
    """

    def __init__(
        self,
        plan: Plan,
        retune: bool = False,
        retune_s: float = RETUNE_S,
        lo_offset_hz: float = 0.0,
    ) -> None:
        require_range("retune_s", retune_s, 0, 1)
        require_range("lo_offset_hz", lo_offset_hz, -1e8, 1e8)
        hopping = _Hopping(retune_s if retune else None, lo_offset_hz)
        timing.usrp_needs(plan.sample_rate, hopping.retune_s or 0).check(plan)
        super().__init__("usrp_feeder", _UsrpFeeder(plan, hopping))


class hackrf_feeder(_Fed):
    """Feeds a Soapy sink with bursts padded to a HackRF's whole buffers.

    Input: the transmitter's `burst`, at `oversampling` times the plan's rate. `sent` withdraws
    bursts that were late: join it to the same ports as the transmitter's `sent`. With `retune`,
    `cmd` tunes the sink, but only once the burst before has left.

    Tune the sink to `plan.center_hz + lo_offset_hz`. A burst is withheld if, with that offset, its
    IQ image or the carrier would fall on a channel that is not idle. A HackRF that is not stopped
    stays on, so signals that would end or suspend the process are turned into SIGTERM.
    """

    def __init__(
        self,
        plan: Plan,
        oversampling: int = 4,
        retune: bool = False,
        retune_s: float = RETUNE_S,
        lo_offset_hz: float = 0.0,
    ) -> None:
        require_count("oversampling", oversampling, 1, 32)
        require_range("retune_s", retune_s, 0, 1)
        require_range("lo_offset_hz", lo_offset_hz, -1e8, 1e8)
        tuning.require_reach(plan, retune, lo_offset_hz, oversampling)
        hopping = _Hopping(retune_s if retune else None, lo_offset_hz, oversampling)
        timing.hackrf_needs(plan.sample_rate, hopping.retune_s or 0, oversampling).check(plan)
        super().__init__("hackrf_feeder", _HackrfFeeder(plan, hopping))
        stopping.treat_as_sigterm()
