"""What each passage costs, in nats: by reads, by mates, and faintly by what is known already."""

from collections import Counter
from collections.abc import Callable, Mapping
from math import log, log1p

import numpy as np

from quasm.genome.graphs.assembly import Contig
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.read_links import (
    Nodes,
    ReadLinks,
    cut_at_markers,
    expected_threads,
    likelihood,
    starts_along,
)
from quasm.genome.novel.guide import FLANK, Guide
from quasm.problems.tangle.network import Network
from quasm.problems.tangle.passages import Cluster, nodes_of, oriented, passages_along, sides_of

DOUBT = 8.0  # a passage stays open while it costs at most this much more than its rivals
MOST_OPEN = 12  # passages at one side of a marker
GUIDE, HAPLOTYPES = 0.5, 0.5  # for each factor of e in the edits to a guide; for them all together
MOST_ALIGNED = 2e10  # cells of all the alignments to guides
TURN, TURN_PRIOR = 0.6, 5.0  # the chance of one more turn round a loop; the loops that it is worth
KEEP = 0.01  # for the start's passages, which are known to join up, where nothing else tells


def _open_ends(passage: Nodes) -> tuple[bool, bool]:
    return passage[0] >= 0, passage[-1] >= 0


def _by_reads(
    graph: Graph, links: ReadLinks, seen: Counter[Nodes], passage: Nodes, alone: bool
) -> list[float]:
    """For each of its sides. Reads wholly among the repeats count only if no other passage could
    have given them."""
    nodes, open_ends, sides = nodes_of(passage), _open_ends(passage), sides_of(passage)
    costs, both = [0.0] * len(sides), 0.0
    for thread, mean in expected_threads(graph, links, nodes, open_ends).items():
        touched = [i for i, side in enumerate(sides) if side in (thread[0], thread[-1] ^ 1)]
        for i in touched:
            costs[i] -= likelihood(seen[thread], mean) / len(touched)
        both -= likelihood(seen[thread], mean) * (alone and not touched)
    if links.mates and all(open_ends):
        gap = starts_along(graph, nodes)[-1] - graph.length(nodes[0])
        both -= links.mates.explained(graph, nodes[0], nodes[-1], gap)[1]
    return [cost + both / len(sides) for cost in costs]


def _above_rivals(costs: dict[Nodes, list[float]]) -> dict[Nodes, float]:
    """From costs by side, each less the least there, so that passing a marker earns nothing."""
    least: dict[int, float] = {}
    for passage, own in costs.items():
        for side, cost in zip(sides_of(passage), own, strict=True):
            least[side] = min(least.get(side, cost), cost)
    return {p: sum(own) - sum(least[side] for side in sides_of(p)) for p, own in costs.items()}


def _shared_out(costs: Mapping[Nodes, float]) -> dict[Nodes, list[float]]:
    return {p: [cost / len(sides_of(p))] * len(sides_of(p)) for p, cost in costs.items()}


def _keep_likeliest(cluster: Cluster, overuse: Callable[[Nodes], float]) -> None:
    costs, open_at = _above_rivals(_shared_out(cluster.passages)), Counter[int]()
    floors = {
        passage: cost + overuse(passage) * (not cluster.alone) for passage, cost in costs.items()
    }
    cluster.passages = {}
    for passage in sorted(costs, key=floors.__getitem__):
        room = any(open_at[side] < MOST_OPEN for side in sides_of(passage))
        if passage in cluster.taken or (floors[passage] <= DOUBT and room):
            cluster.passages[passage] = costs[passage]
            open_at.update(sides_of(passage))


def _add_guides(graph: Graph, clusters: list[Cluster], guides: list[Contig]) -> None:
    """Among passages that no read tells apart, the one that the given graph's walk has is best."""
    guide = Guide(graph, guides)
    room = MOST_ALIGNED / guide.size
    for cluster in sorted(clusters, key=lambda cluster: len(cluster.passages)):
        room -= sum(starts_along(graph, p[1:-1])[-1] + 3 * FLANK for p in cluster.passages)
        if len(cluster.passages) > 1 and room > 0:
            edits = {
                passage: guide.edits(nodes_of(passage), _open_ends(passage))
                for passage in cluster.passages
            }
            for passage, more in _above_rivals(_shared_out(edits)).items():
                cluster.passages[passage] += GUIDE * log1p(max(more, 0))
                if all(_open_ends(passage)):
                    cluster.passages[passage] += guide.disorder(passage)


def _turns(passage: Nodes) -> int:
    return max(Counter(node >> 1 for node in passage[1:-1]).values())


def _add_turn_prior(loops: list[Cluster]) -> None:
    """How often a tandem repeat comes in each number of copies is learnt from all of them at once,
    since a short one has too few reads to tell three copies from four."""
    rows = [
        (n, _turns(p), cost) for n, loop in enumerate(loops) for p, cost in loop.passages.items()
    ]
    if not rows:
        return
    owners, turns, costs = map(np.array, zip(*rows, strict=True))
    usual = (1 - TURN) * TURN ** np.arange(-1, turns.max()).clip(1, 8)
    chances, fits = usual, np.exp(-costs.clip(max=500))
    for _ in range(50):
        beliefs = fits * chances[turns]
        beliefs /= np.bincount(owners, beliefs)[owners]
        chances = (np.bincount(turns, beliefs) + TURN_PRIOR * usual) / (len(loops) + TURN_PRIOR)
    for loop in loops:
        loop.passages = {p: cost - log(chances[_turns(p)]) for p, cost in loop.passages.items()}


def weigh_passages(
    network: Network, clusters: list[Cluster], links: ReadLinks, guides: list[Contig]
) -> None:
    """Set each cluster's costs, and drop the passages that have no chance."""
    graph, repeats = network.graph, {s for cluster in clusters for s in cluster.segments}
    seen = cut_at_markers(links.threads, repeats)
    known = Counter(
        passage
        for nodes in graph.haplotypes
        for passage in {*map(oriented, passages_along(Walk(nodes), repeats))}
    )

    def overuse(passage: Nodes) -> float:
        """What depth will charge at least."""
        uses = Counter(node >> 1 for node in passage[1:-1]).items()
        misses = ((*network.own(segment), count) for segment, count in uses)
        return sum(w * max(n - copies, 0) ** 2 for copies, w, n in misses) * links.rate / 2

    for cluster in clusters:
        cluster.alone = cluster.is_exclusive
        costs = {p: _by_reads(graph, links, seen, p, cluster.alone) for p in cluster.passages}
        cluster.passages = {
            passage: cost
            - HAPLOTYPES * known[passage] / max(len(graph.haplotypes), 1)
            - KEEP * (passage in cluster.taken)
            for passage, cost in _above_rivals(costs).items()
        }
        _keep_likeliest(cluster, overuse)
    _add_turn_prior([cluster for cluster in clusters if cluster.alone])
    if guides:
        _add_guides(graph, clusters, guides)
    for cluster in clusters:
        _keep_likeliest(cluster, overuse)
