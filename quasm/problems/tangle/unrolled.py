"""A network in which each passage is a segment of its own, so that a flow chooses among them.

The graph's segments and links keep their numbers, and those of the clusters go unused.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from quasm.genome.depth.copy_number import Shared
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk, reverse_nodes
from quasm.genome.graphs.read_links import Nodes, ReadLinks
from quasm.problems.tangle.network import Network
from quasm.problems.tangle.passages import Cluster, links_of, oriented, passages_along, sides_of
from quasm.problems.tangle.presolve import Ranges, settle

LONGEST_RING, MOST_LONG_RINGS = 12, 2000  # passages in one; those of over two that are barred
MOST_TRIED = 20_000  # chains of passages from one side
SHOWN = 6  # nodes in a passage's name


def unrolled_graph(graph: Graph, passages: Sequence[Sequence[int]]) -> Graph:
    segments, links = list(graph.segments), list(graph.links)
    for head, *nodes, tail in passages:
        node, names = 2 * len(segments), list(map(graph.node_name, nodes))
        name = ",".join(names if len(names) <= SHOWN else [*names[:SHOWN], f"{len(names)} in all"])
        segments.append(Segment(f"({name})", graph.walk_length(Walk(nodes))))
        links += [Link(head, node)] * (head >= 0) + [Link(node, tail)] * (tail >= 0)
    return Graph(segments, links)


def rolled_up(graph: Graph, passages: Sequence[Sequence[int]], walk: Walk) -> Walk:
    """A walk through the unrolled graph, as one through the graph itself."""
    nodes: list[int] = []
    for node in walk.nodes:
        number = (node >> 1) - len(graph.segments)
        own = [node & ~1] if number < 0 else list(passages[number][1:-1])
        nodes += reverse_nodes(own) if node & 1 else own
    return Walk(nodes, walk.circular)


def _depth_groups(
    network: Network, clusters: list[Cluster], numbers: dict[Nodes, int]
) -> list[Shared]:
    """A repeat's depth tells the sum of the passages through it."""
    through = {segment: list[int]() for cluster in clusters for segment in cluster.segments}
    for passage, number in numbers.items():
        for node in passage[1:-1]:
            through[node >> 1].append(number)
    own = [Shared([s], *network.own(s)) for c in clusters if not c.alone for s in c.segments]
    sums = defaultdict[tuple[int, ...], list[Shared]](list)
    for group in (*network.shared, *own):
        members = (
            member for segment in group.segments for member in through.get(segment, [segment])
        )
        sums[tuple(sorted(members))].append(group)
    return [
        Shared(list(members), sum(g.copies * g.weight for g in groups) / weight, weight)
        for members, groups in sums.items()
        if members and (weight := sum(group.weight for group in groups))
    ]


def unroll(
    ranges: Ranges, clusters: list[Cluster], links: ReadLinks, assembled: bool
) -> tuple[Ranges, dict[Nodes, int]]:
    """The new ranges, and each passage's segment. What was `assembled` from the sample's own reads
    is surely in it, and is not given up."""
    old, graph = ranges.network, ranges.network.graph
    costs = {passage: cost for cluster in clusters for passage, cost in cluster.passages.items()}
    taken = sum((cluster.taken for cluster in clusters if cluster.taken), Counter[Nodes]())
    numbers = {passage: number for number, passage in enumerate(costs, old.first_link)}
    inner = {segment for cluster in clusters for segment in cluster.segments}
    nat = 2 / links.rate  # in bases of the wrong depth

    def kept(item: int) -> tuple[float, float, float, int, int, int]:
        """Its weight, target and price; its count in the start, and its least and most."""
        segments = [item] if item < old.first_link else [side >> 1 for side in old.sides(item)]
        if not inner.isdisjoint(segments):
            return 0.0, 0.0, 0.0, 0, 0, 0
        sure = (
            assembled and item < old.first_link and ranges.start[item] and old.targets[item] > 0.5
        )
        counts = ranges.start[item], max(ranges.least(item), int(sure)), ranges.most(item)
        return old.weights[item], old.targets[item], old.prices[item], *counts

    segments, arcs, stops = (
        list(map(kept, range(*bounds)))
        for bounds in (
            (old.first_link,),
            (old.first_link, old.first_end),
            (old.first_end, len(old.weights)),
        )
    )
    ends = list(old.ends)
    for passage, cost in costs.items():
        counts = taken[passage], 0, max(taken[passage], 1)
        price = nat * cost + sum(old.prices[old.first_link + n] for n in links_of(graph, passage))
        segments.append((0.0, 0.0, price, *counts))
        arcs += [(0.0, 0.0, 0.0, *counts)] * len(sides_of(passage))
        for turn, marker, last in ((1, passage[0], passage[1] ^ 1), (0, passage[-1], passage[-2])):
            if marker < 0:
                ends.append(2 * numbers[passage] + turn)
                stops.append((0.0, 0.0, old.prices[old.end_at[last]], *counts))
    weights, targets, prices, start, least, most = map(
        list, zip(*segments, *arcs, *stops, strict=True)
    )
    network = replace(
        old,
        graph=unrolled_graph(graph, list(costs)),
        ends=ends,
        weights=weights,
        targets=targets,
        prices=prices,
        shared=_depth_groups(old, clusters, numbers),
        unshared={segment: own for segment, own in old.unshared.items() if segment not in inner},
        passages=len(costs),
    )
    return settle(network, start, least, most), numbers


def _strands(clusters: list[Cluster], walks: list[Walk]) -> dict[int, int]:
    """For a marker's side, the side at which the start next meets a cluster that it could leave by
    several ways. A circle's first is left out, since that one does close."""
    choices = {s for cluster in clusters if not cluster.alone for s in cluster.segments}
    across = {side: side ^ 1 for c in clusters for p in c.passages for side in sides_of(p)}
    for walk in walks:
        met = list(passages_along(walk, choices))
        for side in (side for passage in met for side in sides_of(passage)):
            across.pop(side, None)
        for before, after in pairwise(met):
            across |= {before[-1] ^ 1: after[0], after[0]: before[-1] ^ 1}
    return across


def rings(clusters: list[Cluster], walks: list[Walk]) -> Iterator[list[Nodes]]:
    """Sets of passages that together would close a loop which no walk enters."""
    across, onward = _strands(clusters, walks), defaultdict[int, list[tuple[Nodes, int]]](list)
    for passage in (p for cluster in clusters if not cluster.alone for p in cluster.passages):
        if len(sides := sides_of(passage)) == 2 and all(side in across for side in sides):
            for here, there in (sides, sides[::-1]):
                onward[here].append((oriented(passage), there))
    long = 0
    for first in sorted(side for side in onward if side < across[side]):
        paths: list[tuple[list[Nodes], list[int]]] = [([], [first])]
        for passages, sides in paths:
            for passage, there in onward.get(sides[-1], ()):
                if there == across[first]:
                    long += len(passages) > 1
                    if len(passages) < 2 or long <= MOST_LONG_RINGS:
                        yield [*passages, passage]
                    continue
                fresh = min(there, across[there]) > first and not {there, across[there]} & {*sides}
                room = long < MOST_LONG_RINGS and len(paths) < MOST_TRIED
                if fresh and len(passages) + 1 < (LONGEST_RING if room else 2):
                    paths.append(([*passages, passage], [*sides, across[there]]))
