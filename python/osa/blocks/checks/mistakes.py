"""Mistakes in a flowgraph's wiring and settings that can be seen as it starts."""

import itertools
from collections.abc import Iterator

from ...errors import InputError
from ...link.modems import find_modem
from ..packet_size import payload_size
from .agreeing import reporting_receivers
from .links import AIRS, FORWARD_INPUTS, JUDGES, SENDERS, TRANSMITTERS, Link, Mistake
from .plan_mistakes import unlike_plans, wrong_rates, wrong_sink
from .wiring import Node, Wiring

# Each of these messages holds the keys of those before it, so it will do in their place.
_GROWING = ("detection", "occupancy", "state", "grant", "sent", "row")
# For an input, the outputs of our blocks that it can use.
_USABLE = {
    "detection": _GROWING,
    "occupancy": _GROWING[1:],
    "state": _GROWING[1:],
    "grant": ("grant",),
    "sent": ("sent",),
    "burst": ("burst",),
    "outcome": ("outcome",),
    "truth": ("truth",),
    "stranger": ("stranger",),
}
_KNOWN_OUTPUTS = {*_GROWING, *_USABLE, "pdu", "tune", "acknowledged", "failed", "frame"}


def find_mistakes(wiring: Wiring, links: list[Link]) -> list[Mistake]:
    checks = (
        unlike_plans,
        wrong_sink,
        _doubled,
        _air,
        _length,
        _radio,
        _modems,
        _packets,
        _verdicts,
        _repeatable,
    )
    found = [*_crossed_ports(wiring), *wrong_rates(wiring)]
    found += [mistake for link in links for check in checks for mistake in check(link)]
    return list(dict.fromkeys(found))


def _crossed_ports(wiring: Wiring) -> Iterator[Mistake]:
    for source, output, sink, port in wiring.edges:
        ours = source.kind and sink.kind and output in _KNOWN_OUTPUTS
        # A decider counts the ages itself if they are missing.
        usable = _GROWING if (sink.kind, port) == ("decider", "occupancy") else _USABLE.get(port)
        if ours and usable and output not in usable:
            yield Mistake(
                f"{source}'s '{output}' is joined to {sink}'s '{port}', "
                f"which needs an output named '{usable[0]}'"
            )


def _doubled(link: Link) -> Iterator[Mistake]:
    for node in (link.end, *link.chain):
        edges = [edge for edge in link.wiring.into(node, *FORWARD_INPUTS) if edge.source.kind]
        if node.kind and len(edges) > 1:
            sources = " and ".join(f"{edge.source}'s '{edge.output}'" for edge in edges)
            yield Mistake(f"{node} would get every mini-slot twice, from {sources}: keep one")


def _length(link: Link) -> Iterator[Mistake]:
    if link.is_simulated and not link.end.block.slots:
        for node in (*link.parts(*TRANSMITTERS), *link.monitors()):
            if node.settings.get("slots"):
                yield Mistake(
                    f"{node} has a length, but the run ends only if {link.end} has one", fatal=False
                )


def _radio(link: Link) -> Iterator[Mistake]:
    if not link.is_on_radio:
        return
    for power in link.parts("channel_power"):
        if not (power.settings["live"] or link.wiring.is_behind_radio(power)):
            yield Mistake(
                f"bursts go to a radio, but {power} does not seem to sense with one. If it does, "
                "use a channel_power with live ('Behind a radio') turned on"
            )
    if link.chain and not link.wiring.out_of(link.end, "sent"):
        yield Mistake(
            f"{link.end}'s 'sent' is not joined to anything, so bursts that were too late to "
            "leave will be taken for fading",
            fatal=False,
        )


def _air(link: Link) -> Iterator[Mistake]:
    wiring, air = link.wiring, link.end
    if air.kind in TRANSMITTERS and not wiring.out_of(air, "burst"):
        for other in wiring.ours(*AIRS, "feeder"):
            if other.settings.get("lockstep", True) and not wiring.into(other, "burst"):
                yield Mistake(
                    f"{other} waits for 'burst', but nothing is joined to that input: "
                    f"join {air}'s 'burst' to it"
                )
    if air.kind not in AIRS or not link.chain:
        return
    if not link.is_simulated:
        yield Mistake(
            f"{air} does not wait for the transmitter, so it cannot carry the bursts that are "
            "joined to it: turn its lockstep ('Wait for the transmitter') on"
        )
    for power in link.parts("channel_power") if link.is_simulated else ():
        # A source that the sensor shares with the receiver is held back by that.
        paced = (wiring.stream_sources(node) for node in link.receivers() if link.hears_air(node))
        shared = set(wiring.stream_sources(power)) & set(itertools.chain.from_iterable(paced))
        if link.receivers() and not (link.hears_air(power) or shared):
            yield Mistake(
                f"the samples at {power} do not stem from {air}, so sensing would run ahead of "
                "the link: sense the same air that the bursts go into"
            )
    for receiver in link.receivers():
        origin = wiring.stream_origin(receiver)
        if origin and origin.source.kind == "air_source" and origin.output == "0":
            yield Mistake(
                f"{receiver} is joined to {origin.source}'s 'sensor' output, where nothing fades: "
                "the outputs are swapped. Sense with the first, and receive with the second"
            )
    for receiver in reporting_receivers(link):
        if receiver.kind == "burst_receiver":
            try:
                find_modem(receiver.settings["modem"]).receive(receiver.settings["plan"], True)
            except InputError as error:
                yield Mistake(str(error))


def _modem(node: Node) -> str:
    return str(node.settings.get("modem", "stock"))


def _modems(link: Link) -> Iterator[Mistake]:
    senders = link.parts(*TRANSMITTERS, "fast_gate")
    for sender, receiver in itertools.product(senders, link.receivers()):
        pairs = {"modem": (_modem(sender), _modem(receiver))}
        if _modem(sender) == _modem(receiver) == "stock":
            pairs["modem_rate"] = sender.settings["modem_rate"], receiver.settings["modem_rate"]
        # A server, or a block of the user's, can change the address as the link runs.
        fixed = all(node.kind for node in link.chain) and not link.wiring.into(receiver, "link")
        if fixed and not link.parts("spectrum_client"):
            pairs["link_id"] = sender.settings["link_id"], receiver.settings["link_id"]
        for name, (sent, expected) in pairs.items():
            if sent != expected:
                yield Mistake(
                    f"{sender} has {name} = {sent!r}, but {receiver} has {expected!r}, "
                    "and would receive nothing: make them the same"
                )


def _packets(link: Link) -> Iterator[Mistake]:
    for sender, transmitter in itertools.product(link.parts(*SENDERS), link.parts(*TRANSMITTERS)):
        given = sender.settings
        size = payload_size(given["plan"], given["payload_bytes"], given["modem"])
        if size > transmitter.block.payload_bytes:
            yield Mistake(
                f"{sender} makes packets of {size} bytes, but those of {transmitter} hold "
                f"{transmitter.block.payload_bytes}: give them the same payload_bytes and modem"
            )
        if link.wiring.into(transmitter, "pdu"):
            yield Mistake(
                f"{sender} fills every grant, so the PDUs that are joined to {transmitter} "
                "will never be sent"
            )
    if not link.receivers():
        return
    ends = {node.kind for node in link.feedback()}
    for sender in link.parts("file_sender"):
        if "file_receiver" not in ends and "" not in ends:
            yield Mistake(
                f"{sender} gets no acknowledgements: lead 'outcome' through a file_receiver"
            )
    for end in (node for node in link.feedback() if node.kind == "pdu_receiver"):
        if not link.parts("pdu_sender", "udp_sender") and link.wiring.out_of(end, "pdu"):
            yield Mistake(f"{end} gives only PDUs that a pdu_sender has sent", fatal=False)


def _verdicts(link: Link) -> Iterator[Mistake]:
    wiring = link.wiring
    if link.end.kind in TRANSMITTERS or not link.chain:
        return
    judges = link.parts(*JUDGES)
    if link.parts("scheduler") and not judges:
        yield Mistake(
            "no packet will get a verdict, so none will count as delivered or be sent again: "
            "put a fading_estimator between the occupancy_tracker and the scheduler",
            fatal=bool(link.parts(*SENDERS)),
        )
    for judge in judges:
        for port, source in (("sent", "transmitter"), ("outcome", "receiver")):
            joined = [edge.source for edge in wiring.into(judge, port)]
            if all(node.kind == "feeder" for node in joined):
                yield Mistake(
                    f"{judge} waits for '{port}', and no packet can count as delivered without "
                    f"it: join the {source}'s '{port}' to that input",
                    fatal=link.is_simulated,
                )


def _repeatable(link: Link) -> Iterator[Mistake]:
    if not link.is_simulated or reporting_receivers(link):
        return
    for judge in link.parts(*JUDGES):
        if link.wiring.into(judge, "outcome") and not judge.settings["lockstep"]:
            yield Mistake(
                f"{judge} cannot tell when the receiver has heard a mini-slot, so results will "
                "vary with the machine's load. Have the blocks on the way to its 'outcome' send "
                "or pass on 'heard', and turn its lockstep on",
                fatal=False,
            )
