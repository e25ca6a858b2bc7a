"""Find where reads lie along a locus, by the k-mers that occur in one place only."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, expand
from quasm.genome.depth.kmers import (
    KmerIndex,
    hash_batch,
    hash_kmers,
    hash_steps,
    index_kmers,
    locate,
)
from quasm.genome.dna import Batch
from quasm.jit import kernel
from quasm.threads import parallel_ranges

REPEATED = -1
NEAR = 300  # bases within which two places count as one
PIECE = 200  # k-mers; a long read is placed a piece at a time, so that its indels do not add up
LEAST_VOTES = 2


class Atlas(NamedTuple):
    k: int
    kmers: KmerIndex
    positions: Array  # of each place's k-mer along the locus, or REPEATED


class Placed(NamedTuple):
    """By read. Its first base lies at `low` or after, and its last before `high`."""

    low: Array
    high: Array
    votes: Array  # the unique k-mers that agree on this
    found: Array  # all its k-mers that the locus holds


def atlas_of(k: int, kmers: KmerIndex, positions: Array, repeats: Array) -> Atlas:
    """`repeats` marks places whose k-mer is also somewhere else; its other places follow."""
    repeated = np.zeros(len(positions), bool)
    repeated[kmers.first[repeats]] = True
    return Atlas(k, kmers, np.where(repeated[kmers.first], REPEATED, positions).astype(np.int32))


def atlas_of_texts(texts: list[str], k: int) -> tuple[Atlas, Array]:
    """With each place's text. A k-mer that only two haplotypes share is no repeat."""
    bounds, hashes = hash_batch(Batch.of(texts), k)
    kmers = index_kmers(hashes)
    owners = np.repeat(np.arange(len(texts), dtype=np.int32), np.diff(bounds))
    again = (kmers.first != np.arange(len(hashes))) & (owners[kmers.first] == owners)
    return atlas_of(k, kmers, kmers.first, again), owners


def cut_up(reads: Batch, k: int) -> tuple[Batch, Array]:
    """Pieces that share out each read's k-mers, and the read that each comes from."""
    kmers = np.maximum(reads.ends - reads.starts - k + 1, 0)
    counts = np.maximum(kmers // PIECE, kmers > 0)
    read, rank = expand(np.zeros_like(counts), counts)
    starts, stops = (reads.starts[read] + kmers[read] * i // counts[read] for i in (rank, rank + 1))
    return Batch(reads.letters, starts, stops + k - 1), read


@kernel
def _place(atlas: Atlas, steps: Array, pieces: Batch, placed: Placed, a: int, b: int) -> None:
    keys, places = np.empty(2 * PIECE, np.uint64), np.empty(2 * PIECE, np.int64)
    guesses = np.empty(2 * PIECE, np.int64)
    for piece in range(a, b):
        size = hash_kmers(pieces.letters[pieces.starts[piece] : pieces.ends[piece]], steps, keys)
        locate(atlas.kmers, keys[:size], places)
        unique = found = lead = leader = 0
        for i in range(size):
            found += places[i] >= 0
            if places[i] >= 0 and atlas.positions[places[i]] != REPEATED:
                before = i if atlas.kmers.hashes[places[i]] == keys[i] else size - 1 - i
                guesses[unique] = guess = atlas.positions[places[i]] - before
                leader = leader if lead else guess  # Boyer and Moore's vote for a majority
                lead += 1 if abs(guess - leader) < NEAR else -1
                unique += 1
        low, high, votes = leader, leader, 0
        for guess in guesses[:unique]:
            if abs(guess - leader) < NEAR:
                low, high, votes = min(low, guess), max(high, guess), votes + 1
        placed.low[piece], placed.high[piece] = low, high + size + atlas.k - 1
        placed.votes[piece], placed.found[piece] = votes * (votes >= LEAST_VOTES), found


def place(atlas: Atlas, pieces: Batch) -> Placed:
    """`pieces` come from `cut_up`. One with no votes has no place."""
    size, steps = len(pieces.starts), hash_steps(atlas.k)
    placed = Placed(*np.zeros((4, size), np.int64))
    parallel_ranges(lambda a, b: _place(atlas, steps, pieces, placed, a, b), size, 1000)
    return placed
