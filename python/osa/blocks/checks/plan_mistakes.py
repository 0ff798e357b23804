"""Blocks and radios that do not keep to one plan, as seen when a flowgraph starts."""

from collections.abc import Iterator
from typing import NamedTuple

from ...model.plan import Plan
from .agreeing import reporting_receivers
from .links import AIRS, RECEIVERS, TRANSMITTERS, Link, Mistake
from .wiring import Node, Wiring

# The blocks that touch samples. The others use little of a plan but its number of channels.
_SAMPLING = (*AIRS, *TRANSMITTERS, "feeder", "channel_power", "energy_detector", "fast_detector")
_LAYOUT = ("sample_rate", "spacing_hz", "slot_samples", "packet_start")
_DESCRIBED = ("sample_rate", "spacing_hz", "mini_slot_s", "sense_s", "turnaround_s", "center_hz")
_RATE_TOLERANCE = 1e-3
# Slow motion is of use in a display. Companion's default rate is far slower than this.
_SLOWEST_THROTTLE = 12


def _other_plan(node: Node, other: Node, field: str, fatal: bool = True) -> Mistake:
    ours, theirs = (getattr(n.settings["plan"], field) for n in (node, other))
    return Mistake(
        f"{node} has a plan with {field} = {ours}, but {other} has one with {theirs}: "
        "give them the same Plan",
        fatal,
    )


def _differing(first: Plan, second: Plan, fields: tuple[str, ...]) -> list[str]:
    return [name for name in fields if getattr(first, name) != getattr(second, name)]


class _Tuning(NamedTuple):
    """A radio's sample rate and centre frequency."""

    rate: float
    hz: float


def _tuning(node: Node) -> _Tuning | None:
    """Of a UHD or Soapy block, if it is one and can be asked."""
    radio = node.block if node.is_radio else None
    if hasattr(radio, "get_samp_rate"):
        return _Tuning(node.block.get_samp_rate(), node.block.get_center_freq(0))
    if hasattr(radio, "get_frequency"):
        return _Tuning(node.block.get_sample_rate(0), node.block.get_frequency(0))
    return None


def wrong_rates(wiring: Wiring) -> Iterator[Mistake]:
    """Samples that reach a sensor or a receiver at another rate than its plan's."""
    for node in wiring.ours("channel_power", "fast_gate", *RECEIVERS):
        origin = wiring.stream_origin(node)
        if origin and origin.source.kind in ("air_source", "burst_stream"):
            plans = node.settings["plan"], origin.source.settings["plan"]
            if _differing(*plans, ("sample_rate",)):
                yield _other_plan(node, origin.source, "sample_rate")
        elif origin and (tuning := _tuning(origin.source)):
            yield from _unlike_radio(node, origin.source, tuning.rate)
        for source in wiring.stream_sources(node) if origin else ():
            if source.alias.startswith("throttle") and source.block is not None:
                rate, wanted = source.block.sample_rate(), node.settings["plan"].sample_rate
                if rate < wanted / _SLOWEST_THROTTLE:
                    yield Mistake(
                        f"{source} passes {rate:.10g} S/s, but {node} needs {wanted:.10g} for real "
                        "time: give it the plan's sample_rate",
                        fatal=False,
                    )


def _unlike_radio(node: Node, radio: Node, rate: float) -> Iterator[Mistake]:
    wanted = node.settings["plan"].sample_rate
    if abs(rate / wanted - 1) > _RATE_TOLERANCE:
        yield Mistake(
            f"{radio} runs at {rate:.10g} S/s, but {node} has a plan with sample_rate = "
            f"{wanted:.10g}, so its channels would lie elsewhere: give the radio the plan's rate"
        )


def wrong_sink(link: Link) -> Iterator[Mistake]:
    """A USRP that would send at another rate, or on another band, than is sensed."""
    wiring = link.wiring
    streams = [link.end, *(edge.source for edge in wiring.into(link.end, "handed"))]
    for sink in (edge.sink for source in streams for edge in wiring.out_of(source, "0")):
        if not (sink.alias.startswith("usrp") and (sending := _tuning(sink))):
            continue
        yield from _unlike_radio(link.end, sink, sending.rate)
        plan = link.end.settings["plan"]
        for power in link.parts("channel_power", "fast_gate"):
            origin = wiring.stream_origin(power)
            sensing = origin and _tuning(origin.source)
            if sensing and abs(sensing.hz - sending.hz) > plan.sample_rate / 2:
                yield Mistake(
                    f"{sink} is tuned to {sending.hz:.10g} Hz, the sensor to {sensing.hz:.10g}: "
                    "unless a converter makes up for that, it sends where nothing is sensed",
                    fatal=False,
                )


def unlike_plans(link: Link) -> Iterator[Mistake]:
    receivers, reporting = link.receivers(), reporting_receivers(link)
    plan = link.end.settings["plan"]
    for node in (*link.chain, *receivers, *link.monitors()):
        theirs = node.settings.get("plan", plan)
        if theirs.channels != plan.channels:
            yield _other_plan(node, link.end, "channels")
        elif node in receivers and node not in reporting:
            # It may have a radio, and so a rate, of its own.
            if theirs.spacing_hz != plan.spacing_hz:
                yield _other_plan(node, link.end, "spacing_hz")
        elif fields := _differing(theirs, plan, _DESCRIBED):
            sampling = node.kind in _SAMPLING or node in receivers
            fatal = sampling and bool(_differing(theirs, plan, _LAYOUT))
            yield _other_plan(node, link.end, fields[0], fatal)
