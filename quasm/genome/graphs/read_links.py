"""What reads and mates show of a walk through repeats, and how well a walk accounts for it.

Likelihoods are Poisson, in nats above that of noise alone.
"""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf, log1p
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.graphs.graph import Graph, reverse_nodes

Nodes = tuple[int, ...]
REPEATED = 1.25  # copies from which the reads on a segment are recorded
USED = 0.15  # copies from which a link is taken to be used
NOISE = 0.002  # reads that show any one thread by mistake: they end just past a fork, in an error
MATE = 4.0  # nats, for a pair at the usual distance
LENGTHS = 8  # quantiles that stand for the reads' lengths


class Mates(NamedTuple):
    size: float  # of a fragment
    spread: float
    rate: float  # fragments that start at each base of one copy
    # By the nodes in which fragments start and end: how many, and their mean bases in those two.
    pairs: dict[tuple[int, int], tuple[int, float]]

    def explained(self, graph: Graph, a: int, b: int, gap: int) -> tuple[int, float]:
        """The pairs that fit, and the likelihood, if b starts `gap` bases after a ends."""
        count, outer = self.pairs.get(min((a, b), (b ^ 1, a ^ 1)), (0, 0.0))
        gain = max(MATE - ((outer + gap - self.size) / self.spread) ** 2 / 2, 0)
        inside, lengths = self.size - gap, (graph.length(a), graph.length(b))
        places = max(min(inside, *lengths, sum(lengths) - inside), 0)
        return count * bool(gain), count * gain - self.rate * places


@dataclass
class ReadLinks:
    """A *thread* is the nodes that one read runs along, on whichever strand sorts first."""

    threads: dict[Nodes, int]
    rate: float  # reads that start at each base of one copy
    lengths: list[int]
    mates: Mates | None = None


def canonical(nodes: Sequence[int]) -> Nodes:
    return min(tuple(nodes), tuple(reverse_nodes(nodes)))


def linked_runs(graph: Graph, nodes: Sequence[int]) -> Iterator[list[int]]:
    """Cut wherever the graph has no link."""
    run = list(nodes[:1])
    for a, b in pairwise(nodes):
        if (a, b) in graph.steps:
            run.append(b)
        elif a != b:  # else an indel has only seemed to start the node again
            yield run
            run = [b]
    yield run


def pieces_within(nodes: Sequence[int], inner: Container[int]) -> Iterator[tuple[int, int]]:
    """The bounds of each run of `inner` segments."""
    first = None
    for place, node in enumerate([*nodes, -1]):
        if node >> 1 in inner:
            first = place if first is None else first
        elif first is not None:
            yield first, place
            first = None


def cut_at_markers(threads: Mapping[Nodes, int], inner: Container[int]) -> Counter[Nodes]:
    """Each run of `inner` segments, with the node on either side if the read has one."""
    pieces = Counter[Nodes]()
    for nodes, count in threads.items():
        for first, stop in pieces_within(nodes, inner):
            pieces[canonical(nodes[max(first - 1, 0) : stop + 1])] += count
    return pieces


def _overlap(graph: Graph, side: int) -> int:
    return max((way.overlap for way in graph.exits[side]), default=0)


def likely_repeated(graph: Graph, copies: Array, link_copies: Array) -> Array:
    """A short segment's own depth may hide that it is a repeat. Then reads leave one of its sides
    by two ways, or its neighbours have copies to spare."""
    used = (link_copies >= USED) & (copies[graph.link_ends >> 1] >= 0.5).all(axis=1)
    pairs, size = graph.link_ends[used] ^ [0, 1], len(copies)
    sides, facing = pairs.ravel(), pairs[:, ::-1].ravel()
    ways, beyond = (np.bincount(sides, own, 2 * size) for own in (None, copies[facing >> 1]))
    spare = copies[facing >> 1] - beyond[facing] + copies[sides >> 1]
    votes, total = (np.bincount(sides >> 1, own, size) for own in (None, spare))
    mean = (total + copies) / (votes + 1)
    return np.asarray((ways.reshape(-1, 2).max(axis=1) > 1) | (np.maximum(copies, mean) >= 1.5))


def maybe_repeated(graph: Graph, copies: Array, link_copies: Array) -> Array:
    return (copies >= REPEATED) | likely_repeated(graph, copies, link_copies)


def gather_links(
    graph: Graph,
    threads: Mapping[Nodes, int],
    lengths: Counter[int],
    copies: Array,
    repeats: Array,
) -> ReadLinks | None:
    """Keep what touches a repeat. None without one, or without a plain segment for the rate."""
    sizes, counts = np.array(sorted(lengths.items())).reshape(-1, 2).T
    marks = (np.arange(LENGTHS) + 0.5) / LENGTHS * counts.sum()
    touched, whole = np.zeros(len(copies)), copies.round()
    for nodes, count in threads.items():
        for node in nodes:
            touched[node >> 1] += count
    plain = np.flatnonzero((np.abs(copies - whole) < 0.4) & (whole > 0) & (whole <= 2))
    kept = cut_at_markers(threads, set(np.flatnonzero(repeats).tolist()))
    if not kept or not touched[plain].any():
        return None
    shared = np.array([_overlap(graph, 2 * s) + _overlap(graph, 2 * s + 1) for s in plain.tolist()])
    places = np.maximum(graph.lengths[plain] - shared + sizes @ counts / counts.sum() - 1, 1)
    usual = sizes[np.searchsorted(np.cumsum(counts), marks)].tolist()
    return ReadLinks(
        dict(sorted(kept.items())), touched[plain].sum() / (whole[plain] @ places), usual
    )


def starts_along(graph: Graph, nodes: Sequence[int]) -> list[int]:
    """Where each node starts on the walk."""
    steps = (graph.length(a) - graph.steps[a, b].overlap for a, b in pairwise(nodes))
    return list(accumulate(steps, initial=0))


def expected_threads(
    graph: Graph, links: ReadLinks, nodes: Nodes, open_ends: tuple[bool, bool]
) -> Counter[Nodes]:
    """The reads that one pass should give. Past an open end the walk goes on, and reads that lie
    wholly in that end's node are not counted."""
    overlap = min((graph.steps[step].overlap for step in pairwise(nodes)), default=0)
    bounds: list[float] = [*starts_along(graph, nodes)]
    bounds.append(inf if open_ends[1] else bounds[-1] + graph.length(nodes[-1]) - overlap)
    bounds[0] = -inf if open_ends[0] else 0
    expected = Counter[Nodes]()
    for length, times in Counter(links.lengths).items():
        span, rate = length - overlap - 1, links.rate * times / len(links.lengths)
        for i in range(len(nodes) * (span >= 0)):
            for j in range(i, len(nodes)):
                if bounds[j] - span >= bounds[i + 1]:
                    break
                places = min(bounds[i + 1], bounds[j + 1] - span) - max(bounds[i], bounds[j] - span)
                if 0 < places < inf:
                    expected[canonical(nodes[i : j + 1])] += rate * places  # type: ignore[assignment]
    return expected


def likelihood(seen: int, expected: float) -> float:
    return seen * log1p(expected / NOISE) - expected
