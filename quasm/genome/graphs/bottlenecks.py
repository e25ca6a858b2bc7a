"""The nodes that every walk from one end of a graph to the other passes just once."""

import numpy as np

from quasm.arrays import Array, connected_labels
from quasm.genome.graphs.graph import Graph


def sides_without(graph: Graph, gone: Array) -> Array:
    """Label the sides by what stays connected when the segments marked `gone` are cut in two."""
    others, (sources, targets) = 2 * np.flatnonzero(~gone), graph.link_ends.T
    return connected_labels(
        2 * len(gone), np.append(sources, others), np.append(targets ^ 1, others + 1)
    )


def bottlenecks(graph: Graph, line: Array) -> tuple[Array, Array]:
    """Those nodes of a walk that nothing goes round, and whether each leads only to the next.

    The walks of several components may be given end to end.
    """
    nodes = line[np.bincount(line >> 1)[line >> 1] == 1]
    gone = np.zeros(len(graph.segments), bool)
    gone[nodes >> 1] = True
    labels = sides_without(graph, gone)
    # What stays connected without them tells how far along them another walk can jump.
    sides = labels[np.column_stack([nodes ^ 1, nodes]).ravel()]
    furthest = np.zeros(len(labels), np.int64)
    np.maximum.at(furthest, sides, np.arange(len(sides)))
    nodes = nodes[(np.maximum.accumulate(furthest[sides]) == np.arange(len(sides)))[::2]]
    onward = labels[nodes] == labels[np.roll(nodes, -1) ^ 1]
    return nodes, onward & (np.bincount(labels)[labels[nodes]] == 2)


def walk_across(graph: Graph) -> Array:
    """A walk between the dead ends of a graph that has just two; else nothing."""
    ends = [side for side, ways in enumerate(graph.exits) if not ways]
    if len(ends) != 2:
        return np.empty(0, np.int64)
    before, queue = {ends[0] ^ 1: -1}, [ends[0] ^ 1]
    for node in queue:
        for target in (way.target for way in graph.exits[node] if way.target not in before):
            before[target] = node
            queue.append(target)
    nodes = [ends[1]] if ends[1] in before else []
    while nodes and before[nodes[-1]] >= 0:
        nodes.append(before[nodes[-1]])
    return np.array(nodes[::-1], np.int64)
