"""The timing that each radio can keep."""

import dataclasses
import math
from dataclasses import dataclass

from ..blocks.packet_size import burst_samples
from ..errors import InputError, require_range
from ..formats.settings import Scenario
from ..formats.tables.band import Timing
from ..formats.tables.radio import TRANSPORT_S, Radio
from ..model.plan import GUARD_SHARE, SENSE_SHARE, TURNAROUND_SHARE, Plan
from . import tuning

RADIOS = {"usrp": "USRP", "hackrf": "HackRF"}
HACKRF_BUFFER_SAMPLES = 131_072
# A buffer waits for the next USB transfer, and then behind the four in flight.
HACKRF_QUEUED_BUFFERS = 5
HACKRF_RATES = (2e6, 20e6)
_HACKRF_BEST_RATE = 8e6
# The rates that a scenario without one is given. A B2xx, an N2xx and an X3xx make each of the
# USRP's, the last two by an even decimation, without which their filters droop. SoapyHackRF
# offers only whole MS/s.
_COMMON_RATES = {
    "usrp": [100e6 / n for n in (500, 400, 250, 200, 100, 80, 50, 40, 20, 16, 10, 8, 4)],
    "hackrf": [1e6 * n for n in range(1, 21)],
}
# What a B2xx's default frame holds.
USRP_PACKET_SAMPLES = 2040
_LEAST_PACKET_SAMPLES, _SHORT_PACKET_SAMPLES = 100, 360
# The least that the host needs of the turnaround: with Python in it, and without.
_HOST_S = 2e-3
NATIVE_HOST_S = 2e-4
_SHORTEST_PAYLOAD = 32


@dataclass(frozen=True)
class Needs:
    """The least that a radio needs of a mini-slot."""

    radio: str
    turnaround_s: float
    guard_s: float
    # The part of the turnaround that comes after the host has handed a burst over.
    lead_s: float = 0

    def check(self, plan: Plan) -> None:
        parts = (
            plan.sense_samples,
            plan.packet_start - plan.sense_samples,
            plan.slot_samples - plan.packet_end,
        )
        sense_s, turnaround_s, guard_s = (part / plan.sample_rate for part in parts)
        self.check_parts(plan, plan.mini_slot_s, sense_s, turnaround_s, guard_s)

    def check_parts(
        self,
        band: Plan,
        mini_slot_s: float,
        sense_s: float,
        turnaround_s: float,
        guard_s: float,
        modem: str = "plain",
    ) -> None:
        """Refuses, with timing that would work, parts that are too short on this `band`."""
        packet_s = _shortest_packet_s(band, modem)
        parts = {
            "turnaround_s": (turnaround_s, self.turnaround_s),
            "guard_s": (guard_s, self.guard_s),
            "mini_slot_s": (mini_slot_s, sense_s + turnaround_s + guard_s + packet_s),
        }
        for name, (given, least) in parts.items():
            if given < least - 1 / band.sample_rate:
                waits = [_up(sense_s), _up(max(turnaround_s, self.turnaround_s))]
                waits.append(_up(max(guard_s, self.guard_s)))
                whole = _up(max(mini_slot_s, 1.5 * sum(waits) + packet_s))
                raise InputError(
                    f"[timing]: a {RADIOS[self.radio]} cannot keep {name} = {given:.3g}, and needs "
                    f"{least:.3g} or more. This would work: mini_slot_s = {whole:g}, "
                    "sense_s = {:g}, turnaround_s = {:g}, guard_s = {:g}".format(*waits)
                )


def _shortest_packet_s(band: Plan, modem: str) -> float:
    return burst_samples(band, _SHORTEST_PAYLOAD, modem) / band.sample_rate


def _up(seconds: float) -> float:
    """Rounded up to a tenth of a millisecond."""
    return math.ceil(seconds * 1e4 - 1e-6) / 1e4


def usrp_needs(rate: float, retune_s: float) -> Needs:
    """`retune_s` is 0 for digital hopping."""
    lead_s = TRANSPORT_S + retune_s
    return Needs("usrp", USRP_PACKET_SAMPLES / rate + _HOST_S + lead_s, 2e-4, lead_s)


def packet_samples(plan: Plan) -> int:
    """How many samples a native gate's sensor should put in a packet.

    Each packet wakes two threads, so they are long, and the sensing window ends with one. Where the
    plan does not allow that, they are short instead.
    """
    common = math.gcd(plan.slot_samples, plan.sense_samples)
    sizes = range(USRP_PACKET_SAMPLES, _LEAST_PACKET_SAMPLES - 1, -1)
    return next((size for size in sizes if common % size == 0), _SHORT_PACKET_SAMPLES)


def native_needs(plan: Plan, transport_s: float, retune_s: float) -> Needs:
    """Of a USRP with the native gate. The guard covers the delay of the device's filters."""
    rate, packet = plan.sample_rate, packet_samples(plan)
    aligned = plan.slot_samples % packet == plan.sense_samples % packet == 0
    lead_s = transport_s + retune_s
    turnaround_s = (0 if aligned else packet / rate) + NATIVE_HOST_S + lead_s
    return Needs("usrp", turnaround_s, min(200 / rate, 2e-4), lead_s)


def hackrf_needs(rate: float, retune_s: float, oversampling: int) -> Needs:
    """Without timestamps a burst leaves when the queue lets it, so the guard must cover that."""
    require_range(
        "a HackRF's sample_rate times tx_oversampling", rate * oversampling, *HACKRF_RATES
    )
    queue_s = HACKRF_QUEUED_BUFFERS * HACKRF_BUFFER_SAMPLES / (rate * oversampling)
    return Needs(
        "hackrf", HACKRF_BUFFER_SAMPLES / rate + 5 * _HOST_S, queue_s + retune_s + 5 * _HOST_S
    )


def _needs(radio: str, plan: Plan, settings: Radio) -> Needs:
    rate = plan.sample_rate
    retune_s = settings.retune_s if settings.hopping == "rf" else 0
    if settings.gate == "native":
        if radio != "usrp":
            raise InputError('[radio]: gate = "native" needs timed bursts, which only a USRP has')
        return native_needs(plan, settings.transport_s, retune_s)
    if radio == "hackrf":
        return hackrf_needs(rate, retune_s, settings.tx_oversampling or 1)
    return usrp_needs(rate, retune_s)


def advised_turnaround_s(scenario: Scenario, radio: str, measured_s: float) -> float:
    """Half as much again as was measured, and what the radio needs beyond the host."""
    needs = _needs(radio, scenario.plan(), scenario.radio)
    return _up(max(1.5 * measured_s + needs.lead_s, needs.turnaround_s))


def _with_rate(scenario: Scenario, radio: str) -> Scenario:
    """Raises a rate that only follows from the channels to one that the radio can make."""
    if scenario.band.sample_rate:
        return scenario
    least = dataclasses.replace(scenario, timing=Timing()).plan().sample_rate
    rate = next((rate for rate in _COMMON_RATES[radio] if rate >= least), least)
    return dataclasses.replace(scenario, band=dataclasses.replace(scenario.band, sample_rate=rate))


def _hackrf_oversampling(band: Plan, settings: Radio) -> int:
    """The least that reaches 8 MS/s in whole MS/s and, if any can, moves the carrier away."""
    whole = [
        factor
        for factor in range(1, 33)
        if HACKRF_RATES[0] <= factor * band.sample_rate <= HACKRF_RATES[1]
        and factor * band.sample_rate % 1e6 == 0
    ]
    if not whole:
        raise InputError(
            f"[band]: a HackRF runs at whole MS/s from 2 to 20, and none is a multiple of "
            f"sample_rate = {band.sample_rate:.10g}"
        )
    fast = [n for n in whole if n * band.sample_rate >= _HACKRF_BEST_RATE] or whole[-1:]
    retune, given = settings.hopping == "rf", settings.lo_offset_hz
    offsets = tuning.clear_offsets(band, retune) if given is None else (given,)
    clear = (n for hz in offsets for n in fast if tuning.hackrf_reaches(band, retune, hz, n))
    return next(clear, fast[0])


def fit_timing(scenario: Scenario, radio: str) -> Scenario:
    """Fills in the timing that the scenario leaves open, and refuses what the radio cannot keep."""
    timing, settings, modem = scenario.timing, scenario.radio, scenario.link.modem
    with scenario.naming_errors():
        scenario = _with_rate(scenario, radio)
        band = dataclasses.replace(scenario, timing=Timing()).plan()
        oversampling = settings.tx_oversampling or 1
        if radio == "hackrf" and not settings.tx_oversampling:
            oversampling = _hackrf_oversampling(band, settings)
        if radio != "hackrf" and oversampling > 1:
            raise InputError("[radio]: tx_oversampling is for a HackRF")
        settings = dataclasses.replace(settings, tx_oversampling=oversampling)
        if radio == "hackrf":
            lo_offset_hz = tuning.choose_lo_offset(band, settings, radio)
            tuning.require_reach(band, settings.hopping == "rf", lo_offset_hz, oversampling)
        sensing = Timing(timing.mini_slot_s, sense_s=timing.sense_s, turnaround_s=0, guard_s=0)
        native = settings.gate == "native"
        needs = _needs(
            radio,
            dataclasses.replace(scenario, timing=sensing).plan() if native else band,
            settings,
        )
        parts = {
            name: max(share * timing.mini_slot_s, least) if given is None else given
            for name, given, share, least in (
                ("sense_s", timing.sense_s, SENSE_SHARE, 0),
                ("turnaround_s", timing.turnaround_s, TURNAROUND_SHARE, _up(needs.turnaround_s)),
                ("guard_s", timing.guard_s, GUARD_SHARE, _up(needs.guard_s)),
            )
        }
        if timing.turnaround_s is None:
            # The least is enough only on a fast, idle host, so allow more where there is room.
            spare_s = timing.mini_slot_s - sum(parts.values()) - _shortest_packet_s(band, modem)
            wanted_s = needs.turnaround_s + 2 * _HOST_S - parts["turnaround_s"]
            parts["turnaround_s"] += max(min(wanted_s, spare_s - 1e-4), 0)
        needs.check_parts(band, timing.mini_slot_s, **parts, modem=modem)
    return dataclasses.replace(
        scenario,
        timing=Timing(timing.mini_slot_s, timing.mini_slots, **parts),
        radio=settings,
    )
