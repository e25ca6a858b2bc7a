"""Single-copy unitigs, and the candidate bridges between their ends."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import edlib
import numpy as np

from quasm.arrays import Array
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk
from quasm.genome.overlapping.read_threading import Crossing, best_path, flank_offset
from quasm.genome.polishing.consensus import window_consensus

LEAST_ANCHOR = 300  # bases beyond its overlaps
SURELY_SINGLE = 3000  # from this length an unbranched unitig is an anchor at any depth
READS_SEARCHED, PATHS_KEPT = 6, 3
DECISIVE = 2  # a partner needs this many times the reads of the next


class Bridge(NamedTuple):
    source: int
    path: tuple[int, ...]
    target: int
    support: float  # in reads

    @property
    def nodes(self) -> list[int]:
        return [self.source, *self.path, self.target]

    @property
    def sides(self) -> tuple[int, int]:
        return self.source, self.target ^ 1


def find_anchors(graph: Graph, copies: Array) -> list[int]:
    overlap = max((link.overlap for link in graph.links), default=0)
    # A toy graph has only short unitigs.
    least = min(LEAST_ANCHOR + 2 * overlap, max(segment.length for segment in graph.segments) // 2)
    anchors = []
    for segment, (_, length, _) in enumerate(graph.segments):
        branches = [len(ways) for ways in graph.exits[2 * segment : 2 * segment + 2]]
        most = 1.6 if max(branches) <= 1 else 1.3 if min(branches) > 1 else 1.45
        single = 0.4 < copies[segment] < most or (length >= SURELY_SINGLE and max(branches) <= 1)
        if single and length >= least:
            anchors.append(segment)
    return anchors


def repeated_anchors(crossings: Iterable[Crossing]) -> set[int]:
    """Anchors that the reads show, at both ends, to lie in two places."""
    partners: dict[int, Counter[int]] = {}
    for source, target, _, _ in crossings:
        partners.setdefault(source, Counter())[target] += 1
        partners.setdefault(target ^ 1, Counter())[source ^ 1] += 1
    forked = set()
    for side, counts in partners.items():
        first, second = (*(n for _, n in counts.most_common(2)), 0)[:2]
        if second >= max(2, first / 4):
            forked.add(side)
    return {side >> 1 for side in forked if side ^ 1 in forked}


def read_bridges(
    graph: Graph, anchors: set[int], crossings: Iterable[Crossing]
) -> tuple[Graph, list[Bridge]]:
    """The graph comes back with a new segment wherever reads agree on a join that it lacks."""
    by_ends: dict[tuple[int, int], list[Crossing]] = {}
    for crossing in crossings:
        by_ends.setdefault(crossing[:2], []).append(crossing)
    joins = {pair for a, b in by_ends for pair in ((a, b), (b ^ 1, a ^ 1))}
    onward: dict[int, list[int]] = {}
    for a, b in joins:
        onward.setdefault(a, []).append(b)
    # A read that fails to align to a short anchor seems to join that anchor's neighbours.
    by_ends = {
        (a, b): own
        for (a, b), own in by_ends.items()
        if not any((via, b) in joins for via in onward[a] if via not in (a, b))
    }
    at_side: dict[int, list[int]] = {}
    for (source, target), own in by_ends.items():
        for side in (source, target ^ 1):
            at_side.setdefault(side, []).append(len(own))
    undecided = {
        s for s, n in at_side.items() if len(n) > 1 and sorted(n)[-1] < DECISIVE * sorted(n)[-2]
    }
    grown, bridges = Graph(list(graph.segments), list(graph.links)), list[Bridge]()
    for (source, target), own in by_ends.items():
        # A rival of an undecided side's leaders would win by default, so all of them go.
        if undecided.isdisjoint((source, target ^ 1)):
            typical = np.median([len(crossing.bases) for crossing in own])
            own.sort(key=lambda crossing: abs(len(crossing.bases) - typical))
            found = list(_through_graph(graph, anchors, own))
            if not found and len(own) >= max(2, *at_side[source], *at_side[target ^ 1]):
                found = list(_by_consensus(grown, own, flank_offset(graph)))
            bridges += found
    return grown, bridges


def _through_graph(graph: Graph, anchors: set[int], crossings: list[Crossing]) -> Iterator[Bridge]:
    """The best few paths. Each has all the crossings' support, less its misfit to them."""
    source, target = crossings[0][:2]
    if crossings[0].path is not None:
        votes = Counter(crossing.path or () for crossing in crossings)
        yield from (Bridge(source, path, target, n) for path, n in votes.most_common(PATHS_KEPT))
        return
    searched = (best_path(graph, anchors, crossing) for crossing in crossings[:READS_SEARCHED])
    inside, misfits = flank_offset(graph), {}
    for path in {path for path in searched if path is not None}:
        text = graph.spell(Walk([source, *path, target]))
        text = text[
            max(graph.length(source) - inside, 0) : len(text)
            - max(graph.length(target) - inside, 0)
        ]
        misfits[path] = sum(edlib.align(text, c.bases)["editDistance"] for c in crossings[:30])
    for path in sorted(misfits, key=lambda path: (misfits[path], path))[:PATHS_KEPT]:
        worse = (misfits[path] - min(misfits.values())) / len(crossings[:30])  # edits a read
        yield Bridge(source, path, target, len(crossings) * (0.5 + 0.5 / (1 + worse)))


def _by_consensus(graph: Graph, crossings: list[Crossing], inside: int) -> Iterator[Bridge]:
    source, target, bases, _ = crossings[0]
    if 2 * inside < len(bases) < 10_000:
        text = window_consensus([crossing.bases for crossing in crossings])[inside:-inside]
        node = 2 * len(graph.segments)
        graph.segments.append(Segment(f"long_reads_{node // 2 + 1}", len(text), text))
        graph.links += [Link(source, node), Link(node, target)]
        yield Bridge(source, (node,), target, len(crossings))


def graph_bridges(graph: Graph, anchors: set[int], copies: Array) -> Iterator[Bridge]:
    """Joins that need no long read: the graph leads from an anchor to one other only, and back."""
    ways = {
        side: _only_way(graph, anchors, copies, side)
        for s in sorted(anchors)
        for side in (2 * s, 2 * s + 1)
    }
    for side, way in ways.items():
        if way and side <= way[-1] ^ 1 and (back := ways[way[-1] ^ 1]) and back[-1] == side ^ 1:
            yield Bridge(side, tuple(way[:-1]), way[-1], 0.5)


def _only_way(graph: Graph, anchors: set[int], copies: Array, side: int) -> list[int] | None:
    """The deepest way on, if every way leads without a loop to the same anchor."""
    paths, ends = [[side]], []
    for path in paths:
        for node in (way.target for way in graph.exits[path[-1]]):
            if node >> 1 in anchors:
                ends.append([*path[1:], node])
            elif node in path or len(paths) > 200:
                return None
            else:
                paths.append([*path, node])
    if len({path[-1] for path in ends}) != 1:
        return None
    return max(ends, key=lambda path: min(copies[node >> 1] for node in path))
