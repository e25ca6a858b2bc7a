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
    walks = [walk for walk in walks if any(node >> 1 in needed for node in walk.nodes)]
    assembly = Assembly(graph, walks, unsolved, noisy=problem.get("noisy", False))
    if "depths" in problem:
        used = [np.array(walk.nodes) >> 1 for walk in walks]
        assembly.copies = [1.0] * len(walks)
        assembly.units = [float(np.median(np.array(problem["depths"])[own])) for own in used]
        # A read on an arm that was left out is of the same place as one that was taken.
        homes = graph.component_of
        explained = np.isin(homes, [homes[own[0]] for own in used])
        assembly.unexplained = 1 - float(np.dot(explained, problem["shares"]))
    return assembly
