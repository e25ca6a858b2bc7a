"""Bits to walks."""

import logging
from itertools import pairwise

import numpy as np

from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.euler import euler_walks, mostly_forward, with_circles_joined
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.link_pairs import TieGuide
from quasm.model.samples import Samples
from quasm.problems.answers import answers
from quasm.problems.tangle.mosaic_walks import decode_mosaic
from quasm.problems.tangle.positions import read_positions
from quasm.problems.tangle.unrolled import rolled_up, unrolled_graph
from quasm.progress import counted

log = logging.getLogger(__name__)


def decode_tangle(samples: Samples) -> Assembly:
    decode = decode_mosaic if samples.problem["encoding"] == "haplotypes" else _decode_counts
    assembly = decode(Graph.from_json(samples.problem["graph"]), samples)
    if "pangenome" in samples.problem:  # its paths may serve as references
        given = Graph.from_json(samples.problem["pangenome"])
        shift, assembly.graph = 2 * len(given.segments), given.joined(assembly.graph)
        assembly.walks = [w._replace(nodes=[n + shift for n in w.nodes]) for w in assembly.walks]
    assembly.ploidy = samples.problem.get("ploidy", 1)
    assembly.mated = samples.problem.get("mated", False)
    return assembly


def _decode_counts(graph: Graph, samples: Samples) -> Assembly:
    """A part with no feasible sample adds no link, so the contig breaks there."""
    problem, encoding = samples.problem, samples.problem["encoding"]
    arcs, visits = list(problem.get("arcs", [])), list(problem.get("visits", []))
    strands, unsolved = [], []
    for name, described, bits in answers(samples):
        if bits is None:
            unsolved.append(name)
        elif encoding == "flow":
            for arc in (arc for bit in np.flatnonzero(bits) for arc in described["uses"][bit]):
                arcs[arc] += 1
        else:
            found = read_positions(encoding, described, bits)
            if found and all(step in graph.steps for nodes in found for step in pairwise(nodes)):
                strands += found
            else:
                unsolved.append(name)
    if problem["paper"] and encoding != "flow":
        return Assembly(graph, [Walk(nodes) for nodes in strands if nodes], unsolved)
    for nodes in strands:
        for step in pairwise(nodes):
            arcs[graph.steps[step].link] += 1
        for node in nodes:
            visits[node >> 1] = max(visits[node >> 1], 1)
    given, passages = graph, problem.get("passages", [])
    graph = unrolled_graph(graph, passages) if passages else graph
    links = len(graph.links)
    for side, count in zip(problem["ends"], arcs[links:], strict=True):
        through = sum(arcs[way.link] * (1 + (way.target ^ 1 == side)) for way in graph.exits[side])
        visits[side >> 1] = max(visits[side >> 1], through + count)
    guide = TieGuide(graph, {(a, b): weight for a, b, weight in problem["ties"]}, arcs)
    walks = euler_walks(graph, arcs[:links], visits, guide)
    if passages:
        joined = with_circles_joined([rolled_up(given, passages, walk) for walk in walks])
        if apart := len(walks) - len(joined):
            log.warning(
                f"the bits leave {counted(apart, 'loop')} apart from the walk, which is joined in"
                " at a repeat that they share; the order there is in doubt"
            )
        walks = [mostly_forward(given, walk) for walk in joined]
    return Assembly(given, walks, unsolved)
