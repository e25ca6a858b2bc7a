"""Follow reads through a graph by the k-mers that lie in one place only."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, expand, flatten, offsets
from quasm.genome.depth.kmer_walks import Spans
from quasm.genome.depth.kmers import KmerIndex
from quasm.genome.depth.recruit import LONGEST_FRAGMENT, only_pairs
from quasm.genome.graphs.graph import Graph
from quasm.genome.graphs.read_links import Mates, Nodes, canonical, linked_runs, starts_along
from quasm.jit import inner

LOOKS_BACK = 32  # visits, for one that a k-mer shows again
MOST_ENDS = 4_000_000  # reads held for pairing; past this, a share of their names is
FEWEST_FRAGMENTS = 20


class Trails(NamedTuple):
    """Where each span's nodes lie, from the first base of its first k-mer."""

    starts: Array  # by span: its first place
    node_starts: Array
    nodes: Array
    lefts: Array
    rights: Array
    lengths: Array  # by segment
    periods: Array  # by segment: how soon a second visit could start
    shared: Array  # by place


NO_TRAILS = Trails(*np.zeros((7, 0), np.int64), np.zeros(0, bool))  # type: ignore[call-arg]


def trails_of(graph: Graph, spans: Spans, starts: Array, index: KmerIndex) -> Trails:
    node_starts, nodes = flatten(spans.nodes)
    lefts = flatten([starts_along(graph, own) for own in spans.nodes])[1]
    lefts = lefts - np.repeat(spans.offsets, np.diff(node_starts))
    periods, shared = graph.lengths.copy(), np.bincount(index.first)[index.first] > 1
    for source, target, overlap, _ in graph.links if not graph.is_blunt else ():
        for segment in (source >> 1, target >> 1):
            periods[segment] = min(periods[segment], graph.lengths[segment] - overlap)
    nodes, lefts = nodes.astype(np.int64), lefts.astype(np.int64)
    rights = lefts + graph.lengths[nodes >> 1]
    return Trails(starts, node_starts, nodes, lefts, rights, graph.lengths, periods, shared)


@inner
def follow(
    trails: Trails, hashes: Array, k: int, keys: Array, places: Array, nodes: Array, begins: Array
) -> int:
    """Write the nodes that one read visits, and where on it each begins. Returns how many."""
    count = span = low = high = last = 0
    for i in range(len(keys)):
        place = places[i]
        if place < 0 or trails.shared[place]:
            continue
        forward = hashes[place] == keys[i]
        diagonal = 2 * (place - i) if forward else 2 * (place + i) + 1
        if not low <= place < high:
            span, above = 0, len(trails.starts) - 1
            while above - span > 1:
                middle = (span + above) // 2
                span, above = (middle, above) if trails.starts[middle] <= place else (span, middle)
            low, high = trails.starts[span], trails.starts[span + 1]
        elif diagonal == last:
            continue
        last, first, stop = diagonal, trails.node_starts[span], trails.node_starts[span + 1]
        for rank in range(stop - first):
            at = first + rank if forward else stop - 1 - rank
            node = trails.nodes[at] ^ (not forward)
            begin = i + (
                trails.lefts[at] - (place - low) if forward else place - low + k - trails.rights[at]
            )
            known = False
            for back in range(max(count - LOOKS_BACK, 0), count):
                if (
                    nodes[back] == node
                    and 2 * abs(begins[back] - begin) < trails.periods[node >> 1]
                ):
                    begins[back], known = begin, True
            while not known and count and begins[count - 1] >= begin:
                count -= 1  # an error at a fork had led it astray
            if not known and count < len(nodes):
                nodes[count], begins[count] = node, begin
                count += 1
    return count


class Followed(NamedTuple):
    """Reads, or distinct threads: number i visits nodes[bounds[i]:bounds[i + 1]]."""

    bounds: Array
    nodes: Array
    codes: Array  # a hash of those
    counts: Array

    @classmethod
    def distinct(cls, parts: Sequence["Followed"]) -> "Followed":
        bounds = offsets(np.concatenate([np.diff(part.bounds) for part in parts]))
        nodes, codes, counts = (np.concatenate([part[i] for part in parts]) for i in (1, 2, 3))
        codes, firsts, kinds = np.unique(codes, return_index=True, return_inverse=True)
        kept = nodes[expand(bounds[firsts], bounds[firsts + 1])[1]]
        totals = np.bincount(kinds, counts, len(codes)).astype(np.int64)
        return cls(offsets(np.diff(bounds)[firsts]), kept, codes, totals)

    def threads(self, graph: Graph) -> Counter[Nodes]:
        found, nodes = Counter[Nodes](), self.nodes.tolist()
        for (a, b), count in zip(pairwise(self.bounds.tolist()), self.counts.tolist(), strict=True):
            for run in linked_runs(graph, nodes[a:b]) if b > a else ():
                found[canonical(run)] += count
        return found


class Ends(NamedTuple):
    """For each read, its name, its first node, and the bases from its start to that node's end."""

    names: Array
    nodes: Array
    reaches: Array
    share: float = 1.0  # of the names that are held

    @classmethod
    def joined(cls, parts: Sequence["Ends"]) -> "Ends":
        share = min(part.share for part in parts)
        names, nodes, reaches = (np.concatenate([part[i] for part in parts]) for i in range(3))
        while np.count_nonzero(kept := names <= share * 2.0**64) > MOST_ENDS:
            share /= 2
        return cls(names[kept], nodes[kept], reaches[kept], share)


def _fragment_sizes(lengths: Array, sizes: Array) -> tuple[float, float] | None:
    """From pairs within one node of these lengths. None if they are no mates."""
    plausible = (sizes > 0) & (sizes < LONGEST_FRAGMENT)
    if plausible.sum() < max(FEWEST_FRAGMENTS, len(sizes) / 2):
        return None
    sizes = sizes[
        plausible & (lengths > 1.6 * np.median(sizes[plausible]))
    ]  # others hold no long one
    if len(sizes) < FEWEST_FRAGMENTS:
        return None
    low, size, high = np.quantile(sizes, [0.16, 0.5, 0.84]).tolist()
    return (size, max((high - low) / 2, 10.0)) if high - low < size else None


def pair_up(graph: Graph, ends: Ends, read_rate: float, near: Array) -> Mates | None:
    """Only pairs between segments that `near` marks are listed."""
    one, other = only_pairs(ends.names)
    a, b = ends.nodes[one].astype(np.int64), ends.nodes[other].astype(np.int64) ^ 1
    outer, lengths = ends.reaches[one] + ends.reaches[other], graph.lengths[a >> 1]
    if not (fragment := _fragment_sizes(lengths[a == b], (outer - lengths)[a == b])):
        return None
    overlap = max((link.overlap for link in graph.links), default=0)
    kept = (
        (a != b) & near[a >> 1] & near[b >> 1] & (outer < fragment[0] + 4 * fragment[1] + overlap)
    )
    keys = np.minimum(a << 32 | b, (b ^ 1) << 32 | a ^ 1)[kept]
    keys, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    means = (np.bincount(kinds, outer[kept], len(keys)) / counts).round(1)
    rows = zip(keys.tolist(), counts.tolist(), means.tolist(), strict=True)
    pairs = {divmod(key, 2**32): (count, mean) for key, count, mean in rows}
    return Mates(*fragment, read_rate * ends.share * len(one) / len(ends.names), pairs)
