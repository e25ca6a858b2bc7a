"""Bits to a layout of reads."""

import numpy as np

from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.euler import euler_walks
from quasm.genome.graphs.graph import Graph
from quasm.model.samples import Samples
from quasm.problems.answers import answers
from quasm.problems.overlap.published import ordered_reads


def decode_overlap(samples: Samples) -> Assembly:
    problem = samples.problem
    graph = Graph.from_json(problem["graph"])
    if problem["paper"]:
        ((_, _, bits),) = answers(samples)
        return ordered_reads(graph.segments, bits)
    counts, unsolved = list(problem["links"]), []
    for name, described, bits in answers(samples):
        if bits is None:
            unsolved.append(name)
        else:
            for bit in np.flatnonzero(bits):
                counts[described["items"][bit]] = 1
    needed = set(problem["needed"])
    walks = euler_walks(graph, counts, [1] * len(graph.segments))
    return Assembly(graph, [w for w in walks if any(n >> 1 in needed for n in w.nodes)], unsolved)
