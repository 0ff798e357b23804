"""What the simulated airs share: they wait for each burst, and put it on its channel."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ...errors import InputError, RunError, require_count, require_range
from ...model.plan import Plan
from ..base import Block
from ..checks.agreeing import subscribe
from ..checks.stalls import Watchdog, diagnose
from ..messages import BadMessage, Message, Pmt

STALL_S = 4.0
_LARGEST_RATIO_TERM = 1000


def rate_ratio(rate: float, other: float) -> Fraction:
    """`rate` over `other`, in terms that are small enough to resample by."""
    ratio = Fraction(rate / other).limit_denominator(_LARGEST_RATIO_TERM) if other > 0 else 0
    if not ratio or ratio > _LARGEST_RATIO_TERM or abs(ratio * other / rate - 1) > 1e-6:
        raise InputError(
            f"cannot resample between {other:.10g} and {rate:.10g} S/s: the rates must be in a "
            f"ratio of whole numbers up to {_LARGEST_RATIO_TERM}"
        )
    return Fraction(ratio)


def to_channel(samples: Any, rate: float, new_rate: float, offset_hz: float) -> Pmt:
    """Resamples a burst, and moves it up by `offset_hz`."""
    if rate != new_rate and len(samples):
        from scipy.signal import resample_poly  # Slow to import, and seldom needed.

        ratio = rate_ratio(new_rate, rate)
        samples = resample_poly(samples, ratio.numerator, ratio.denominator)
    mixed = samples * np.exp(2j * np.pi * offset_hz / new_rate * np.arange(len(samples)))
    return pmt.init_c32vector(len(mixed), mixed.tolist())


class PacedAir(Block):
    """Watches for a stall, and ends with its sources of PDUs, which would otherwise run on."""

    def __init__(
        self,
        name: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        plan: Plan,
        slots: int,
        stall_s: float,
        out_sig: Any = None,
    ) -> None:
        super().__init__(name, ["burst", *inputs], ["ended", *outputs], None, out_sig)
        require_count("slots", slots, 0, 2**62)
        require_range("stall_s", stall_s, 0)
        self.slots = slots
        self._plan = plan
        self._stall_s = stall_s
        self._watchdog: Watchdog | None = None

    def is_waiting(self) -> bool:
        """Whether the air needs the burst of `newest_slot` to go on."""
        raise NotImplementedError

    def samples_made(self) -> int:
        raise NotImplementedError

    def is_last(self, burst: Message) -> bool:
        """One more sensing window follows the last packet, to bring its verdict."""
        return bool(burst.get("last") or 0 < self.slots <= burst["slot"])

    def is_stale(self, burst: Message) -> bool:
        """Whether it is from before the last `unlock`."""
        return bool(burst["slot"] < self.agreed.get("first_slot", 0))

    def on_its_channel(self, burst: Message, channel: int, samples: Pmt) -> Pmt:
        """The samples at the plan's rate and on their channel, as a radio would send them."""
        plan = self._plan
        rate, mixed = burst.get("rate", plan.sample_rate), burst.get("mixed", True)
        if not 0 < rate < np.inf:
            raise BadMessage(f"'rate' is {rate}, but must be above 0")
        lasts_s = pmt.length(samples) / rate
        if round(lasts_s * plan.sample_rate) > plan.slot_samples - plan.packet_start:
            raise InputError(
                f"a burst lasts {1e3 * lasts_s:.3g} ms, but the mini-slot leaves it "
                f"{1e3 * plan.packet_samples / plan.sample_rate:.3g} ms: lengthen mini_slot_s"
            )
        if mixed and rate == plan.sample_rate:
            return samples
        values = np.array(pmt.c32vector_elements(samples), np.complex64)
        return to_channel(values, rate, plan.sample_rate, 0 if mixed else plan.offsets_hz[channel])

    def open(self) -> None:
        self._end_with_pdu_sources()
        if self._stall_s:
            # A throttle holds the loop for about a mini-slot at a time.
            patience_s = self._stall_s + 2 * self._plan.mini_slot_s
            self._watchdog = Watchdog(patience_s, self._progress, self._stalled, self._slow)
            self._watching = self.helper_thread(self._watchdog.watch)
            self._watching.start()

    def resume(self, first_slot: int) -> None:
        self._end_with_pdu_sources()

    def close(self) -> None:
        if self._watchdog:
            self._watchdog.stopping.set()
            self._watching.join()
            self._watchdog = None

    def _end_with_pdu_sources(self) -> None:
        """GNU Radio ends every block that an ending block could send to."""
        sources = []
        for link in self.run.links if self.run else ():
            if link.end.block is self:
                wiring = link.wiring
                for node in wiring.component(link.end) & set(wiring.ours()):
                    found = wiring.upstream(
                        node, "pdu", "command", follow=lambda e: not e.sink.kind
                    )
                    sources += [(n.alias, "system") for n in found if not n.kind]
        subscribe(self, self.outputs["ended"], sources)

    def _progress(self) -> object:
        if self.error or (self.run and self.run.locks) or not self.is_waiting():
            return None
        return self.newest_slot(), self.samples_made()

    def _diagnosis(self) -> str:
        for link in self.run.links if self.run else ():
            if link.end.block is self:
                return diagnose(link, self.newest_slot())
        return f"{self.name()} waits for 'burst' of mini-slot {self.newest_slot()}"

    def _slow(self, block: str) -> None:
        self.log.warn(
            f"the simulation has waited {self._stall_s:g} s, and waits on, since {block} is "
            f"still at work: {self._diagnosis()}"
        )

    def _stalled(self) -> None:
        self.fail(RunError(f"the simulation has stalled: {self._diagnosis()}"))
        if self.run:
            self.run.end()
