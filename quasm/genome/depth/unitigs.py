"""Count the k-mers of reads, and compact them into a graph of unitigs.

As in SPAdes, k is the overlap between neighbours, and what is counted are words of k + 1 bases.
k is odd, so that no overlap is its own reverse complement.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.depth.kmers import NO_KMER, hash_batch, index_kmers
from quasm.genome.dna import CODES, Batch
from quasm.genome.graphs.graph import Graph, Link, Segment
from quasm.jit import kernel

WORDS_A_PASS = 30_000_000  # bounds memory: more words are counted in several passes, by hash
READS_A_SLICE = 50_000
_LETTERS = np.frombuffer(b"ACGTN", np.uint8)


class Words(NamedTuple):
    """Distinct words of k + 1 bases, each by one place where `letters` spell it."""

    k: int
    letters: Array
    places: Array
    counts: Array
    exits: Array  # by word and strand: the hash of the last k bases

    def take(self, chosen: Array) -> "Words":
        return self._replace(
            places=self.places[chosen], counts=self.counts[chosen], exits=self.exits[chosen]
        )


def _hashed(reads: Batch, size: int, share: int, passes: int) -> tuple[Array, Array]:
    keys, places = [], []
    for first in range(0, len(reads.starts), READS_A_SLICE):
        piece = Batch(
            reads.letters, *(column[first : first + READS_A_SLICE] for column in reads[1:])
        )
        starts, hashes = hash_batch(piece, size)
        kept = (hashes != NO_KMER) & ((hashes >> np.uint64(20)) % np.uint64(passes) == share)
        keys.append(hashes[kept])
        places.append(
            (np.repeat(piece.starts - starts[:-1], np.diff(starts)) + np.arange(len(hashes)))[kept]
        )
    return np.concatenate(keys), np.concatenate(places)


def count_words(reads: Batch, k: int, trusted: Batch, least: int = 2) -> Words:
    """Words seen `least` times in the reads, and all those of the trusted sequences."""
    both = Batch.joined([reads, trusted])
    passes, places, counts = 1 + len(both.letters) // WORDS_A_PASS, [], []
    for share in range(passes):
        keys, where = _hashed(both, k + 1, share, passes)
        first, in_read = index_kmers(keys).first, where < len(reads.letters)
        seen = np.bincount(first[in_read], minlength=len(keys))
        kept = seen >= least
        kept[first[~in_read]] = True
        places.append(where[kept])
        counts.append(seen[kept])
    at = np.concatenate(places)
    ends = hash_batch(Batch(both.letters, at, at + k + 1), k)[1].reshape(-1, 2)
    # Read backwards, a word ends with the reverse complement of its start.
    return Words(
        k, both.letters, at, np.concatenate(counts), ends[:, ::-1] ^ np.array([0, 1], np.uint64)
    )


@kernel
def _chains(following: Array) -> tuple[Array, Array]:
    """Oriented words in runs that `following` joins, and the length of each run."""
    order, sizes = np.empty(len(following) // 2, np.int64), np.zeros(len(following) // 2, np.int64)
    done, filled, runs = np.zeros(len(order), np.bool_), 0, 0
    for circles in (False, True):
        for first in range(len(following)):
            node = first
            if not done[node >> 1] and (circles or following[node ^ 1] < 0):
                while node >= 0 and not done[node >> 1]:
                    done[node >> 1], order[filled] = True, node
                    sizes[runs] += 1
                    filled, node = filled + 1, following[node]
                runs += 1
    return order, sizes[:runs]


class Unitigs(NamedTuple):
    graph: Graph
    depths: Array
    unitig_of: Array  # by word


def compact(words: Words) -> Unitigs:
    k, exits = words.k, words.exits.ravel()
    by_key = np.argsort(exits)
    # Node b follows a if b, reversed, ends with the reverse complement of a's end.
    wanted = exits[by_key] ^ np.uint64(1)
    low, high = np.empty((2, len(exits)), np.int64)
    low[by_key], high[by_key] = (
        np.searchsorted(exits[by_key], wanted, side) for side in ("left", "right")
    )
    only = by_key[np.minimum(low, len(exits) - 1)] ^ 1
    single = high - low == 1
    order, sizes = _chains(np.where(single & single[only ^ 1], only, -1))
    starts = offsets(sizes)

    def bases(nodes: Array, offset: Array | int) -> Array:
        codes = CODES[
            words.letters[words.places[nodes >> 1] + np.where(nodes & 1, k - offset, offset)]
        ]
        return np.asarray(_LETTERS[np.where(nodes & 1, 3 - codes, codes)])

    firsts, lasts = order[starts[:-1]], order[starts[1:] - 1]
    heads, tails = (
        bases(firsts[:, None], np.arange(k)).tobytes().decode(),
        bases(order, k).tobytes().decode(),
    )
    segments = [
        Segment(str(i + 1), k + b - a, heads[i * k : (i + 1) * k] + tails[a:b])
        for i, (a, b) in enumerate(zip(starts.tolist(), starts[1:].tolist(), strict=False))
    ]
    leaving = np.column_stack([lasts, firsts ^ 1]).ravel().tolist()
    side_of = {word: side for side, word in enumerate(leaving)}
    links = [
        Link(side, side_of[word] ^ 1, k, k)
        for side, own in enumerate(leaving)
        for word in by_key[low[own] : high[own]].tolist()
        if side_of.get(word, -1) >= side
    ]
    unitig_of = np.empty(len(order), np.int64)
    unitig_of[order >> 1] = np.repeat(np.arange(len(sizes)), sizes)
    return Unitigs(
        Graph(segments, links), np.bincount(unitig_of, words.counts, len(sizes)) / sizes, unitig_of
    )
