"""Count a graph's k-mers in a stream of reads. Memory does not depend on the reads."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import Batch
from quasm.genome.kmers import KmerIndex, hash_kmers, hash_steps, locate
from quasm.jit import kernel
from quasm.threads import parallel_map, thread_count


class Counts(NamedTuple):
    by_place: Array
    reads: int
    longest_read: int


@kernel
def _count(index: KmerIndex, steps: Array, batch: Batch, longest: int, counts: Array) -> None:
    keys, places = np.empty(longest, np.uint64), np.empty(longest, np.int64)
    for read in range(len(batch.starts)):
        size = hash_kmers(batch.letters[batch.starts[read] : batch.ends[read]], steps, keys)
        locate(index, keys[:size], places)
        for i in range(size):
            if places[i] >= 0:
                counts[np.uint64(places[i])] += 1


def count_kmers(index: KmerIndex, k: int, batches: Iterable[Batch]) -> Counts:
    """How often the reads hold each place's k-mer. A repeated k-mer's count is spread over its
    places in no meaningful way: only their sum tells."""
    source, turn, steps = iter(batches), threading.Lock(), hash_steps(k)

    def work(_: int) -> Counts:
        # Threads take turns to read, so that parsing one batch overlaps counting another.
        counts, reads, longest = np.zeros(len(index.hashes), np.uint32), 0, 0
        while True:
            with turn:
                batch = next(source, None)
            if batch is None:
                return Counts(counts, reads, longest)
            reads += len(batch.starts)
            longest = max(longest, int((batch.ends - batch.starts).max(initial=0)))
            _count(index, steps, batch, longest, counts)

    first, *others = parallel_map(work, range(thread_count()))
    for other in others:
        np.add(first.by_place, other.by_place, out=first.by_place)
    shares = [first, *others]
    return Counts(first.by_place, sum(s.reads for s in shares), max(s.longest_read for s in shares))
