"""Which block is joined to which in a flowgraph, with its hierarchy flattened."""

import re
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnuradio import gr

# Stock blocks that pass samples on unchanged. A block's alias starts with its name.
_TRANSPARENT = ("throttle", "copy", "head", "tag_gate")
# Those of gr-uhd, gr-soapy and gr-osmosdr.
_RADIOS = re.compile(
    r"(usrp_|gr uhd usrp )?(source|sink)\d+|(rtl|hackrf|airspy|bladerf|soapy)_source_c\d+"
)

_enrolled: "weakref.WeakKeyDictionary[Any, tuple[str, dict[str, Any]]]" = (
    weakref.WeakKeyDictionary()
)


def enrol(block: Any, kind: str, **settings: Any) -> None:
    """Makes one of our blocks known, with the settings that other blocks must agree with."""
    _enrolled[block] = kind, settings


def adopt(block: Any, owner: str) -> None:
    """Has messages call `block` by the name of the hierarchical block that holds it."""
    if block in _enrolled:
        _enrolled[block][1]["owner"] = owner


@dataclass(eq=False)
class Node:
    """A block of the flowgraph. One that is not ours has no `kind`, and maybe no `block`."""

    alias: str
    kind: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    held: Callable[[], Any] = lambda: None

    @property
    def block(self) -> Any:
        return self.held()

    @property
    def is_radio(self) -> bool:
        return not self.kind and _RADIOS.fullmatch(self.alias) is not None

    def __str__(self) -> str:
        """As the user knows it: a part goes by the name of its hierarchical block."""
        return self.settings.get("owner") or self.kind or self.alias


class Edge(NamedTuple):
    """A connection. A stream's ports are numbers, as text."""

    source: Node
    output: str
    sink: Node
    input: str

    @property
    def is_stream(self) -> bool:
        return self.output.isdecimal()


class Wiring:
    """The connections of `top`, which must be starting or running."""

    def __init__(self, top: Any) -> None:
        self._nodes: dict[str, Node] = {}
        lines = (top.edge_list() + top.msg_edge_list()).splitlines()
        self.edges = [self._edge(line) for line in lines if "->" in line]
        for reference in _enrolled.keyrefs():
            block = reference()
            if block is not None and (node := self._nodes.get(block.alias())):
                node.kind, node.settings = _enrolled[block]
                node.held = reference
        # Companion keeps every block as an attribute of the flowgraph.
        for block in list(vars(top).values()):
            if isinstance(block, gr.gr_python.basic_block):
                node = self._nodes.get(block.alias())
                if node and not node.kind:
                    node.held = weakref.ref(block)

    def _edge(self, line: str) -> Edge:
        (source, _, output), (sink, _, port) = (
            end.rpartition(":") for end in line.split("->", maxsplit=1)
        )
        return Edge(self._node(source), output, self._node(sink), port)

    def _node(self, alias: str) -> Node:
        return self._nodes.setdefault(alias, Node(alias))

    def find(self, block: Any) -> Node | None:
        return self._nodes.get(block.alias())

    def ours(self, *kinds: str) -> list[Node]:
        """Our blocks of these kinds, or of any."""
        return [n for n in self._nodes.values() if n.kind and (not kinds or n.kind in kinds)]

    def into(self, node: Node, *ports: str) -> list[Edge]:
        """The edges that end at these inputs of `node`, or at any."""
        return [e for e in self.edges if e.sink is node and (not ports or e.input in ports)]

    def out_of(self, node: Node, *ports: str) -> list[Edge]:
        """The edges that begin at these outputs of `node`, or at any."""
        return [e for e in self.edges if e.source is node and (not ports or e.output in ports)]

    def upstream(self, node: Node, *ports: str, follow: Callable[[Edge], bool]) -> Iterator[Node]:
        """The blocks that feed these inputs of `node`, nearest first, and further back by the
        edges that `follow` accepts."""
        waiting = [edge.source for edge in self.into(node, *ports)]
        seen = {node}
        while waiting:
            if (found := waiting.pop(0)) not in seen:
                seen.add(found)
                yield found
                waiting += [edge.source for edge in self.into(found) if follow(edge)]

    def component(self, node: Node) -> set[Node]:
        """Every block that is joined to `node`, however indirectly."""
        found = {node}
        while new := {
            end
            for edge in self.edges
            if (edge.source in found) != (edge.sink in found)
            for end in (edge.source, edge.sink)
        }:
            found |= new
        return found

    def stream_sources(self, node: Node) -> list[Node]:
        """Every block whose samples reach `node`."""
        return list(self.upstream(node, "0", follow=lambda edge: edge.is_stream))

    def is_behind_radio(self, node: Node) -> bool:
        return any(source.is_radio for source in self.stream_sources(node))

    def stream_origin(self, node: Node) -> Edge | None:
        """The output whose samples reach the first input of `node` unchanged."""
        for edge in self.into(node, "0"):
            if edge.source.alias.startswith(_TRANSPARENT):
                return self.stream_origin(edge.source)
            return edge
        return None
