"""Thread long reads through a graph: from anchor to anchor, by the path most like the read."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import edlib

from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.graph import Graph, GraphAlignment, reverse_nodes
from quasm.genome.overlapping.aligner import Aligner
from quasm.threads import parallel_map

LONGEST_HANG = 150  # of an anchor, or a tenth of it, that a passing read may fail to align
LEAST_ALIGNED = 200
UNLIKE = 0.4  # edits a base from which a stretch of the read is not this node
MOST_STATES = 5000
FLANK = 60  # bases of each anchor that go with a gap, to hold its ends in place


class Crossing(NamedTuple):
    """A read leaves one anchor and reaches another."""

    source: int
    target: int
    bases: str  # what lies between, with FLANK bases of each anchor; empty if not known
    path: tuple[int, ...] | None = None  # the nodes between, where an aligner has told

    def canonical(self) -> "Crossing":
        if (self.source, self.target) <= (self.target ^ 1, self.source ^ 1):
            return self
        path = self.path and tuple(reverse_nodes(self.path))
        return Crossing(self.target ^ 1, self.source ^ 1, reverse_complement(self.bases), path)


def flank_offset(graph: Graph) -> int:
    """How far inside an anchor a crossing's bases begin: clear of any overlap."""
    return FLANK + max((link.overlap for link in graph.links), default=0)


def crossings_of_reads(
    graph: Graph, anchors: Sequence[int], reads: Sequence[str]
) -> list[Crossing]:
    aligner, inside = (
        Aligner([graph.sequence(2 * segment) for segment in anchors]),
        flank_offset(graph),
    )

    def cross(read: str) -> list[Crossing]:
        passed = []
        for hit in aligner.hits(read):
            length = graph.length(2 * anchors[hit.target])
            hangs = (hit.start, length - hit.end)[:: -1 if hit.reverse else 1]
            room, slack = (
                (hit.read_start, len(read) - hit.read_end),
                min(LONGEST_HANG + length // 50, length // 3),
            )
            whole = all(min(hang, left) <= slack for hang, left in zip(hangs, room, strict=True))
            if (
                hit.primary
                and hit.quality >= 10
                and whole
                and hit.end - hit.start >= min(LEAST_ALIGNED, 0.8 * length)
            ):
                entry, leave = hit.read_start - hangs[0] + inside, hit.read_end + hangs[1] - inside
                passed.append((hit.read_start, 2 * anchors[hit.target] + hit.reverse, entry, leave))
        return [
            Crossing(a, b, read[leave:entry]).canonical()
            for (_, a, _, leave), (_, b, entry, _) in pairwise(sorted(passed))
            if 0 <= leave < entry <= len(read)
        ]

    return [
        crossing for found in parallel_map(cross, reads if anchors else []) for crossing in found
    ]


def crossings_of_alignments(
    anchors: set[int], alignments: Iterable[GraphAlignment]
) -> Iterator[Crossing]:
    for nodes in (alignment.nodes for alignment in alignments):
        for i, j in pairwise(i for i, node in enumerate(nodes) if node >> 1 in anchors):
            yield Crossing(nodes[i], nodes[j], "", tuple(nodes[i + 1 : j])).canonical()


def _advance(text: str, read: str, at: int) -> tuple[int, int]:
    """The edits with which `text` follows the read from `at`, and where it gets to."""
    stretch = read[at : at + len(text) * 4 // 3 + 10]
    if not text or not stretch:
        return len(text), at
    found = edlib.align(text, stretch, "SHW")
    return found["editDistance"], at + 1 + min(
        (end for _, end in found["locations"]), key=lambda end: abs(end + 1 - len(text))
    )


def best_path(graph: Graph, anchors: set[int], crossing: Crossing) -> tuple[int, ...] | None:
    """The nodes between the two anchors that spell most nearly the crossing's bases."""
    source, target, read, _ = crossing
    inside = flank_offset(graph)
    edits, at = _advance(graph.sequence(source, max(graph.length(source) - inside, 0)), read, 0)
    # States are taken in order along the read, so that rivals for a node meet before going on.
    heap: list[tuple[int, int, tuple[int, ...]]] = [(at, edits, (source,))]
    reached: dict[int, list[tuple[int, int]]] = {}
    finished = []
    for _ in range(MOST_STATES):
        if not heap:
            break
        at, edits, path = heapq.heappop(heap)
        if any(cost + abs(at - place) // 2 < edits for place, cost in reached.get(path[-1], ())):
            continue
        for node, _, overlap in graph.exits[path[-1]]:
            if node == target:
                rest = edlib.align(graph.sequence(node, overlap, inside), read[at:])["editDistance"]
                finished.append((edits + rest, rest, path[1:]))
            elif node >> 1 not in anchors and graph.length(node) - overlap < 1.3 * (len(read) - at):
                text = graph.sequence(node, overlap)
                more, further = _advance(text, read, at)
                rivals = reached.setdefault(node, [])
                fresh = all(edits + more < cost + abs(further - place) for place, cost in rivals)
                if fresh and more <= UNLIKE * len(text) + 10:
                    rivals.append((further, edits + more))
                    heapq.heappush(heap, (further, edits + more, (*path, node)))
    good = [
        (edits, path)
        for edits, rest, path in finished
        if edits <= 0.3 * len(read) + 20 and rest <= 100
    ]
    return min(good)[1] if good else None
