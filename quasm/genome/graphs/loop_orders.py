"""Improve the order in which a walk takes its loops, keeping every link that it uses."""

from collections.abc import Callable, Iterator
from itertools import combinations

import edlib

from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.graph import Graph, Walk, reverse_nodes

MOST_NODES, MOST_BASES = 300, 60_000  # each trial is aligned whole, so this is for loci
MOST_TRIALS = 3000


def other_orders(nodes: list[int]) -> Iterator[list[int]]:
    """A stretch turned round, or two stretches exchanged. These lead to every order there is."""
    visits: dict[int, list[int]] = {}
    for place, node in enumerate(nodes):
        visits.setdefault(node >> 1, []).append(place)
    returns = [pair for places in visits.values() for pair in combinations(places, 2)]
    for a, b in returns:
        if nodes[a] != nodes[b]:
            yield nodes[:a] + reverse_nodes(nodes[a : b + 1]) + nodes[b + 1 :]
    # Along an unbranched run every node would give the same exchange, so take only the last.
    loops = [
        (a, b)
        for a, b in returns
        if nodes[a] == nodes[b] and nodes[a + 1 : a + 2] != nodes[b + 1 : b + 2]
    ]
    for a, c in loops:
        for b, d in (pair for pair in returns if nodes[pair[0]] == nodes[pair[1]]):
            if a < b <= c < d:
                yield nodes[:a] + nodes[c:d] + nodes[b:c] + nodes[a:b] + nodes[d:]


def reordered(
    graph: Graph, walk: Walk, explained: Callable[[list[int]], float], drafts: list[str]
) -> Walk:
    """The order that explains most reads and, among those, is most like a draft."""
    size = graph.walk_length(walk)
    if walk.circular or len(walk.nodes) > MOST_NODES or max(size, *map(len, drafts)) > MOST_BASES:
        return walk

    def distance(nodes: list[int], draft: str, most: int = -1) -> int:
        found: int = edlib.align(graph.spell(Walk(nodes)), draft, k=most)["editDistance"]
        return found

    nodes, strands = walk.nodes, [*drafts, *map(reverse_complement, drafts)]
    if next(other_orders(nodes), None) is None:
        return walk
    edits, draft = min((distance(nodes, strand), strand) for strand in strands)
    reads, tried, improved = explained(nodes), {tuple(nodes)}, True
    while improved:
        improved = False
        for trial in other_orders(nodes):
            if tuple(trial) in tried or len(tried) > MOST_TRIALS:
                continue
            tried.add(tuple(trial))
            gained = explained(trial) - reads
            if (
                gained >= 0
                and (fewer := distance(trial, draft, -1 if gained else max(edits - 1, 0))) >= 0
                and (gained or fewer < edits)
            ):
                nodes, reads, edits, improved = trial, reads + gained, fewer, True
                break
    return Walk(nodes)
