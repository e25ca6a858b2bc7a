"""Other ways to join the same links, which only a read across the repeat could tell apart."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, islice
from zlib import crc32

from quasm.genome.graphs.graph import Graph, Walk, reverse_nodes

Key = tuple[tuple[bool, tuple[int, ...]], ...]
MOST_VISITS = 12  # of one segment that are tried against each other
MOST_MOVES = 200  # from one assembly


def _least_turn(nodes: list[int]) -> tuple[int, ...]:
    first = min(nodes)
    return min(tuple(nodes[i:] + nodes[:i]) for i, node in enumerate(nodes) if node == first)


def key_of(walks: Sequence[Walk]) -> Key:
    """The same for rotations and reverse complements, in any order."""

    def least(walk: Walk) -> tuple[int, ...]:
        form: Callable[[list[int]], tuple[int, ...]] = _least_turn if walk.circular else tuple
        return min(form(walk.nodes), form(reverse_nodes(walk.nodes)))

    return tuple(sorted((walk.circular, least(walk)) for walk in walks))


def _unspanned(graph: Graph, a: Walk, i: int, b: Walk, j: int, reach: float) -> bool:
    """Whether the two walks part just after these places, having run together for `reach`."""

    def at(walk: Walk, place: int) -> int | None:
        size = len(walk.nodes)
        return walk.nodes[place % size] if walk.circular or 0 <= place < size else None

    if at(a, i + 1) == at(b, j + 1):
        return False
    shared = list[int]()
    for back in range(min(len(a.nodes), len(b.nodes))):
        if (node := at(a, i - back)) is None or node != at(b, j - back):
            break
        shared.append(node)
    return graph.walk_length(Walk(shared[::-1])) >= reach


def _visits(nodes: list[int]) -> dict[int, list[int]]:
    places: dict[int, list[int]] = {}
    for place, node in enumerate(nodes):
        places.setdefault(node >> 1, []).append(place)
    return {segment: own[:MOST_VISITS] for segment, own in places.items()}


def reorderings(graph: Graph, walk: Walk, reach: float) -> Iterator[Walk]:
    """A stretch between inverted repeats turned round, or two between direct ones exchanged."""
    nodes, back, last = walk.nodes, walk.reversed(), len(walk.nodes) - 1
    direct = []
    for a, b in (pair for own in _visits(nodes).values() for pair in combinations(own, 2)):
        if nodes[a] == nodes[b]:
            direct += [(a, b)] * _unspanned(graph, walk, a, walk, b, reach)
        elif _unspanned(graph, walk, a, back, last - b, reach):
            yield walk._replace(nodes=nodes[:a] + reverse_nodes(nodes[a : b + 1]) + nodes[b + 1 :])
    for (a, c), (b, d) in combinations(sorted(direct)[: 10 * MOST_MOVES], 2):
        if a < b <= c < d:
            yield walk._replace(nodes=nodes[:a] + nodes[c:d] + nodes[b:c] + nodes[a:b] + nodes[d:])


def _crossovers(graph: Graph, a: Walk, b: Walk, reach: float) -> Iterator[tuple[Walk, Walk]]:
    """Two linear walks with their tails exchanged at a repeat."""
    for other in (b, b.reversed()):
        there = _visits(other.nodes)
        for i, node in enumerate(a.nodes):
            for j in there.get(node >> 1, ()):
                if other.nodes[j] == node and _unspanned(graph, a, i, other, j, reach):
                    yield Walk(a.nodes[:i] + other.nodes[j:]), Walk(other.nodes[:j] + a.nodes[i:])


def neighbours(
    graph: Graph, walks: list[Walk], reach: float, groups: Sequence[Sequence[int]]
) -> Iterator[list[Walk]]:
    """Assemblies one move away. Only walks in `groups` move, and cross only within their group."""
    for number in (number for group in groups for number in group):
        for other in reorderings(graph, walks[number], reach):
            yield [*walks[:number], other, *walks[number + 1 :]]
    for group in groups:
        holders: dict[int, list[int]] = {}
        for number in (number for number in group if not walks[number].circular):
            for segment in _visits(walks[number].nodes):
                holders.setdefault(segment, []).append(number)
        pairs = {pair for own in holders.values() for pair in combinations(own[:MOST_VISITS], 2)}
        for a, b in sorted(pairs):
            for crossed in _crossovers(graph, walks[a], walks[b], reach):
                changed = list(walks)
                changed[a], changed[b] = crossed
                yield changed


def isomers(
    graph: Graph, walks: list[Walk], reach: float, groups: Sequence[Sequence[int]]
) -> Iterator[list[Walk]]:
    """These walks, then each distinct other order, the nearest first."""
    found, seen = [walks], {key_of(walks)}
    yield walks
    for known in found:
        for other in islice(neighbours(graph, known, reach, groups), MOST_MOVES):
            if (key := key_of(other)) not in seen:
                seen.add(key)
                found.append(other)
                yield other


def fingerprint(graph: Graph, node: int) -> tuple[int, int]:
    """Sorts the longest first, whatever the segments' names, order and strands in the file."""
    name, length, sequence = graph.segments[node >> 1]
    text = graph.sequence(node, 0, 1000) if sequence else f"{name}{node & 1}"
    return -length, crc32(text.encode())


def anchored(graph: Graph, walk: Walk) -> Walk:
    """A circle from the longest segment that it passes least often, on a strand of that one's."""
    if not walk.circular:
        return walk
    visits = _visits(walk.nodes)
    turns = (
        (nodes, i) for nodes in (walk.nodes, reverse_nodes(walk.nodes)) for i in range(len(nodes))
    )
    nodes, start = min(
        turns,
        key=lambda turn: (len(visits[turn[0][turn[1]] >> 1]), fingerprint(graph, turn[0][turn[1]])),
    )
    return Walk(nodes[start:] + nodes[:start], True)
