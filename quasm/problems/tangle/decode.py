"""Bits to walks."""

import logging
from dataclasses import replace
from itertools import islice, pairwise
from math import inf
from typing import Any

import numpy as np

from quasm.genome.depth.layers import layered_graph
from quasm.genome.graphs.assembly import Assembly, without_scraps
from quasm.genome.graphs.euler import euler_walks, mostly_forward, with_circles_joined
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.isomers import anchored, fingerprint, isomers
from quasm.genome.graphs.link_pairs import TieGuide
from quasm.model.samples import Samples
from quasm.problems.answers import answers
from quasm.problems.tangle.mosaic_walks import decode_mosaic
from quasm.problems.tangle.positions import read_positions
from quasm.problems.tangle.unrolled import rolled_up, unrolled_graph
from quasm.progress import counted

log = logging.getLogger(__name__)

FEW_ISOMERS = 16


def decode_tangle(samples: Samples) -> Assembly:
    problem, graph = samples.problem, Graph.from_json(samples.problem["graph"])
    decode = decode_mosaic if problem["encoding"] == "haplotypes" else _decode_counts
    assembly = decode(layered_graph(graph, problem.get("layers", [])), samples)
    if "layers" in problem:
        assembly = _out_of_layers(graph, assembly, problem)
    elif "one_copy" in problem:
        copies = np.array(problem["copies"])
        assembly.measure(copies, np.full(len(copies), problem["one_copy"]))
    if problem.get("ploidy", 1) == 1:
        assembly.reach = problem.get("reach", inf)
    if not graph.paths and not problem["paper"] and "pangenome" not in problem:
        _make_reproducible(assembly)
    if "pangenome" in samples.problem:  # its paths may serve as references
        given = Graph.from_json(samples.problem["pangenome"])
        shift, assembly.graph = 2 * len(given.segments), given.joined(assembly.graph)
        assembly.walks = [w._replace(nodes=[n + shift for n in w.nodes]) for w in assembly.walks]
    assembly.ploidy = samples.problem.get("ploidy", 1)
    assembly.mated = samples.problem.get("mated", False)
    return assembly


def _out_of_layers(graph: Graph, found: Assembly, problem: dict[str, Any]) -> Assembly:
    origins = [*range(len(graph.segments)), *(s for layer in problem["layers"] for s in layer)]
    found.measure(np.array(problem["copies"]), np.array(problem["units"]))
    walks = [
        w._replace(nodes=[2 * origins[n >> 1] + (n & 1) for n in w.nodes]) for w in found.walks
    ]
    kept = set(map(id, without_scraps(graph, walks)))
    chosen = [number for number, walk in enumerate(walks) if id(walk) in kept]
    if dropped := len(walks) - len(chosen):
        log.info(f"left out {counted(dropped, 'scrap')}: tiny circles, or repeats of a contig")
    copies, units = ([own[n] for n in chosen] for own in (found.copies, found.units))
    return replace(found, graph=graph, walks=[walks[n] for n in chosen], copies=copies, units=units)


def _make_reproducible(assembly: Assembly) -> None:
    """The order of a file's lines then decides neither where a circle starts, nor, among a few,
    which isomer comes first."""
    graph = assembly.graph
    for number, walk in enumerate(assembly.walks):
        if walk.circular:
            orders = islice(isomers(graph, [walk], assembly.reach, [[0]]), FEW_ISOMERS)
            assembly.walks[number] = min(
                (anchored(graph, own) for (own,) in orders),
                key=lambda own: [fingerprint(graph, node) for node in own.nodes],
            )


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
