"""Bits to contigs."""

from collections import Counter
from itertools import pairwise

import numpy as np

from quasm.errors import QuasmError
from quasm.genome.graphs.assembly import Assembly, without_scraps
from quasm.genome.graphs.graph import Graph, Walk, reverse_nodes
from quasm.model.samples import Samples
from quasm.problems.answers import answers

LEAST_LEFTOVER = 100  # bases beyond its overlaps, for a unitig in no contig to be written alone


def decode_hybrid(samples: Samples) -> Assembly:
    problem = samples.problem
    graph = Graph.from_json(problem["graph"])
    if problem["paper"]:
        ((name, described, bits),) = answers(samples)
        nodes = described["nodes"]
        path = [] if bits is None else [nodes[bit % len(nodes)] for bit in np.flatnonzero(bits)]
        linked = path and all(step in graph.steps for step in pairwise(path))
        return Assembly(graph, [Walk(path)]) if linked else Assembly(graph, [], [name])
    bridges, unsolved = list(problem["bridges"]), []
    for name, described, bits in answers(samples):
        if bits is None:
            unsolved.append(name)
        else:
            bridges += [described["items"][bit] for bit in np.flatnonzero(bits)]
    walks = _chained(problem["anchors"], bridges)
    walks = without_scraps(graph, _with_repeats(graph, walks, problem["copies"]))
    assembly, copies = Assembly(graph, walks, unsolved), np.array(problem["copies"])
    assembly.measure(copies, np.array(problem.get("units", np.ones(len(copies)))))
    if "units" not in problem:
        assembly.units = []
    return assembly


def _chained(anchors: list[int], bridges: list[list[int]]) -> list[Walk]:
    onward = {
        nodes[0]: nodes[1:] for bridge in bridges for nodes in (bridge, reverse_nodes(bridge))
    }
    if len(onward) < 2 * len(bridges):
        raise QuasmError("bits marked feasible join the end of a unitig twice")
    walks, placed = [], set[int]()
    starts = [node for segment in anchors for node in (2 * segment, 2 * segment + 1)]
    for first in sorted(starts, key=lambda node: node ^ 1 in onward):  # lines before circles
        if first >> 1 not in placed:
            nodes = [first]
            while nodes[-1] in onward and nodes[-1] >> 1 not in placed:
                placed.add(nodes[-1] >> 1)
                nodes += onward[nodes[-1]]
            placed.add(nodes[-1] >> 1)
            circular = len(nodes) > 1 and nodes[-1] == first
            walks.append(Walk(nodes[:-1] if circular else nodes, circular))
    return walks


def _with_repeats(graph: Graph, walks: list[Walk], copies: list[float]) -> list[Walk]:
    """Carry each open end on while there is one way and depth to spare, and add what is left."""
    visits = Counter(node >> 1 for walk in walks for node in walk.nodes)

    def extended(nodes: list[int]) -> list[int]:
        while len(ways := graph.exits[nodes[-1]]) == 1:
            segment = ways[0].target >> 1
            if segment >= len(copies) or visits[segment] + 0.5 > copies[segment]:
                break
            visits[segment] += 1
            nodes = [*nodes, ways[0].target]
        return nodes

    def both_ways(nodes: list[int]) -> Walk:
        return Walk(reverse_nodes(extended(reverse_nodes(extended(nodes)))))

    walks = [walk if walk.circular else both_ways(walk.nodes) for walk in walks]
    for segment in sorted(range(len(copies)), key=lambda segment: -graph.length(2 * segment)):
        sides = graph.exits[2 * segment : 2 * segment + 2]
        own = graph.length(2 * segment) - sum(
            max((way.overlap for way in ways), default=0) for ways in sides
        )
        if not visits[segment] and copies[segment] >= 0.5 and (own >= LEAST_LEFTOVER or not walks):
            visits[segment] += 1
            ring = [[way.target for way in ways] for ways in sides] == [
                [2 * segment],
                [2 * segment + 1],
            ]
            walks.append(Walk([2 * segment], True) if ring else both_ways([2 * segment]))
    return walks
