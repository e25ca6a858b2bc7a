"""A weighted graph as a flow network: what each count of each segment, link and end costs."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.copy_number import Evidence, Shared
from quasm.genome.graphs.graph import Graph

RARITY = 0.5  # bases for each factor of e
SEVERAL = 4  # reads
# What it costs to end a walk where the graph goes on, as a share of its component's evidence.
PANGENOME_END = 0.05
ASSEMBLY_END, ASSEMBLY_END_MOST = 0.1, 500.0
# What a circle costs that leaves out much of its component, as a share of an end's price. Where a
# genome recombines, its parts fit the depth as well as the whole does.
SUBCIRCLE = 0.6


@dataclass(eq=False)
class Network:
    """*Items* are the segments, then the links, then the ends; links and ends are *arcs*.

    Used n times, an item costs weight x (n - target)^2 + price x n. At each side of a segment the
    counts of the arcs add up to the segment's.
    """

    graph: Graph
    ends: list[int]  # the side at which each end lets a walk start or stop
    weights: list[float]
    targets: list[float]
    prices: list[float]
    walks: int | None  # in a component; None for any number
    # Where segments share k-mers, their weights and targets above are a guess at the split. The
    # exact cost is that of their other k-mers, plus a square of the sum for each group.
    shared: list[Shared] = field(default_factory=list)
    unshared: dict[int, tuple[float, float]] = field(default_factory=dict)
    passages: int = 0  # the last so many segments stand for ways through repeats

    @property
    def first_link(self) -> int:
        return len(self.graph.segments)

    @property
    def first_end(self) -> int:
        return len(self.graph.segments) + len(self.graph.links)

    def sides(self, arc: int) -> tuple[int, ...]:
        if arc >= self.first_end:
            return (self.ends[arc - self.first_end],)
        return self.graph.links[arc - self.first_link].sides

    @cached_property
    def arcs_at(self) -> list[list[int]]:
        """By side. A hairpin meets its side twice, and is listed twice."""
        arcs: list[list[int]] = [[] for _ in self.graph.exits]
        for arc in range(self.first_link, len(self.weights)):
            for side in self.sides(arc):
                arcs[side].append(arc)
        return arcs

    @cached_property
    def end_at(self) -> dict[int, int]:
        return {side: arc for arc, side in enumerate(self.ends, self.first_end)}

    @cached_property
    def groups_of(self) -> dict[int, list[Shared]]:
        groups: dict[int, list[Shared]] = {}
        for group in self.shared:
            for segment in set(group.segments):
                groups.setdefault(segment, []).append(group)
        return groups

    def own(self, item: int) -> tuple[float, float]:
        """The item's target and weight, shared k-mers aside."""
        return self.unshared.get(item) or (self.targets[item], self.weights[item])

    def step_cost(self, item: int, count: int) -> float:
        """What one more use adds to the item's own cost, after `count` uses."""
        target, weight = self.own(item)
        return weight * (2 * (count - target) + 1) + self.prices[item]

    def marginal(self, item: int, counts: list[int]) -> float:
        """What one more use adds to the whole cost."""
        cost = self.step_cost(item, counts[item])
        for segments, copies, weight in self.groups_of.get(item, ()):
            places = segments.count(item)
            cost += weight * places * (2 * (sum(counts[s] for s in segments) - copies) + places)
        return cost

    def label(self, item: int) -> str:
        if item < self.first_link:
            return self.graph.segments[item].name
        if item >= self.first_end:
            return f"end after {self.graph.node_name(self.sides(item)[0])}"
        return ">".join(map(self.graph.node_name, self.graph.links[item - self.first_link][:2]))


def weighted_network(graph: Graph, evidence: Evidence, free_ends: Iterable[int] = ()) -> Network:
    targets = np.append(evidence.copies, _surely_crossed(evidence))
    # Depth scatters more, the more copies there are.
    weights = np.append(evidence.weights, evidence.link_weights) / np.maximum(targets, 1)
    ends = _end_prices(graph, evidence) | dict.fromkeys(free_ends, 0.0)
    nothing = [0.0] * len(ends)
    prices = [0.0] * len(graph.segments) + _rarity(graph, evidence) + list(ends.values())
    return Network(
        graph,
        list(ends),
        weights.tolist() + nothing,
        targets.tolist() + nothing,
        prices,
        evidence.ploidy,
        [group._replace(weight=group.weight / max(group.copies, 1)) for group in evidence.shared],
        {segment: (c, weight / max(c, 1)) for segment, (c, weight) in evidence.unshared.items()},
    )


def _surely_crossed(evidence: Evidence) -> Array:
    """The links' copies. Chance may halve the reads across one, but seldom puts several there."""
    copies = evidence.link_copies
    crossed = (copies * evidence.one_copy >= SEVERAL) & (copies >= 0.25) & bool(evidence.links)
    return np.where(crossed, np.maximum(copies, np.minimum(2 * copies, 1)), copies)


def published_network(graph: Graph, copies: list[int], walks: int) -> Network:
    """The papers' objective: every segment counts alike, and a walk may end anywhere."""
    sides = list(range(2 * len(copies)))
    arcs = [0.0] * (len(graph.links) + len(sides))
    targets = [*map(float, copies), *arcs]
    return Network(graph, sides, [1.0] * len(copies) + arcs, targets, [0.0] * len(targets), walks)


def _rarity(graph: Graph, evidence: Evidence) -> list[float]:
    """A small price on each link for how few of the pangenome's haplotypes use it.

    It decides only where the reads do not.
    """
    if not graph.haplotypes or not evidence.ploidy:
        return [0.0] * len(graph.links)
    steps = (step for nodes in graph.haplotypes for step in pairwise(nodes))
    uses = np.bincount([graph.steps[step].link for step in steps], minlength=len(graph.links)) + 0.5
    sides = np.array([link.sides for link in graph.links])
    rivals = np.bincount(sides.ravel(), uses.repeat(2))[sides].max(axis=1)
    return [float(price) for price in RARITY * np.log(rivals / uses)]


def _end_prices(graph: Graph, evidence: Evidence) -> dict[int, float]:
    """Walks end free at dead ends, and at a price where more copies arrive than can go on."""
    copies, known = evidence.copies.tolist(), (evidence.weights > 0).tolist()
    through = np.where(evidence.link_weights > 0, evidence.link_copies, np.inf).tolist()
    haplotype_ends = {side for nodes in graph.haplotypes for side in (nodes[0] ^ 1, nodes[-1])}
    prices = {}
    for members in graph.components:
        total = float(evidence.weights[members] @ np.minimum(evidence.copies[members], 1))
        price = (
            PANGENOME_END * total
            if evidence.ploidy
            else min(ASSEMBLY_END * total, ASSEMBLY_END_MOST)
        )
        for side in (2 * segment + strand for segment in members for strand in (0, 1)):
            ways = graph.exits[side]
            onward = sum(
                min(copies[target >> 1] if known[target >> 1] else np.inf, through[link])
                * (1 + (target ^ 1 == side))
                for target, link, _ in ways
            )
            stranded = copies[side >> 1] - onward >= (0.5 if evidence.ploidy else 0.3)
            if not ways or stranded:
                prices[side] = (
                    0.0 if not ways or (evidence.ploidy and side in haplotype_ends) else price
                )
    return prices
