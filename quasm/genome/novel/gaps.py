"""Join an assembly graph's dead ends where they overlap, or else along a draft."""

from itertools import combinations
from operator import ne
from typing import NamedTuple

import numpy as np

from quasm.genome.depth.kmers import first_places, hash_batch, index_kmers
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.graphs.graph import Graph, Link
from quasm.genome.overlapping.aligner import Aligner

K = 21
TIP = 1000  # bases by which a dead end is placed
LEAST_JOIN, SLACK = 12, 30  # bases that two ends must share; by which that may surprise the draft
FURTHEST_BACK = 200
# Bases short of a draft's end at which the sample must end: chance leaves fewer unread, and a part
# of the locus that was not sequenced, more.
SHORTER = range(60, 500)
SURE_JOIN, TIP_ERRORS = (
    60,
    3,
)  # bases that join two ends whatever the draft says; wrong ones in them


class _End(NamedTuple):
    draft: int
    place: int  # on the draft
    onward: bool  # it faces the draft's end
    node: int
    overhang: int  # its last bases, which are not the draft's


def _dead_ends(graph: Graph, drafts: list[str]) -> list[_End]:
    aligner, ends = Aligner(drafts, k=13, w=5), []
    for node in (node for node, ways in enumerate(graph.exits) if not ways):
        tip = graph.sequence(node, max(graph.length(node) - TIP, 0))
        if hits := [hit for hit in aligner.hits(tip) if hit.primary]:
            hit = max(hits, key=lambda hit: hit.read_end)
            overhang = len(tip) - hit.read_end
            place = hit.start - overhang if hit.reverse else hit.end + overhang
            ends.append(_End(hit.target, place, not hit.reverse, node, overhang))
    return sorted(ends)


def _shared(left: str, right: str, gap: int) -> int | None:
    """The bases by which two ends overlap, if that is about what the draft expects."""
    sizes = range(max(-gap - SLACK, LEAST_JOIN), min(-gap + SLACK, len(left), len(right)))
    fitting = (size for size in sizes if left.endswith(right[:size]))
    return min(fitting, key=lambda size: abs(size + gap), default=None)


def _overlap(left: str, right: str) -> int:
    """The most bases that two ends share, though the last read of each may have errors."""
    seeds = ((left.find(right[at : at + K]), at) for at in range(0, TIP_ERRORS * K, K))
    sizes = {len(left) - place + at for place, at in seeds if place >= at}
    sound = (n for n in sizes if n < len(right) and sum(map(ne, left[-n:], right)) <= TIP_ERRORS)
    return max(sound, default=0)


def _overlap_links(graph: Graph) -> list[Link]:
    """Longest first, and one for each dead end. A word that no read has leaves such a pair."""
    word = max((link[2] for link in graph.links), default=FURTHEST_BACK) + 1
    tips = {n: graph.sequence(n)[-word - K :] for n, ways in enumerate(graph.exits) if not ways}
    heads = {node: reverse_complement(tip) for node, tip in tips.items()}
    pairs = [
        (_overlap(tips[a][1:], heads[b]), a, b) for a, b in combinations(tips, 2) if a != b ^ 1
    ]
    links = []
    for size, a, b in sorted((pair for pair in pairs if pair[0] >= SURE_JOIN), reverse=True):
        if a in tips and b in tips:
            links.append(Link(a, b ^ 1, size, size))
            del tips[a], tips[b]
    return links


class _Filler:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.links = graph, list(graph.links)
        self.texts = [graph.sequence(2 * segment) for segment in range(len(graph.segments))]
        self.held = index_kmers(hash_batch(Batch.of(self.texts), K)[1])

    def is_unread(self, text: str) -> bool:
        """If the graph holds these bases already, the draft's order is wrong, and this no gap."""
        found = first_places(self.held, hash_batch(Batch.of([text]), K)[1]) >= 0
        return bool(3 * np.count_nonzero(found) <= len(found))

    def extend(self, node: int, added: str, cut: int = 0) -> None:
        turn = reverse_complement if node & 1 else str
        text = turn(self.texts[node >> 1])
        self.texts[node >> 1] = turn(text[: len(text) - cut] + added)

    def join(self, left: _End, right: _End, draft: str) -> bool:
        a, b, gap = left.node, right.node ^ 1, right.place - left.place
        between = draft[max(left.place, 0) : max(right.place, 0)]
        shared = _shared(self.graph.sequence(a), self.graph.sequence(b), gap)
        if shared is None:
            shared = max(-gap, 0)
            if shared >= min(100, self.graph.length(a), self.graph.length(b)):
                return False
            if not self.is_unread(between):
                return False
            self.extend(a, between)
        self.links.append(Link(a, b, shared, shared))
        return True

    def finish(self, end: _End, draft: str, selected: bool) -> None:
        reach = end.place - end.overhang if end.onward else end.place + end.overhang
        rest = draft[reach:] if end.onward else reverse_complement(draft[:reach])
        spare = self.graph.length(end.node) - end.overhang > 2 * K
        fits = end.overhang < min(K, len(rest)) or (selected and len(rest) < SLACK)
        shorter = not selected and len(rest) in SHORTER
        if spare and fits and not shorter and self.is_unread(rest):
            self.extend(end.node, rest, end.overhang)


def with_gaps_filled(graph: Graph, drafts: list[str], selected: bool) -> Graph:
    """If the reads were `selected` from a larger genome's, nothing runs past a draft's ends."""
    graph = Graph(graph.segments, [*graph.links, *_overlap_links(graph)])
    filler, ends = _Filler(graph), _dead_ends(graph, drafts)
    loose = set(ends)
    for left in (end for end in ends if end.onward):
        facing = (e for e in ends if e in loose and not e.onward and e.draft == left.draft)
        ahead = (e for e in facing if e.place > left.place - FURTHEST_BACK)
        right = next((end for end in ahead if end.node != left.node ^ 1), None)
        if right and filler.join(left, right, drafts[left.draft]):
            loose -= {left, right}
    for end in sorted(loose):
        filler.finish(end, drafts[end.draft], selected)
    segments = zip(graph.segments, filler.texts, strict=True)
    return Graph([s._replace(length=len(t), sequence=t) for s, t in segments], filler.links)
