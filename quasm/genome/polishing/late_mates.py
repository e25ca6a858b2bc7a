"""Read the order of a walk's loops off mates that the model was never shown.

Nothing is searched for or weighed. Where one repeat is passed several times, each way in is joined
to the way out that its mates name, or else the walk stays as the solver had it.
"""

import logging
from collections import Counter, defaultdict

import numpy as np

from quasm.genome.depth.kmer_counts import follow_within_segments
from quasm.genome.depth.recruit import Pile
from quasm.genome.depth.threads import Ends, pair_up
from quasm.genome.graphs.assembly import Assembly, Contig
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.read_links import Mates, Nodes, pieces_within, starts_along
from quasm.genome.polishing.overlay import K

log = logging.getLogger(__name__)

FEWEST, CLEAR = 3, 4  # pairs that name a way out; times those that name any other


def _passes(nodes: list[int]) -> list[list[tuple[int, int]]]:
    """For each run of repeats that comes more than once, its bounds at each."""
    repeats = {segment for segment, n in Counter(node >> 1 for node in nodes).items() if n > 1}
    runs = defaultdict[Nodes, list[tuple[int, int]]](list)
    for first, stop in pieces_within(nodes, repeats):
        if first and stop < len(nodes):
            runs[tuple(nodes[first:stop])].append((first, stop))
    return [bounds for bounds in runs.values() if len(bounds) > 1]


def _named(graph: Graph, mates: Mates, way_in: list[int], ways_out: list[int]) -> int | None:
    gaps = (starts_along(graph, [*way_in, b])[-1] - graph.length(way_in[0]) for b in ways_out)
    counts = [
        mates.explained(graph, way_in[0], *out)[0] for out in zip(ways_out, gaps, strict=True)
    ]
    best = int(np.argmax(counts))
    return best if counts[best] >= max(FEWEST, CLEAR * (sum(counts) - counts[best])) else None


def _ordered(graph: Graph, walk: Walk, pile: Pile) -> Walk:
    nodes = walk.nodes
    if not (passes := _passes(nodes)):
        return walk
    markers = {nodes[at] >> 1 for bounds in passes for a, b in bounds for at in (a - 1, b)}
    ends = follow_within_segments(graph, sorted(markers), K, [pile.named()]).ends
    if not (mates := pair_up(graph, Ends.joined(ends), 0.0, np.ones(len(graph.segments), bool))):
        return walk
    onward = list(range(1, len(nodes) + 1))
    for bounds in passes:
        ways_out = [nodes[stop] for _, stop in bounds]
        named = [_named(graph, mates, nodes[a - 1 : b], ways_out) for a, b in bounds]
        if set(named) == set(range(len(bounds))):
            for (_, stop), way in zip(bounds, named, strict=True):
                onward[stop - 1] = bounds[way or 0][1]
    places = [0]
    while onward[places[-1]] < len(nodes):
        places.append(onward[places[-1]])
    return walk._replace(nodes=[nodes[at] for at in places]) if len(places) == len(nodes) else walk


def reorder_by_mates(assembly: Assembly, pile: Pile) -> list[Contig]:
    """Returns the drafts as they then are."""
    for number, walk in enumerate(assembly.walks):
        assembly.walks[number] = _ordered(assembly.graph, walk, pile)
        if assembly.walks[number] != walk:
            assembly.reordered.add(number)
    if assembly.reordered:
        log.info(
            "these mates, which the model never saw, take a repeat's loops in another order, marked"
            " order=mates; give them to `quasm map` for the solver to decide"
        )
    return assembly.drafts()
