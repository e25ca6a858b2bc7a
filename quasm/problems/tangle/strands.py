"""Set up the position encodings: for the whole graph as published, or tangle by tangle."""

from collections.abc import Iterator
from itertools import groupby
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, connected_labels
from quasm.genome.graphs.euler import euler_walks
from quasm.genome.graphs.graph import Graph, Walk
from quasm.problems.tangle.flow import find_tangles
from quasm.problems.tangle.positions import Positions, Strand, check_size
from quasm.problems.tangle.presolve import Ranges

SPARE_STEPS = 1.2  # the one-hot paper's steps for each expected visit


def _node_names(graph: Graph, segments: list[int]) -> list[str]:
    return [graph.node_name(2 * segment + strand) for segment in segments for strand in (0, 1)]


def published_positions(graph: Graph, copies: list[int], encoding: str, walks: int) -> Positions:
    ending = encoding == "onehot"
    steps = ceil(sum(copies) / walks)
    steps = round(SPARE_STEPS * steps) if ending else steps
    check_size(encoding, len(copies), walks * steps)
    states = 2 * len(copies) + ending
    onward = np.full((states, states), inf)
    for step in graph.steps:
        onward[step] = 0
    if ending:
        onward[:, -1] = 0
    segments = list(range(len(copies)))
    strands = [Strand(steps, np.zeros(states), onward, np.zeros(states))] * walks
    names = _node_names(graph, segments) + ["end"] * ending
    return Positions(segments, names, list(map(float, copies)), [1.0] * len(copies), strands)


class Passage(NamedTuple):
    """The start's way through a tangle, between the fixed nodes on either side."""

    entry: int | None
    nodes: list[int]
    exit: int | None

    def with_ends(self) -> list[int]:
        return [node for node in (self.entry, *self.nodes, self.exit) if node is not None]


def tangle_positions(ranges: Ranges, encoding: str) -> Iterator[tuple[Positions, list[Passage]]]:
    """Each tangle, with a strand for each time that the start passes through it."""
    network, graph = ranges.network, ranges.network.graph
    start = ranges.start
    walks = euler_walks(graph, start[network.first_link : network.first_end], start)
    owner = _owners(ranges, walks)
    passages: dict[int, list[Passage]] = {}
    for walk in walks:
        for tangle, passage in _passages(ranges, walk, owner):
            passages.setdefault(tangle, []).append(passage)
    inside: dict[int, list[int]] = {}
    for item in sorted(owner):
        if item < network.first_link:
            inside.setdefault(owner[item], []).append(item)
    for tangle, own in passages.items():
        if segments := inside.get(tangle, []):
            copies = [network.targets[segment] for segment in segments]
            lacking = sum(max(round(network.targets[s]) - start[s], 0) for s in segments)
            spare = 1 + min(lacking, 4)
            check_size(encoding, len(segments), sum(len(p.nodes) + spare for p in own))
            strands = [_strand(ranges, segments, passage, spare) for passage in own]
            names = [*_node_names(graph, segments), "end"]
            yield (
                Positions(segments, names, copies, [network.weights[s] for s in segments], strands),
                own,
            )


def _owners(ranges: Ranges, walks: list[Walk]) -> dict[int, int]:
    """The tangle of each open arc, and of each segment that is not a fixed border."""
    network = ranges.network
    owner = {
        item: number
        for number, tangle in enumerate(find_tangles(ranges))
        for items in (*tangle.bundles.values(), tangle.junctions)
        for item in items
    }
    for segment in range(network.first_link):
        left, right = ({owner.get(a) for a in network.arcs_at[2 * segment + s]} for s in (0, 1))
        if shared := [number for number in left & right if number is not None]:
            owner[segment] = min(shared)
    for walk in walks:
        if walk.circular and all(node >> 1 in owner for node in walk.nodes):
            del owner[max(walk.nodes, key=network.graph.length) >> 1]
    pairs = [
        (owner[a >> 1], owner[b >> 1])
        for arc, (a, b, _, _) in enumerate(network.graph.links, network.first_link)
        if ranges.most(arc) and a >> 1 in owner and b >> 1 in owner
    ]
    size = max(owner.values(), default=0) + 1
    labels = connected_labels(size, *np.array(pairs, np.int64).reshape(-1, 2).T).tolist()
    return {item: labels[number] for item, number in owner.items()}


def _passages(ranges: Ranges, walk: Walk, owner: dict[int, int]) -> Iterator[tuple[int, Passage]]:
    network, nodes = ranges.network, walk.nodes
    if walk.circular:
        border = next(i for i, node in enumerate(nodes) if node >> 1 not in owner)
        nodes = nodes[border:] + nodes[: border + 1]
    at = 0
    for tangle, group in groupby(nodes, lambda node: owner.get(node >> 1)):
        run = list(group)
        if tangle is not None:
            after = nodes[at + len(run)] if at + len(run) < len(nodes) else None
            yield tangle, Passage(nodes[at - 1] if at else None, run, after)
        else:  # a link from border to border may have a detour for a rival
            for a, b in Walk(run).steps():
                if (arc := network.first_link + network.graph.steps[a, b].link) in owner:
                    yield owner[arc], Passage(a, [], b)
        at += len(run)


def _strand(ranges: Ranges, segments: list[int], passage: Passage, spare: int) -> Strand:
    network = ranges.network
    nodes = [2 * segment + strand for segment in segments for strand in (0, 1)]

    def cost(a: int | None, b: int | None) -> float:
        """Going from a to b, where None is outside. Only lack of support is charged: a reward
        would be earned again at each pass."""
        if a is not None and b is not None:
            way = network.graph.steps.get((a, b))
            arc = way and network.first_link + way.link
        else:
            arc = network.end_at.get(a if a is not None else -1 if b is None else b ^ 1)
        return max(network.step_cost(arc, 0), 0) if arc is not None and ranges.most(arc) else inf

    def costs_from(node: int | None) -> Array:
        return np.array([cost(node, target) for target in (*nodes, passage.exit)])

    onward = np.array([*map(costs_from, nodes), [inf] * len(nodes) + [0]])
    start = [nodes.index(node) for node in passage.nodes] + [len(nodes)] * spare
    first = costs_from(passage.entry)
    return Strand(len(start), first, onward, onward[:, -1], passage.entry, passage.exit, start)
