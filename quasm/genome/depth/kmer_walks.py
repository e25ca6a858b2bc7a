"""List a graph's k-mers by the shortest walk that holds each: its *span*."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from quasm.genome.graphs.graph import Graph, reverse_nodes

WALKS_FROM_A_NODE = 128  # past this, a dense region is read along its known haplotypes only
Nodes = tuple[int, ...]


@dataclass
class Spans:
    """Span i runs through nodes[i], and its k-mers are those of texts[i].

    The first spans are the segments, in order.
    """

    nodes: list[Nodes] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)  # of each text, from its first node's start

    def add(self, nodes: Nodes, text: str, offset: int) -> None:
        self.nodes.append(nodes)
        self.texts.append(text)
        self.offsets.append(offset)


def segment_spans(graph: Graph, segments: Iterable[int]) -> Spans:
    spans = Spans()
    for segment in segments:
        spans.add((2 * segment,), graph.sequence(2 * segment), 0)
    return spans


def side_overlaps(graph: Graph, k: int) -> list[int]:
    """The longest overlap at each side. A dead end, crossed by no k-mer, counts as k - 1."""
    sides = [k - 1 if not ways else 0 for ways in graph.exits]
    for link in graph.links:
        if link.overlap or link.back_overlap:
            for side, overlap in zip(link.sides, (link.back_overlap, link.overlap), strict=True):
                sides[side] = max(sides[side], overlap)
    return sides


def list_spans(graph: Graph, k: int) -> Spans:
    spans, overlaps = Spans(), side_overlaps(graph, k)
    for node in range(0, 2 * len(graph.segments), 2):
        # A k-mer inside an overlap would be credited to both segments.
        head, tail = (max(overlaps[side] - k + 1, 0) for side in (node ^ 1, node))
        spans.add((node,), graph.sequence(node, head, max(head, graph.length(node) - tail)), head)
    seen: set[Nodes] = set()
    guides = _Guides(graph)
    for node in range(2 * len(graph.segments)):
        for nodes, text, offset in _crossings(graph, node, k, guides):
            if nodes not in seen:
                seen.add(tuple(reverse_nodes(nodes)))
                spans.add(nodes, text, offset)
    return spans


class _Guides:
    """Where the known haplotypes go from each node; indexed only if a dense region asks."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.places: dict[int, list[tuple[list[int], int]]] | None = None

    def prefixes(self, node: int, longest: int) -> set[Nodes]:
        if self.places is None:
            self.places = {}
            for haplotype in self.graph.haplotypes:
                for nodes in (haplotype, reverse_nodes(haplotype)):
                    for i, member in enumerate(nodes):
                        self.places.setdefault(member, []).append((nodes, i))
        runs = {tuple(nodes[i : i + longest]) for nodes, i in self.places.get(node, [])}
        return {run[:size] for run in runs for size in range(2, len(run) + 1)}


def _crossings(
    graph: Graph, first: int, k: int, guides: _Guides
) -> Iterator[tuple[Nodes, str, int]]:
    """Walks from `first` that hold k-mers which start in it and end in their last node."""
    tail = graph.sequence(first, max(graph.length(first) - k + 1, 0))
    known: set[Nodes] | None = None
    # Breadth first, so that a cap cuts the longest walks. Each entry is a walk, its text from the
    # tail on, and how many k-mer starts lie before the second node.
    queue: list[tuple[Nodes, str, int]] = [((first,), tail, len(tail))]
    for visited, (nodes, text, starts) in enumerate(queue):
        for target, _, overlap in graph.exits[nodes[-1]]:
            longer = (*nodes, target)
            if visited >= WALKS_FROM_A_NODE:
                known = guides.prefixes(first, k + 1) if known is None else known
                if longer not in known:
                    continue
            own = starts - overlap if len(nodes) == 1 else starts
            more = text + graph.sequence(target, overlap, overlap + k - 1)
            skipped = max(len(text) - k + 1, 0)
            piece = more[skipped : own + k - 1]
            if own > 0 and len(piece) >= k:
                yield longer, piece, graph.length(first) - len(tail) + skipped
            if own > 0 and len(more) < own + k - 1:
                queue.append((longer, more, own))
