"""Weigh a graph's segments and links by the k-mers of a sample's reads."""

import logging
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quasm import limits
from quasm.arrays import Array, expand, flatten, group_by
from quasm.errors import QuasmError
from quasm.genome.depth.copy_number import Evidence, Shared, component_depths, fill_unseen
from quasm.genome.depth.kmer_counts import Counts, count_kmers
from quasm.genome.depth.kmer_walks import Spans, list_spans, side_overlaps
from quasm.genome.depth.kmers import hash_batch, index_kmers
from quasm.genome.depth.threads import Ends, Followed, pair_up, trails_of
from quasm.genome.dna import Batch, NamedReads
from quasm.genome.graphs.bottlenecks import bottlenecks, walk_across
from quasm.genome.graphs.graph import Graph
from quasm.genome.graphs.read_links import maybe_repeated
from quasm.jit import kernel
from quasm.progress import counted

log = logging.getLogger(__name__)

DEFAULT_K = 21
LONGEST_BRIDGED_OVERLAP = 97  # k grows to reach across overlaps up to this
NOISE = 0.15  # a k-mer below this share of one copy is absent: its reads are errors
ABSENT_WEIGHT = 0.3  # an absent k-mer may only mean a private variant, so it counts for less
USUAL_BREADTH = 0.5  # the share of k-mers present, on segments that have any, in a close sample
UNRELATED = 0.005  # reads that hold less than this share of the graph are of something else
SPARSE, LOW_DEPTH = 5.0, 3.0  # depths below which zeros count in full, and earn a warning
ROUNDS = 30
LEAST_SHARED, MOST_SHARERS = 5, 8  # k-mers and places of a group worth passing on


def choose_k(graph: Graph) -> int:
    """The default, or the least k that reaches across the graph's overlaps."""
    overlap = max((link.overlap for link in graph.links), default=0)
    return max(DEFAULT_K, overlap + 2 | 1) if overlap <= LONGEST_BRIDGED_OVERLAP else DEFAULT_K


class _Tally(NamedTuple):
    """Counts by span for k-mers that lie in one place, and by place for those that are shared."""

    mass: Array
    present: Array
    shared_spans: Array
    shared_kmers: Array
    shared_counts: Array


@kernel
def _pool_repeats(first: Array, counts: Array) -> tuple[Array, Array]:
    """Move each k-mer's count to its first place; mark shared places; histogram the counts."""
    shared, histogram = np.zeros(len(first), np.bool_), np.zeros(1 << 16)
    for place in range(len(first)):
        if first[place] != place:
            counts[first[place]] += counts[place]
            counts[place] = 0
            shared[place] = shared[first[place]] = True
    for count in counts:
        histogram[min(count, len(histogram) - 1)] += 1
    return shared, histogram


@kernel
def _sum_unique(starts: Array, counts: Array, shared: Array, floor: float) -> tuple[Array, Array]:
    mass, present = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1)
    for span in range(len(mass)):
        for place in range(starts[span], starts[span + 1]):
            if counts[place] > floor and not shared[place]:
                mass[span] += counts[place]
                present[span] += 1
    return mass, present


class _Layout:
    """Which segments and links each span runs through. Links are numbered after segments."""

    def __init__(self, graph: Graph, spans: Spans, k: int) -> None:
        self.segments = size = len(graph.segments)
        overlaps = np.array(side_overlaps(graph, k)).reshape(-1, 2).sum(axis=1)
        self.lengths = np.array([segment.length for segment in graph.segments])
        across = [k - 1 - link.overlap for link in graph.links]
        # The number of k-mers that one pass of the genome puts on each segment and link.
        self.slots = np.maximum(np.append(self.lengths + k - 1 - overlaps, across), 0)
        starts, nodes = flatten(spans.nodes)
        span_of = np.repeat(np.arange(len(spans.nodes)), np.diff(starts))
        steps = graph.steps
        links = [steps[step].link for walk in spans.nodes[size:] for step in pairwise(walk)]
        self.links = np.array(links, np.int64) + size
        self.sides = np.array([link.sides for link in graph.links], np.int64).reshape(-1, 2)
        leaves = np.ones(len(nodes), bool)
        leaves[starts[1:] - 1] = False
        self.link_spans, self.sources = span_of[leaves], nodes[leaves]
        self.onward = np.append(False, self.link_spans[1:] == self.link_spans[:-1])[: len(links)]
        self.spans = np.append(span_of, self.link_spans)
        self.items = np.append(nodes >> 1, self.links)
        self.first_segments = nodes[starts[:-1]] >> 1
        self.span_count = len(spans.nodes)

    def gather(self, by_span: Array) -> Array:
        return np.bincount(self.items, by_span[self.spans], len(self.slots))

    def abundance(self, depths: Array) -> Array:
        """Each span's expected depth, were the genome a Markov chain with these link depths."""
        leaving = np.bincount(self.sides.ravel(), np.repeat(depths[self.segments :], 2))
        factors = depths[self.links] / np.where(self.onward, leaving[self.sources], 1)
        expected = np.exp(np.bincount(self.link_spans, np.log(factors), self.span_count))
        expected[: self.segments] = depths[: self.segments]
        return np.asarray(expected + 1e-300)


class _Estimate(NamedTuple):
    depths: Array  # over all k-mers, absent ones at their lower weight
    weights: Array
    present: Array
    shares: Array  # the count given to each place of a shared k-mer


def _share_out(layout: _Layout, tally: _Tally, one_copy: float, absent: float) -> _Estimate:
    """Split each shared k-mer among its places by their depths, until the depths settle."""
    depths = np.full(len(layout.slots), one_copy)
    for _ in range(ROUNDS if len(tally.shared_spans) else 1):
        claims = layout.abundance(depths + 1e-4 * one_copy)[tally.shared_spans]
        share = claims / np.bincount(tally.shared_kmers, claims)[tally.shared_kmers]
        counts = tally.shared_counts * share
        size, seen = layout.span_count, np.minimum(counts / (0.5 * one_copy), 1)
        mass = layout.gather(tally.mass + np.bincount(tally.shared_spans, counts, size))
        present = layout.gather(tally.present + np.bincount(tally.shared_spans, seen, size))
        present = np.minimum(present, layout.slots)
        weights = present + absent * (layout.slots - present)
        depths = mass / np.maximum(weights, 1e-9) * (layout.slots > 0)
    return _Estimate(depths, weights, present, counts)


def _add_shared(
    evidence: Evidence, tally: _Tally, shares: Array, units: Array, absent: float
) -> None:
    """Pass on the larger groups of k-mers that the same segments share.

    Split in half, one copy of a repeat would make both of its segments look worth a visit.
    """
    size = len(evidence.copies)
    inside = tally.shared_spans < size
    segments, kmers = tally.shared_spans[inside], tally.shared_kmers[inside]
    copies = shares[inside] / units[segments]
    marks = np.random.default_rng(0).integers(1, 2**48, size)  # their sum identifies a set
    totals = np.bincount(kmers, copies)
    _, examples, group_of, sizes = np.unique(
        np.bincount(kmers, marks[segments]),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    starts, order = group_by(kmers, len(totals))
    trust = absent + (1 - absent) * np.minimum(2 * totals, 1)
    weights, masses = np.bincount(group_of, trust), np.bincount(group_of, totals)
    kept = np.zeros(len(sizes), bool)
    for group in np.flatnonzero(sizes >= LEAST_SHARED).tolist():
        members = segments[order[starts[examples[group]] : starts[examples[group] + 1]]].tolist()
        if len(set(members)) > 1 and len(members) <= MOST_SHARERS:
            kept[group] = True
            evidence.shared.append(Shared(members, masses[group] / weights[group], weights[group]))
    gone = kept[group_of[kmers]]
    segments, copies = segments[gone], copies[gone]
    trust = absent + (1 - absent) * np.minimum(2 * copies, 1)
    weights = np.maximum(evidence.weights - np.bincount(segments, trust, size), 0)
    masses = evidence.weights * evidence.copies - np.bincount(segments, copies, size)
    for segment in np.unique(segments).tolist():
        own = max(masses[segment], 0) / max(weights[segment], 1)
        evidence.unshared[segment] = own, weights[segment]


def _by_bottlenecks(
    graph: Graph, starts: Array, counts: Array, shared: Array, unit: float, ploidy: int
) -> float | None:
    """One copy's depth on the segments that every walk passes, where `unit` cannot be right.

    That is taken from the k-mers that were seen. It errs when most have not been, and when stray
    reads touch the many that the sample lacks.
    """
    line = walk_across(graph) if len(graph.components) == 1 else np.empty(0, np.int64)
    segments = bottlenecks(graph, line)[0] >> 1 if len(line) else line
    places = expand(starts[segments], starts[segments + 1])[1]
    own = counts[places[~shared[places]]]
    if len(own) < 200 or not own.any():
        return None
    seen = float(own[own > 0].mean())
    if seen < SPARSE * ploidy:
        return float(own.mean()) / ploidy
    if ploidy == 1 and 0.42 <= unit / seen < 0.6:
        log.warning(
            "the segments that every walk passes have twice the depth of others; if the sample is"
            " diploid, give --ploidy 2"
        )
    return seen / ploidy if unit < 0.42 * seen / ploidy else None


def keep_read_links(graph: Graph, evidence: Evidence, counts: Counts) -> None:
    """Note what the reads that were followed, and their mates, show of the repeats."""
    evidence.keep_threads(graph, Followed.distinct(counts.followed).threads(graph), counts.lengths)
    if evidence.links and counts.ends:
        ends = graph.link_ends >> 1
        repeats = maybe_repeated(graph, evidence.copies, evidence.link_copies)
        beside = np.isin(np.arange(len(repeats)), ends[repeats[ends].any(axis=1)])
        evidence.links.mates = pair_up(graph, Ends.joined(counts.ends), evidence.links.rate, beside)
        evidence.mated = evidence.links.mates is not None


def weigh_by_kmers(
    graph: Graph, reads: Iterable[Batch | NamedReads], k: int | None = None, ploidy: int = 1
) -> Evidence:
    """Copy numbers of the segments and links in the sample that the reads come from."""
    k = k or choose_k(graph)
    bases = sum(segment.length for segment in graph.segments)
    limits.require("bases in the graph", bases, limits.GRAPH_BASES, "map to one region at a time")
    spans = list_spans(graph, k)
    starts, hashes = hash_batch(Batch.of(spans.texts), k)
    if not len(hashes):
        raise QuasmError(f"the graph spells no {k}-mer; give a smaller -k")
    index = index_kmers(hashes)
    layout = _Layout(graph, spans, k)
    found_in = count_kmers(index, k, reads, trails_of(graph, spans, starts, index))
    counts, read_count = found_in.by_place, found_in.reads
    if found_in.longest_read < k:
        raise QuasmError(
            f"none of the {read_count:,} reads is as long as k = {k}; give a smaller -k"
        )
    shared, histogram = _pool_repeats(index.first, counts)
    found = histogram[1:].sum() / len(hashes)
    if found < UNRELATED:
        raise QuasmError(
            f"the reads hold {found:.2%} of the graph's {k}-mers; are they from another organism?"
        )
    log.info(f"{found:.1%} of the graph's {k}-mers are in the {counted(read_count, 'read')}")

    places = np.flatnonzero(shared)
    shared_spans = np.searchsorted(starts, places, "right") - 1
    shared_kmers = np.unique(index.first[places], return_inverse=True)[1]
    shared_counts = counts[index.first[places]]
    size = layout.segments
    # A k-mer's whole count is a multiple of one copy, however many places share it.
    rough = float(np.searchsorted(np.cumsum(histogram[1:]), 0.5 * histogram[1:].sum()) + 1)
    sample = np.arange(0, len(counts), 1 + len(counts) // 200_000)
    sample = sample[counts[sample] > NOISE * rough]
    homes = layout.first_segments[np.searchsorted(starts, sample, "right") - 1]
    units = component_depths(graph, homes, counts[sample], np.ones(len(sample)), ploidy, True)
    one_copy = float(np.median(units[homes]))
    if corrected := _by_bottlenecks(graph, starts, counts, shared, one_copy, ploidy):
        one_copy = rough = units[:] = corrected
    if one_copy < LOW_DEPTH:
        log.warning(
            f"the depth is low, {one_copy:.2g} for one copy, and the graph has no haplotypes to"
            " follow where reads are missing; expect a walk with errors or gaps"
        )
    floor = NOISE * min(one_copy, rough)
    unique = _sum_unique(starts, counts, shared, floor)
    tally = _Tally(*unique, shared_spans, shared_kmers, shared_counts * (shared_counts > floor))
    present = _share_out(layout, tally, one_copy, ABSENT_WEIGHT).present[:size]
    # The further the sample is from the graph, the less an absent k-mer tells.
    breadth = present.sum() / max(layout.slots[:size] @ (present > 0), 1)
    absent = ABSENT_WEIGHT * min(1.0, breadth / USUAL_BREADTH) ** 2
    if one_copy < SPARSE:  # most that are absent then have merely not been read
        absent += (1 - absent) * np.exp(-one_copy / 3)
    estimate = _share_out(layout, tally, one_copy, absent)
    copies = estimate.depths / np.append(units, units[layout.sides[:, 0] >> 1])
    evidence = Evidence(
        copies[:size],
        estimate.weights[:size],
        copies[size:],
        estimate.weights[size:],
        one_copy,
        ploidy,
    )
    fill_unseen(graph, evidence)
    keep_read_links(graph, evidence, found_in)
    _add_shared(evidence, tally, estimate.shares, units, absent)
    # A short segment's k-mers are mostly its links' as well, and must not count twice.
    own = np.minimum(layout.lengths / np.maximum(layout.slots[:size], 1), 1)
    evidence.weights *= own
    evidence.unshared = {s: (c, weight * own[s]) for s, (c, weight) in evidence.unshared.items()}
    return evidence
