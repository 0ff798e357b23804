"""The sizes of the built-in QPSK modems, whose signal processing is in lib/modem."""

import bisect
import math
from typing import Any

from ..errors import InputError
from ..model.plan import Plan
from .modem import MAX_PAYLOAD_BYTES, Modulator

_PLAIN_PREAMBLE_SYMBOLS = 48
_CODED_PREAMBLE_SYMBOLS = 64
_CODE_TAIL_BITS = 6
_SYMBOLS_BETWEEN_PILOTS = 15
_PULSE_SYMBOLS = 8
_HEADER_BYTES = 12
_CRC_BYTES = 4
# From the end of a burst until the receiver has reported it.
_LATENCY_SYMBOLS = 64
# The receiver brings every channel down to this many samples per symbol.
_RECEIVER_SAMPLES_PER_SYMBOL = 4


def samples_per_symbol(plan: Plan) -> int:
    """At the plan's rate. A burst then fills at most 56% of a channel, which leaves the rest for
    carrier offset."""
    decimation = math.ceil(0.6 * plan.sample_rate / plan.spacing_hz - 1e-9)
    return _RECEIVER_SAMPLES_PER_SYMBOL * decimation


class _QpskModem:
    """Root-raised-cosine QPSK. `Modem` documents the methods."""

    coded: bool

    def symbols(self, payload_bytes: int) -> int:
        """The symbols of a burst, the preamble included."""
        raise NotImplementedError

    def airtime(self, plan: Plan, payload_bytes: int) -> int:
        return (self.symbols(payload_bytes) + _PULSE_SYMBOLS) * samples_per_symbol(plan)

    def capacity(self, plan: Plan) -> int:
        sizes = range(1, MAX_PAYLOAD_BYTES + 1)
        return bisect.bisect(sizes, plan.packet_samples, key=lambda size: self.airtime(plan, size))

    def modulate(self, plan: Plan, oversampling: int = 1) -> Modulator:
        from .. import _native

        modulator: Modulator = _native.modulator(
            samples_per_symbol(plan) * oversampling, self.coded
        )
        return modulator

    def receive(self, plan: Plan, lockstep: bool = False) -> dict[str, Any]:
        latency = _LATENCY_SYMBOLS * samples_per_symbol(plan)
        if lockstep and plan.slot_samples - plan.packet_samples < latency:
            raise InputError(
                "the receiver needs sense_s, turnaround_s and guard_s to add up to "
                f"{latency / plan.sample_rate:.3g} s or more"
            )
        return {
            "frequencies": (plan.offsets_hz / plan.sample_rate).tolist(),
            "spacing": plan.spacing_hz / plan.sample_rate,
            "decimation": samples_per_symbol(plan) // _RECEIVER_SAMPLES_PER_SYMBOL,
            "slot_samples": plan.slot_samples if lockstep else 0,
            "packet_end": plan.packet_end,
            "coded": self.coded,
        }


class PlainModem(_QpskModem):
    """Two bits to a symbol, with no correction of errors."""

    coded = False
    threshold_db = 6.3

    def symbols(self, payload_bytes: int) -> int:
        return _PLAIN_PREAMBLE_SYMBOLS + 4 * (_HEADER_BYTES + payload_bytes + _CRC_BYTES)


class CodedModem(_QpskModem):
    """One bit to a symbol through a convolutional code, with pilots and an equaliser."""

    coded = True
    threshold_db = -1.8

    def symbols(self, payload_bytes: int) -> int:
        # The header and the rest are a block of the code each.
        code = 8 * (_HEADER_BYTES + payload_bytes + _CRC_BYTES) + 2 * _CODE_TAIL_BITS
        return _CODED_PREAMBLE_SYMBOLS + code + code // _SYMBOLS_BETWEEN_PILOTS
