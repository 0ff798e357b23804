"""The settings that follow from how blocks are joined, so that the user need not repeat them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pmt

from .links import JUDGES, Link
from .wiring import Node, Wiring

Agreed = dict[Node, dict[str, Any]]
_HEARD = pmt.intern("heard")


def reporting_receivers(link: Link) -> list[Node]:
    """The receivers that can tell the link when a mini-slot has been heard to its end.

    A block of the user's may not expect `heard`, so it goes through one only if that is asked for.
    """
    if not link.is_simulated:
        return []
    asked = any(judge.settings["lockstep"] for judge in link.parts(*JUDGES))
    return [node for node in link.receivers(only_ours=not asked) if link.hears_air(node)]


def agree(wiring: Wiring, links: list[Link]) -> Agreed:
    """For each block, the settings that replace or add to its own."""
    agreed: Agreed = defaultdict(dict)
    sending = {power for link in links if link.is_on_radio for power in link.chain}
    for power in wiring.ours("channel_power"):
        # A hierarchical block has no such setting to keep to.
        if wiring.is_behind_radio(power) and (power in sending or "owner" in power.settings):
            agreed[power]["live"] = True
    for link in links:
        for power in link.parts("channel_power") if link.is_simulated else ():
            agreed[power]["live"] = False
        for transmitter in link.parts("modem_transmitter"):
            agreed[transmitter]["simulated"] = link.is_simulated
        _agree_lockstep(link, agreed)
        for monitor in link.monitors():
            agreed[monitor]["simulated"] = bool(wiring.into(monitor, "truth"))
            if link.is_simulated and not monitor.settings["slots"]:
                agreed[monitor]["slots"] = link.end.block.slots
    return agreed


def _agree_lockstep(link: Link, agreed: Agreed) -> None:
    receivers = reporting_receivers(link)
    for judge in link.parts(*JUDGES):
        if receivers or link.is_on_radio:
            agreed[judge]["lockstep"] = bool(receivers)
    path = {*link.feedback(), *link.parts(*JUDGES)}
    for receiver in receivers:
        edges = link.wiring.out_of(receiver, "outcome")
        agreed[receiver]["listeners"] = [(e.sink.alias, e.input) for e in edges if e.sink in path]


def subscribe(block: Any, port: Any, listeners: list[tuple[str, str]]) -> None:
    """Makes these inputs, each a block's alias and a port, the only ones that `port` sends to."""
    earlier = block.message_subscribers(port)
    for index in range(pmt.length(earlier)):
        block.message_port_unsub(port, pmt.nth(index, earlier))
    for alias, name in listeners:
        block.message_port_sub(port, pmt.cons(pmt.intern(alias), pmt.intern(name)))


def prepare_native(node: Node, agreed: Mapping[str, Any], first_slot: int) -> None:
    """The blocks that are written in C++ cannot ask for what was agreed, so they are told."""
    if node.kind in ("channel_power", "fast_gate"):
        node.block._prepare(agreed.get("live", node.settings["live"]), first_slot)
    elif node.kind == "burst_receiver":
        listeners = agreed.get("listeners", [])
        reports = listeners or node.settings["lockstep"]
        node.block._prepare(node.settings["plan"].slot_samples if reports else 0, first_slot)
        subscribe(node.block, _HEARD, listeners)
