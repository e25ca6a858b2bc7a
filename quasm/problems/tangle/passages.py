"""List the ways through each cluster of repeats.

A *passage* leads from a *marker*, a segment that is no repeat, through repeats to the next marker.
Choosing passages chooses both how often each repeat is passed and in what order.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from quasm.arrays import connected_labels
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.read_links import (
    REPEATED,
    Nodes,
    ReadLinks,
    cut_at_markers,
    likely_repeated,
    pieces_within,
)
from quasm.problems.tangle.presolve import Ranges

END, BEGIN = -1, -2  # stand for a marker where the walk stops in a repeat; each is the other ^ 1
SURELY_READ = 7.0  # reads that should span a stretch, before having none rules it out
MOST_FOUND, MOST_STEPS = 300, 20_000  # from one side of a marker


def oriented(passage: Nodes) -> Nodes:
    return min(passage, tuple(node ^ 1 for node in reversed(passage)))


def sides_of(passage: Nodes) -> list[int]:
    """Those of its markers."""
    return [side for side in (passage[0], passage[-1] ^ 1) if side >= 0]


def nodes_of(passage: Nodes) -> Nodes:
    return tuple(node for node in passage if node >= 0)


@dataclass
class Cluster:
    segments: list[int]
    passages: dict[Nodes, float] = field(default_factory=dict)  # with their costs, in nats
    taken: Counter[Nodes] = field(default_factory=Counter)  # by the start
    complete: bool = True  # whether the search was
    alone: bool = False  # exclusive, so that every read on it is the one passage's

    @property
    def is_exclusive(self) -> bool:
        """Whether a walk takes just one of its passages, as round a tandem repeat."""
        shared = set.intersection(*(set(sides_of(passage)) for passage in self.passages))
        return bool(shared) and self.taken.total() == 1


def repeats_of(ranges: Ranges) -> set[int]:
    network = ranges.network
    looped = {
        a >> 1
        for arc, (a, b, _, _) in enumerate(network.graph.links, network.first_link)
        if a == b and ranges.most(arc)
    }
    copies, link_copies, _ = np.split(network.targets, [network.first_link, network.first_end])
    sure = likely_repeated(network.graph, copies, link_copies)
    return {
        s
        for s in np.flatnonzero(sure | (copies >= REPEATED)).tolist()
        if ranges.most(s) > 1 and (sure[s] or ranges.start[s] > 1 or s in looped)
    }


def passages_along(walk: Walk, repeats: set[int]) -> Iterator[Nodes]:
    """In order, and as the walk runs."""
    nodes = [BEGIN, *walk.nodes, END]
    if walk.circular:
        border = next((i for i, node in enumerate(walk.nodes) if node >> 1 not in repeats), None)
        if border is not None:
            nodes = walk.nodes[border:] + walk.nodes[: border + 1]
    for first, stop in pieces_within(nodes, repeats):
        yield tuple(nodes[first - 1 : stop + 1])


class _Search:
    """Depth first, within the counts that presolve allows, along what the reads bear out."""

    def __init__(self, ranges: Ranges, repeats: set[int], links: ReadLinks) -> None:
        self.ranges, self.graph, self.repeats = ranges, ranges.network.graph, repeats
        self.links, self.beginnings = links, dict[int, list[Nodes]]()
        self.seen_in_one = Counter[int]()  # by item
        for thread in cut_at_markers(links.threads, repeats):
            arcs = (ranges.network.first_link + link for link in links_of(self.graph, thread))
            self.seen_in_one |= Counter([*arcs, *(node >> 1 for node in thread)])
            for nodes in (thread, tuple(node ^ 1 for node in reversed(thread))):
                for i, node in enumerate(nodes):
                    self.beginnings.setdefault(node, []).append(nodes[i:])
        self.read: dict[Nodes, bool] = {}

    def most(self, item: int) -> int:
        """Presolve went by depth, which one read that passes more often overrules."""
        most = self.ranges.most(item)
        return max(most, self.seen_in_one[item]) if most else 0

    def is_borne_out(self, nodes: list[int]) -> bool:
        """Whether a read runs along the longest last stretch that one surely would."""
        first, graph = len(nodes) - 1, self.graph
        between = graph.steps[nodes[-2], nodes[-1]].overlap
        while first > 1:
            between += graph.length(nodes[first - 1])
            between -= graph.steps[nodes[first - 2], nodes[first - 1]].overlap
            reaching = np.mean([max(size - between - 1, 0) for size in self.links.lengths])
            if self.links.rate * reaching < SURELY_READ:
                break
            first -= 1
        stretch = tuple(nodes[first - 1 :])
        if len(stretch) < 3 or not graph.exits[stretch[0] ^ 1]:  # few reads start at the very end
            return True
        if stretch not in self.read:
            seen = self.beginnings.get(stretch[0], [])
            self.read[stretch] = any(thread[: len(stretch)] == stretch for thread in seen)
        return self.read[stretch]

    def from_side(self, side: int) -> tuple[list[Nodes], bool]:
        """The passages, and whether those are all."""
        network, most, found = self.ranges.network, self.most, list[Nodes]()
        nodes, used, items = [side], Counter[int](), list[tuple[int, int]]()
        stack = [[way for way in self.graph.exits[side] if way.target >> 1 in self.repeats]]
        for _ in range(MOST_STEPS):
            if not stack or len(found) >= MOST_FOUND:
                break
            if not stack[-1]:
                del stack[-1], nodes[-1]
                used.subtract(items.pop() if items else ())
                continue
            target, link, _ = stack[-1].pop()
            step = network.first_link + link, target >> 1
            if any(used[i] >= most(i) for i in step) or not self.is_borne_out([*nodes, target]):
                continue
            if target >> 1 not in self.repeats:
                found.append((*nodes, target))
                continue
            nodes.append(target)
            items.append(step)
            used.update(step)
            if (end := network.end_at.get(target)) is not None and most(end):
                found.append((*nodes, END))
            stack.append(list(self.graph.exits[target]))
        return found, not stack


def _labels(graph: Graph, ranges: Ranges, repeats: set[int]) -> list[int]:
    pairs = [
        (a >> 1, b >> 1)
        for arc, (a, b, _, _) in enumerate(graph.links, ranges.network.first_link)
        if a >> 1 in repeats and b >> 1 in repeats and ranges.most(arc)
    ]
    ends = np.array(pairs, np.int64).reshape(-1, 2).T
    return list(connected_labels(len(graph.segments), *ends).tolist())


def find_clusters(ranges: Ranges, walks: list[Walk], links: ReadLinks) -> list[Cluster]:
    """`walks` are the start's, whose passages are always listed. Costs are left at 0."""
    graph, repeats = ranges.network.graph, repeats_of(ranges)
    labels, clusters = _labels(graph, ranges, repeats), dict[int, Cluster]()
    for segment in sorted(repeats):
        clusters.setdefault(labels[segment], Cluster([])).segments.append(segment)
    for passage in (passage for walk in walks for passage in passages_along(walk, repeats)):
        clusters[labels[passage[1] >> 1]].taken[oriented(passage)] += 1
    search = _Search(ranges, repeats, links)
    doors = {b ^ 1 for s in repeats for n in (2 * s, 2 * s + 1) for b, _, _ in graph.exits[n]}
    for side in sorted(side for side in doors if side >> 1 not in repeats):
        found, complete = search.from_side(side)
        for way in graph.exits[side]:
            if way.target >> 1 in repeats:
                clusters[labels[way.target >> 1]].complete &= complete
        for passage in found:
            clusters[labels[passage[1] >> 1]].passages[oriented(passage)] = 0.0
    for cluster in clusters.values():
        cluster.passages |= dict.fromkeys(cluster.taken, 0.0)
    return [c for c in clusters.values() if c.passages and all(map(sides_of, c.passages))]


def links_of(graph: Graph, passage: Nodes) -> list[int]:
    return [graph.steps[step].link for step in pairwise(nodes_of(passage))]
