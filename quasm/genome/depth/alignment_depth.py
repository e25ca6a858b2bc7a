"""Weigh a graph's segments and links by reads that an aligner has placed on it."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from quasm.genome.depth.copy_number import Evidence, component_depths, fill_unseen
from quasm.genome.graphs.graph import Graph, GraphAlignment
from quasm.genome.graphs.read_links import Nodes, canonical

LINK_WEIGHT = 30.0  # bases' worth of trust in the number of reads across a link
ABSENT_WEIGHT = 0.3  # no read on a segment may only mean that the sample has diverged there


def weigh_by_alignments(
    graph: Graph, alignments: Iterable[GraphAlignment], ploidy: int = 1
) -> Evidence:
    """Only the aligned span of a path's first and last segments is credited."""
    bases, crossings = [0] * len(graph.segments), [0] * len(graph.links)
    threads, read_lengths = Counter[Nodes](), Counter[int]()
    for _, nodes, start, end in alignments:
        at, touched = 0, []
        for node, way in zip(nodes, [None, *map(graph.steps.get, pairwise(nodes))], strict=True):
            if way:
                crossings[way.link] += start < at - way.overlap and at < end
                at -= way.overlap
            if (inside := min(end, at + graph.length(node)) - max(start, at)) >= 0:
                bases[node >> 1] += inside
                touched.append(node)
            at += graph.length(node)
        threads[canonical(touched)] += 1
        read_lengths[end - start] += 1
    lengths = np.array([segment.length for segment in graph.segments], float)
    depths = np.array(bases) / np.maximum(lengths, 1)
    units = component_depths(
        graph, np.arange(len(depths)), depths, lengths * np.minimum(depths, 2), ploidy
    )
    copies, homes = depths / units, [link.source >> 1 for link in graph.links]
    weights = lengths * np.where(copies < 0.2, ABSENT_WEIGHT, 1)
    trust = np.array([LINK_WEIGHT * (link.overlap < 50) for link in graph.links])
    evidence = Evidence(
        copies, weights, crossings / units[homes], trust, float(units[np.argmax(bases)]), ploidy
    )
    fill_unseen(graph, evidence)
    evidence.keep_threads(graph, threads, read_lengths)
    return evidence
