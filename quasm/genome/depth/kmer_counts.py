"""Count a graph's k-mers in a stream of reads. Memory does not depend on the reads."""

import threading
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmers import KmerIndex, hash_kmers, hash_steps, locate
from quasm.genome.dna import Batch
from quasm.genome.graphs.link_pairs import REACH
from quasm.jit import kernel
from quasm.threads import parallel_map, thread_count


class Counts(NamedTuple):
    by_place: Array
    reads: int
    longest_read: int
    ties: Counter[int]  # by 2^32 x the lower mark + the higher


@kernel
def _count(
    index: KmerIndex, steps: Array, batch: Batch, longest: int, marks: Array, counts: Array
) -> Array:
    keys, places = np.empty(longest, np.uint64), np.empty(longest, np.int64)
    ties, tied, recent = np.empty(len(batch.letters) // 4, np.int64), 0, np.empty(REACH, np.int64)
    unmarked = len(counts) - len(marks)
    for read in range(len(batch.starts)):
        size = hash_kmers(batch.letters[batch.starts[read] : batch.ends[read]], steps, keys)
        locate(index, keys[:size], places)
        met = 0
        for i in range(size):
            if places[i] >= 0:
                counts[np.uint64(places[i])] += 1
            mark = marks[places[i] - unmarked] if places[i] >= unmarked else -1
            if mark >= 0:
                fresh = True
                for j in range(min(met, REACH)):
                    fresh &= recent[j] != mark
                if fresh and tied + REACH < len(ties):
                    for j in range(min(met, REACH)):
                        ties[tied + j] = min(mark, recent[j]) << 32 | max(mark, recent[j])
                    if met:  # as in `count_ties`, neighbours count twice
                        ties[tied + min(met, REACH)] = ties[tied + (met - 1) % REACH]
                    tied, recent[met % REACH] = tied + min(met, REACH) + (met > 0), mark
                    met += 1
    return ties[:tied]


def count_kmers(index: KmerIndex, k: int, batches: Iterable[Batch], marks: Array) -> Counts:
    """How often the reads hold each place's k-mer. A repeated k-mer's count is spread over its
    places in no meaningful way: only their sum tells.

    `marks` label the last places, or are -1. Reads that meet two marks are counted too.
    """
    source, turn, steps = iter(batches), threading.Lock(), hash_steps(k)

    def work(_: int) -> Counts:
        # Threads take turns to read, so that parsing one batch overlaps counting another.
        counts, reads, longest, ties = np.zeros(len(index.hashes), np.uint32), 0, 0, Counter[int]()
        while True:
            with turn:
                batch = next(source, None)
            if batch is None:
                return Counts(counts, reads, longest, ties)
            reads += len(batch.starts)
            longest = max(longest, int((batch.ends - batch.starts).max(initial=0)))
            ties.update(_count(index, steps, batch, longest, marks, counts).tolist())

    first, *others = shares = parallel_map(work, range(thread_count()))
    for other in others:
        np.add(first.by_place, other.by_place, out=first.by_place)
        first.ties.update(other.ties)
    return first._replace(
        reads=sum(s.reads for s in shares), longest_read=max(s.longest_read for s in shares)
    )
