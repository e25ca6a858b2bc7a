"""Propose alleles that no haplotype has: known ones, with the detours that the reads ask for.

A detour leaves a walk by any link and rejoins it, further on or further back. So it may cross to
another haplotype, take a segment that is on no path, or go round a loop once more or less.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmers import KmerIndex, first_places, hash_batch, index_kmers, probe
from quasm.genome.dna import Batch
from quasm.genome.graphs.graph import Graph
from quasm.genome.haplotypes.panel import RAGGED, Nodes
from quasm.jit import inner, kernel

BEGIN, END = -1, -2  # stand for the anchors on either side
PRICE = 3.0  # nats that a detour must gain
UNSEEN, STRAY = 4.0, 4.0  # at most, for a variant with no read; and for a read with no variant
ROUNDS, MOST_TARGETS, MOST_SEARCHED = 10, 4, 500
MISSED_READS = 16
LONG_JUMP = 2000


class Reads(NamedTuple):
    """The k-mers of the reads at a site."""

    k: int
    kmers: KmerIndex
    counts: Array  # at each k-mer's first place
    depth: float  # of one copy
    span: float  # the k-mers that one read holds


class _Detour(NamedTuple):
    walk: int
    leave: int  # places on the walk
    rejoin: int
    route: Nodes


def count_site_kmers(pieces: Batch, k: int, depth: float, span: float) -> Reads:
    kmers = index_kmers(hash_batch(pieces, k)[1])
    return Reads(k, kmers, np.bincount(kmers.first, minlength=1), depth, span)


@inner
def _cost(reads: Reads, count: int, copies: int) -> float:
    """Whether a k-mer is there is told once for k of them; how often, once for a whole read."""
    wrong = count * STRAY if not copies else 0.0 if count else min(reads.depth, UNSEEN)
    return float(
        wrong / reads.k + (reads.depth * copies - count * np.log(max(copies, 1))) / reads.span
    )


@inner
def _shift(reads: Reads, copies: Array, keys: Array, step: int) -> float:
    """Add these k-mers to the walks, or take them away, and return what that costs."""
    change = 0.0
    for key in keys:
        place = probe(reads.kmers.hashes, reads.kmers.slots, key)[1]
        if place < 0:
            change += step * _cost(reads, 0, 1)
        else:
            change -= _cost(reads, reads.counts[place], copies[place])
            copies[place] += step
            change += _cost(reads, reads.counts[place], copies[place])
    return change


@kernel
def _exchange(reads: Reads, copies: Array, old: Array, new: Array, price: float) -> float:
    """What it gains to put `new` k-mers in place of `old`. It is done if that tops the price."""
    gain = -_shift(reads, copies, old, -1) - _shift(reads, copies, new, 1)
    if gain <= price:
        _shift(reads, copies, new, -1)
        _shift(reads, copies, old, 1)
    return gain


class _Routes:
    """The ways on from each node of a site."""

    def __init__(self, graph: Graph, alleles: list[Nodes], links: Array, ends: Nodes) -> None:
        self.graph, self.texts = graph, {BEGIN: "", END: ""}
        self.onward: dict[int, dict[int, list[tuple[Nodes, int]]]] = {}  # with who goes that way
        for nodes in ((BEGIN, *allele, END) for allele in alleles):
            for place, (a, b) in enumerate(pairwise(nodes), 1):
                self.onward.setdefault(a, {}).setdefault(b, []).append((nodes, place))
        before, after = ends
        for source, target in graph.link_ends[links].tolist():
            for a, b in ((source, target), (target ^ 1, source ^ 1)):
                if a != after ^ 1 and b != before ^ 1:
                    ways = self.onward.setdefault(BEGIN if a == before else a, {})
                    ways.setdefault(END if b == after else b, [])

    def text(self, node: int) -> str:
        if node not in self.texts:
            self.texts[node] = self.graph.sequence(node)
        return self.texts[node]

    def back_to(self, walk: dict[int, list[int]], node: int, first: int) -> set[Nodes]:
        """From a node of the walk by way of `first`, up to the next one that the walk has."""
        if first in walk:
            return {(first,)}
        found = set()
        for nodes, place in self.onward[node][first]:
            stop = next(i for i in range(place, len(nodes)) if nodes[i] in walk)
            found.add(nodes[place : stop + 1])
        queue: list[Nodes] = [] if found else [(first,)]
        seen = {first}
        for route in queue:
            for target in self.onward.get(route[-1], ()):
                if target in walk:
                    found.add((*route, target))
                elif target not in seen and len(queue) < MOST_SEARCHED:
                    seen.add(target)
                    queue.append((*route, target))
        return found

    def detours(self, number: int, walk: list[int], starts: list[int]) -> Iterator[_Detour]:
        places: dict[int, list[int]] = {}
        for place, node in enumerate(walk):
            places.setdefault(node, []).append(place)
        for leave, (node, usual) in enumerate(pairwise(walk)):
            for first in (other for other in self.onward[node] if other != usual):
                for route in sorted(self.back_to(places, node, first)):
                    nearest = sorted(places[route[-1]], key=lambda place: abs(place - leave))
                    jumps = [abs(starts[place] - starts[leave + 1]) for place in nearest]
                    # Every small bubble in a long repeat could change its copies; one link will do.
                    for rejoin, jump in zip(nearest[:MOST_TARGETS], jumps, strict=False):
                        if jump < LONG_JUMP or jumps[0] >= LONG_JUMP or nearest[0] <= leave:
                            yield _Detour(number, leave, rejoin, route[:-1])


def _rewritten(
    routes: _Routes, detour: _Detour, text: str, starts: list[int], k: int
) -> tuple[str, str]:
    """The stretch of the walk's text that the detour changes, before and after."""
    a, b = starts[detour.leave + 1], starts[detour.rejoin]
    head, stop = max(a - k + 1, 0), max(a, b) + k - 1
    return text[head:stop], text[head:a] + "".join(map(routes.text, detour.route)) + text[b:stop]


def improve(
    graph: Graph,
    alleles: list[Nodes],
    links: Array,
    ends: Nodes,
    flanks: tuple[str, str],
    genotype: list[int],
    reads: Reads,
) -> list[tuple[Nodes, int]]:
    """Each allele of the genotype after the detours that pay, with their number.

    `links` are the site's, and `ends` the nodes before and after it.
    """
    routes, k = _Routes(graph, alleles, links, ends), reads.k
    routes.texts = dict(zip((BEGIN, END), flanks, strict=True))
    walks, changes = [[BEGIN, *alleles[a], END] for a in genotype], [0] * len(genotype)
    copies = np.zeros(len(reads.counts), np.int64)
    whole = hash_batch(Batch.of(["".join(map(routes.text, walk)) for walk in walks]), k)[1]
    _exchange(reads, copies, whole[:0], whole, -1e300)
    for _ in range(ROUNDS):
        detours, texts, spelled = list[_Detour](), list[str](), []
        for number, walk in enumerate(walks):
            pieces = list(map(routes.text, walk))
            text, starts = "".join(pieces), list(accumulate(map(len, pieces), initial=0))
            spelled.append(starts)
            for detour in routes.detours(number, walk, starts):
                detours.append(detour)
                texts += _rewritten(routes, detour, text, starts, k)
        bounds, keys = hash_batch(Batch.of(texts), k)
        slices = [keys[a:b] for a, b in pairwise(bounds.tolist())]
        gains = [
            _exchange(reads, copies, old, new, 1e300)
            for old, new in zip(slices[::2], slices[1::2], strict=True)
        ]
        taken: list[tuple[int, int, _Detour]] = []
        for i in sorted(
            (i for i, gain in enumerate(gains) if gain > PRICE), key=lambda i: -gains[i]
        ):
            detour = detours[i]
            low, high = sorted(spelled[detour.walk][at] for at in (detour.leave + 1, detour.rejoin))
            clear = all(d.walk != detour.walk or a > high + k or b < low - k for a, b, d in taken)
            if clear and _exchange(reads, copies, slices[2 * i], slices[2 * i + 1], PRICE) > PRICE:
                taken.append((low, high, detour))
        for _, _, (number, leave, rejoin, route) in sorted(taken, reverse=True):
            walks[number] = [*walks[number][: leave + 1], *route, *walks[number][rejoin:]]
            changes[number] += 1
        if not taken:
            break
    return [(tuple(walk[1:-1]), count) for walk, count in zip(walks, changes, strict=True)]


def without_unread_start(graph: Graph, nodes: Nodes, reads: Reads) -> Nodes:
    """For a sample that begins a little later than any haplotype. Reads thin out towards a true
    end too, so only a stretch that should have had many is left off."""
    text = "".join(map(graph.sequence, nodes))[: RAGGED + reads.k]
    seen = first_places(reads.kmers, hash_batch(Batch.of([text]), reads.k)[1]) >= 0
    rate = reads.depth / reads.span
    if not seen.any() or seen.argmax() * rate < MISSED_READS:
        return nodes
    ends = np.cumsum([graph.length(node) for node in nodes])
    return nodes[np.searchsorted(ends, seen.argmax(), "right") :]
