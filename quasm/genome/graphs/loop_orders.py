"""The other orders in which a walk could take its loops, by the same links."""

from collections.abc import Iterator
from itertools import combinations

from quasm.genome.graphs.graph import reverse_nodes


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
