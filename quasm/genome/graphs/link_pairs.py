"""Evidence for the order of repeats: pairs of links that one read, or one haplotype, runs along."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from quasm.genome.graphs.graph import Exit, Graph

Ties = dict[tuple[int, int], float]  # by the two links, lower first
REACH = 8  # how many branching links back a tie may reach
HAPLOTYPE_WEIGHT = 0.5  # in reads, for all the haplotypes together: a prior, which reads outweigh


def count_ties(
    graph: Graph, walks: Iterable[Sequence[int]], kept: Sequence[bool]
) -> Counter[tuple[int, int]]:
    """Between the `kept` links of each walk. Neighbours count twice, which tells the order of
    links that one walk holds all of."""
    ties: Counter[tuple[int, int]] = Counter()
    for nodes in walks:
        links = [link for step in pairwise(nodes) if kept[link := graph.steps[step].link]]
        pairs = {
            (min(a, b), max(a, b))
            for i, b in enumerate(links)
            for a in links[max(i - REACH, 0) : i]
        }
        ties.update([*pairs, *{(min(pair), max(pair)) for pair in pairwise(links)}])
    return ties


def repeat_links(graph: Graph, copies: Sequence[float]) -> list[bool]:
    """Links by which a walk chooses its way into or out of a segment that it passes again."""
    return [
        any(len(graph.exits[side]) > 1 and copies[side >> 1] >= 1.5 for side in link.sides)
        for link in graph.links
    ]


class TieGuide:
    """Choose among the exits of a repeat by the links that the walk has just used."""

    def __init__(self, graph: Graph, ties: Ties, link_counts: Sequence[int]) -> None:
        self.graph, self.ties, self.link_counts = graph, ties, link_counts

    def votes(self, nodes: list[int], ways: list[Exit]) -> list[float]:
        votes = [0.0] * len(ways)
        for step in pairwise(nodes[-200:]) if self.ties else ():
            link = self.graph.steps[step].link
            own = [self.ties.get((min(link, way.link), max(link, way.link)), 0) for way in ways]
            # A link that is used more than once is tied to several exits, and says little.
            trust = 1 / (sum(own) + 1) / max(self.link_counts[link], 1) ** 4
            votes = [vote + tie * trust for vote, tie in zip(votes, own, strict=True)]
        return votes

    def __call__(self, nodes: list[int], ways: list[Exit], unused: Sequence[int]) -> Exit:
        votes = self.votes(nodes, ways)
        return ways[votes.index(max(votes))]
