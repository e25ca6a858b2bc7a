"""The Hamiltonian of Fang et al. (PRX Life 2, 023006): a bit for each node at each position."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.errors import OptionError
from quasm.genome.graphs.graph import Graph, reverse_nodes
from quasm.model.builder import Builder, linear_form
from quasm.model.part import Part

RARE = 0.1  # of the median depth: a node below this is taken for an error
SPARE_POSITIONS = 4  # as in all five of the paper's graphs
# A and B, over alpha. Those that provably outweigh every reward are over ten times as large, and
# freeze the optimiser. With these a broken path may be lowest, so each sample is checked.
PENALTIES = (4.5, 1.5)


@dataclass(frozen=True)
class Weights:
    alpha: float = 2  # the reward for a step along a link
    beta: float = 1  # the same, at a rare node
    gamma: float = 20  # the penalty for any other step
    eta: float = 10  # the reward for agreeing with a long read
    positions: int | None = None
    penalties: tuple[float, float] | None = None  # A and B

    def __post_init__(self) -> None:
        if self.penalties and not 0 < self.penalties[1] < self.penalties[0]:
            raise OptionError("--penalties A,B must have 0 < B < A")


def distant_links(nodes: list[int], paths: Iterable[list[int]]) -> set[tuple[int, int, int]]:
    """(i, j, d): a read shows node j to lie d steps after node i. Nodes count by their place."""
    place = {node: i for i, node in enumerate(nodes)}
    strands = (strand for path in paths for strand in (path, reverse_nodes(path)))
    return {
        (place[s[0]], place[s[-1]], len(s) - 1) for s in strands if len(s) > 2 and s[0] in place
    }


def published_part(
    graph: Graph, copies: Array, paths: Iterable[list[int]], weights: Weights
) -> tuple[Part, dict[str, Any]]:
    """H1 + H2 + H3. The paper has one strand; a graph that turns round gets both."""
    one_strand = all(link.source & 1 == link.target & 1 for link in graph.links)
    nodes = list(range(0, 2 * len(graph.segments), 1 + one_strand))
    positions = weights.positions or max(len(graph.segments) + SPARE_POSITIONS, round(copies.sum()))
    what = f"terms of the published model of {len(nodes):,} nodes and {positions:,} positions"
    limits.require(what, positions * len(nodes) ** 3, limits.TERMS, "leave out --paper")
    builder = Builder("path")
    grid = np.array(
        [
            builder.variables(f"{graph.node_name(n)} at {p + 1}" for n in nodes)
            for p in range(positions)
        ]
    )
    rare, links = copies < RARE * np.median(copies), distant_links(nodes, paths)
    for (i, a), (j, b) in product(enumerate(nodes), repeat=2):
        pairs = np.column_stack([grid[:-1, i], grid[1:, j]])
        if (a, b) in graph.steps:
            builder.add_many(
                -weights.beta if rare[a >> 1] or rare[b >> 1] else -weights.alpha, pairs
            )
        else:
            builder.conflicts(pairs, weights.gamma)
    for i, j, distance in sorted(links):
        builder.add_many(-weights.eta, np.column_stack([grid[:-distance, i], grid[distance:, j]]))
    first, penalty = weights.penalties or (weights.alpha * share for share in PENALTIES)
    builder.one_hot(grid[0].tolist(), first)
    for here, there in pairwise(grid):
        builder.add_many(penalty, np.stack(np.meshgrid(here, there, there), -1).reshape(-1, 3))
        builder.add_many(-2 * penalty, np.stack(np.meshgrid(here, there), -1).reshape(-1, 2))
        builder.add_many(penalty, there[:, None])
        builder.constraints.at_most_one.append(there.tolist())
        unbroken = dict.fromkeys(there.tolist(), 1.0) | dict.fromkeys(here.tolist(), -1.0)
        builder.constraints.inequalities.append(linear_form(unbroken, 0))
    return builder.build(), {"variables": grid.size, "nodes": nodes}
