"""Count a graph's k-mers in a stream of reads, and note their ways through it.

Memory does not grow with the reads.
"""

import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmer_walks import segment_spans
from quasm.genome.depth.kmers import (
    KmerIndex,
    hash_batch,
    hash_kmers,
    hash_steps,
    index_kmers,
    locate,
)
from quasm.genome.depth.threads import NO_TRAILS, Ends, Followed, Trails, follow, trails_of
from quasm.genome.dna import Batch, NamedReads
from quasm.genome.graphs.graph import Graph
from quasm.jit import kernel, scramble
from quasm.threads import parallel_map, thread_count

HELD = 64  # batches' threads, before they are merged


@dataclass
class Counts:
    by_place: Array
    reads: int = 0
    longest_read: int = 0
    # Of the reads that were followed:
    lengths: Counter[int] = field(default_factory=Counter)
    followed: list[Followed] = field(default_factory=list)
    ends: list[Ends] = field(default_factory=list)


@kernel
def _count(
    index: KmerIndex,
    steps: Array,
    batch: Batch,
    longest: int,
    counts: Array,
    trails: Trails,
    followed: Followed,
    firsts: Array,
) -> None:
    """`firsts` gets where on each read its first node begins."""
    keys, places = np.empty(longest, np.uint64), np.empty(longest, np.int64)
    begins, k = np.empty(longest + 1, np.int64), int(np.int64(steps[4, 2]))
    for read in range(len(batch.starts)):
        size = hash_kmers(batch.letters[batch.starts[read] : batch.ends[read]], steps, keys)
        locate(index, keys[:size], places)
        for i in range(size):
            if places[i] >= 0:
                counts[np.uint64(places[i])] += 1
        if len(trails.starts):
            at = followed.bounds[read]
            nodes = followed.nodes[at : at + batch.ends[read] - batch.starts[read]]
            visits = follow(trails, index.hashes, k, keys[:size], places, nodes, begins)
            followed.bounds[read + 1], firsts[read] = at + visits, begins[0]
            for node in nodes[:visits]:
                followed.codes[read] = scramble(followed.codes[read] + np.uint64(node + 1))


def _add_batch(
    found: Counts, index: KmerIndex, k: int, reads: Batch | NamedReads, trails: Trails
) -> None:
    batch = reads.batch if isinstance(reads, NamedReads) else reads
    lengths, tracing = batch.ends - batch.starts, bool(len(trails.starts))
    size = len(lengths) * tracing
    found.reads += len(lengths)
    found.longest_read = max(found.longest_read, int(lengths.max(initial=0)))
    room, firsts = np.empty(lengths.sum() * tracing, np.int32), np.empty(size, np.int64)
    own = Followed(
        np.zeros(size + 1, np.int64), room, np.zeros(size, np.uint64), np.ones(size, int)
    )
    _count(index, hash_steps(k), batch, found.longest_read, found.by_place, trails, own, firsts)
    if not tracing:
        return
    placed, own = np.diff(own.bounds) > 0, own._replace(nodes=room[: own.bounds[-1]].copy())
    found.lengths.update(dict(zip(*np.unique(lengths[placed], return_counts=True), strict=True)))
    found.followed.append(own)
    if isinstance(reads, NamedReads):
        nodes = own.nodes[own.bounds[:-1][placed]]
        reaches = (firsts[placed] + trails.lengths[nodes >> 1]).astype(np.int32)
        found.ends.append(Ends(reads.names[placed], nodes, reaches))
    if len(found.followed) > HELD:
        found.followed = [Followed.distinct(found.followed)]
        found.ends = found.ends and [Ends.joined(found.ends)]


def count_kmers(
    index: KmerIndex, k: int, batches: Iterable[Batch | NamedReads], trails: Trails = NO_TRAILS
) -> Counts:
    """How often the reads hold each place's k-mer. A repeated k-mer's count is spread over its
    places in no meaningful way: only their sum tells. With `trails` the reads are followed too."""
    source, turn = iter(batches), threading.Lock()

    def work(_: int) -> Counts:
        # Threads take turns to read, so that parsing one batch overlaps counting another.
        found = Counts(np.zeros(len(index.hashes), np.uint32))
        while True:
            with turn:
                batch = next(source, None)
            if batch is None:
                return found
            _add_batch(found, index, k, batch, trails)

    first, *others = parallel_map(work, range(thread_count()))
    for other in others:
        np.add(first.by_place, other.by_place, out=first.by_place)
        first.reads += other.reads
        first.longest_read = max(first.longest_read, other.longest_read)
        first.lengths += other.lengths
        first.followed += other.followed
        first.ends += other.ends
    return first


def follow_within_segments(
    graph: Graph, segments: Iterable[int], k: int, reads: Iterable[Batch | NamedReads]
) -> Counts:
    """By the k-mers of these segments alone, with none that crosses a link."""
    spans = segment_spans(graph, segments)
    starts, hashes = hash_batch(Batch.of(spans.texts), k)
    index = index_kmers(hashes)
    return count_kmers(index, k, reads, trails_of(graph, spans, starts, index))
