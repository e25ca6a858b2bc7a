"""Where in an assembly graph a draft's two ends lie."""

from collections.abc import Iterator

import edlib
import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.graph import Graph

END, MOST_EDITS, ALIKE = 100, 20, 3  # bases; edits in them; by how many a place may trail the best


def _places(graph: Graph, drafts: list[str]) -> Iterator[list[int]]:
    """For each end, the nodes that hold it and face the same way, best first."""
    texts = list(map(graph.sequence, range(len(graph.exits))))
    for end in (text[-END:] for draft in drafts for text in (draft, reverse_complement(draft))):
        edits = (edlib.align(end, text, "HW", k=MOST_EDITS)["editDistance"] for text in texts)
        found = sorted((count, node) for node, count in enumerate(edits) if count >= 0)
        yield [node for count, node in found if count <= found[0][0] + ALIKE]


def tips_at_ends(graph: Graph, drafts: list[str]) -> list[int]:
    tips = ([node for node in nodes if not graph.exits[node]] for nodes in _places(graph, drafts))
    return [nodes[0] for nodes in tips if nodes]


def _traps(graph: Graph) -> list[int]:
    """The nodes of the loops that no link leads out of."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    steps, size = np.array(list(graph.steps), np.int64).reshape(-1, 2).T, len(graph.exits)
    matrix = coo_array((np.ones(steps.shape[1]), tuple(steps)), (size, size))
    labels = connected_components(matrix, connection="strong")[1]
    left = labels[steps[0]][labels[steps[0]] != labels[steps[1]]]
    return list(np.unique(steps[0][~np.isin(labels[steps[0]], left)]).tolist())


def ends_in_repeats(graph: Graph, copies: Array, drafts: list[str]) -> list[int]:
    """The nodes in which a walk like these linear drafts may stop, though the graph goes on."""
    solid_tips = (n for n, ways in enumerate(graph.exits) if not ways and copies[n >> 1] >= 0.5)
    if not drafts or next(solid_tips, None) is None:  # the reads close a circle
        return []
    inside = (nodes for nodes in _places(graph, drafts) if all(graph.exits[n] for n in nodes))
    return [node for nodes in inside for node in nodes] + _traps(graph)
