"""Finds the links in a flowgraph: which sensor, decider, modem and air belong together."""

from dataclasses import dataclass
from typing import NamedTuple

from .wiring import Edge, Node, Wiring

AIRS = ("channel_simulator", "burst_stream")
TRANSMITTERS = ("burst_transmitter", "modem_transmitter")
RECEIVERS = ("burst_receiver", "modem_receiver")
# The blocks that give packets their verdicts in this process.
JUDGES = ("fading_estimator", "decider")
SENDERS = ("pdu_sender", "udp_sender", "file_sender")
# A mini-slot travels from the detector to the air by inputs of these names.
FORWARD_INPUTS = ("detection", "occupancy", "state", "grant", "burst")


class Mistake(NamedTuple):
    """One that is `fatal` ends the flowgraph: it would hang, or give wrong results."""

    text: str
    fatal: bool = True


def _is_forward(edge: Edge) -> bool:
    if edge.is_stream:
        return edge.sink.kind == "energy_detector"
    return edge.input in FORWARD_INPUTS or not edge.sink.kind


def _is_feedback(edge: Edge) -> bool:
    return not edge.is_stream and (edge.input == "outcome" or not edge.sink.kind)


def _is_our_feedback(edge: Edge) -> bool:
    return edge.input == "outcome" and bool(edge.sink.kind)


@dataclass(frozen=True)
class Link:
    """One transmitter's loop. `end` is where its bursts go: a simulated air, a radio's feeder or a
    fast gate, or else the transmitter itself. `chain` holds the blocks before it, nearest first."""

    wiring: Wiring
    end: Node
    chain: tuple[Node, ...]

    def parts(self, *kinds: str) -> list[Node]:
        return [node for node in (self.end, *self.chain) if node.kind in kinds]

    @property
    def is_simulated(self) -> bool:
        """Whether the air waits for this link in every mini-slot."""
        return self.end.kind in AIRS and bool(self.end.settings.get("lockstep", True))

    def hears_air(self, node: Node) -> bool:
        """Whether the samples at `node` stem from the link's air."""
        sources = {self.end, *(edge.source for edge in self.wiring.into(self.end, "drained"))}
        return not sources.isdisjoint(self.wiring.stream_sources(node))

    @property
    def is_on_radio(self) -> bool:
        return self.end.kind == "feeder"

    def feedback(self, only_ours: bool = False) -> list[Node]:
        """The blocks by which outcomes reach the link. With `only_ours`, none that lie behind a
        block of the user's."""
        follow = _is_our_feedback if only_ours else _is_feedback
        judges = self.parts(*JUDGES, "fast_scheduler")
        return [n for j in judges for n in self.wiring.upstream(j, "outcome", follow=follow)]

    def receivers(self, only_ours: bool = False) -> list[Node]:
        return [node for node in self.feedback(only_ours) if node.kind in RECEIVERS]

    def monitors(self) -> list[Node]:
        """Those that are told what this link's transmitter did."""
        sinks = (e.sink for node in self.chain for e in self.wiring.out_of(node, "sent"))
        own = (edge.sink for edge in self.wiring.out_of(self.end, "sent"))
        return list(dict.fromkeys(n for n in (*sinks, *own) if n.kind == "link_monitor"))


def find_links(wiring: Wiring) -> list[Link]:
    def link_to(end: Node, *ports: str) -> Link:
        return Link(wiring, end, tuple(wiring.upstream(end, *ports, follow=_is_forward)))

    links = [link_to(end, "burst") for end in wiring.ours(*AIRS, "feeder")]
    links += [link_to(gate, "schedule", "grant") for gate in wiring.ours("fast_gate")]
    placed = {node for link in links for node in link.chain}
    loose = (node for node in wiring.ours(*TRANSMITTERS) if node not in placed)
    return links + [link_to(transmitter, "grant") for transmitter in loose]
