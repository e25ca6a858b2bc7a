"""How well each read fits each allele of a site, and so how likely each genotype is.

Reads fall on a haplotype at an even rate. A genotype's cost, in nats, is therefore the number of
reads that it should give, less the log of how well it explains those that there are. An allele
that no read has met costs as little as the depth makes that likely.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmers import NO_KMER, fill_slots, hash_kmers, hash_steps, probe
from quasm.genome.depth.placement import PIECE
from quasm.genome.dna import Batch
from quasm.jit import inner, kernel

# A read's first difference from an allele may be its own error, and any number may mean that it
# belongs elsewhere, so further ones add little.
FURTHER_EDIT, MOST_EDITS = 0.7, 5


class Fit(NamedTuple):
    """By read and allele, for the reads that share a k-mer with the site."""

    reads: Array
    edits: Array  # beyond those of the read's best allele
    weights: Array  # the read's likelihood, times the places where it fits
    unexplained: Array  # by read alone: the edits of its best allele


@inner
def _compare(ids: Array, flipped: Array, places: Array, copies: Array, k: int) -> tuple[int, int]:
    """A read's edits to one allele, and in how many places it fits.

    An edit spoils up to k k-mers. One that spoils none, as in a repeat, shifts those after it.
    """
    edits, fewest, spoilt_until, diagonal, aligned = 0, 0, -1, 0, False
    for i in range(len(ids)):
        if ids[i] < 0:
            continue
        count = copies[ids[i]]
        if not count:
            if i >= spoilt_until:
                edits, spoilt_until = edits + 1, i + k
            aligned = False
            continue
        fewest = min(fewest, count) if fewest else count
        if count == 1:
            place = places[ids[i]]
            here = (
                -1 - (place >> 1) - i - PIECE * 2 if (place & 1) != flipped[i] else (place >> 1) - i
            )
            edits += aligned and here != diagonal
            diagonal, aligned = here, True
    return edits, max(fewest, 1)


@kernel
def _fit(steps: Array, texts: Batch, pieces: Batch, nearby: Array, edit_cost: float) -> Fit:
    alleles, k = len(texts.starts), int(np.int64(steps[4, 2]))
    hashes, bounds = np.empty((texts.ends - texts.starts).sum(), np.uint64), [0]
    for a in range(alleles):
        text = texts.letters[texts.starts[a] : texts.ends[a]]
        bounds.append(bounds[-1] + hash_kmers(text, steps, hashes[bounds[-1] :]))
    hashes = hashes[: bounds[-1]]
    slots, first = np.zeros(2 * len(hashes) + 2, np.uint64), np.empty(len(hashes), np.int32)
    fill_slots(hashes, slots, first)
    distinct, number = 0, np.empty(len(hashes), np.int32)
    for place in range(len(hashes)):
        number[place] = distinct if first[place] == place else number[first[place]]
        distinct += first[place] == place
    places, copies = (
        np.zeros((alleles, distinct), np.int32),
        np.zeros((alleles, distinct), np.int32),
    )
    for a in range(alleles):
        for place in range(bounds[a], bounds[a + 1]):
            copies[a, number[place]] += 1
            places[a, number[place]] = 2 * (place - bounds[a]) + np.int64(
                hashes[place] & np.uint64(1)
            )

    keys, ids = np.empty(2 * PIECE, np.uint64), np.empty(2 * PIECE, np.int64)
    flipped, met = np.empty(2 * PIECE, np.int64), 0
    reads, unexplained = np.empty(len(nearby), np.int64), np.empty(len(nearby), np.int64)
    edits, weights = np.empty((len(nearby), alleles), np.int64), np.empty((len(nearby), alleles))
    for read in nearby:
        size = hash_kmers(pieces.letters[pieces.starts[read] : pieces.ends[read]], steps, keys)
        shared = 0
        for i in range(size):
            place = probe(hashes, slots, keys[i])[1] if keys[i] != NO_KMER else -1
            ids[i], flipped[i] = number[place] if place >= 0 else -1, keys[i] & np.uint64(1)
            shared += place >= 0
        if not shared:
            continue
        least = size
        for a in range(alleles):
            edits[met, a], weights[met, a] = _compare(ids[:size], flipped, places[a], copies[a], k)
            least = min(least, edits[met, a])
        for a in range(alleles):
            edits[met, a] = extra = min(edits[met, a] - least, MOST_EDITS)
            if extra:
                weights[met, a] *= np.exp(-edit_cost - FURTHER_EDIT * (extra - 1))
        reads[met], unexplained[met], met = read, least, met + 1
    return Fit(reads[:met], edits[:met], weights[:met], unexplained[:met])


def fit_reads(texts: Batch, pieces: Batch, nearby: Array, k: int, edit_cost: float) -> Fit:
    """`texts` are the alleles with their flanks, and `nearby` the pieces of reads to try."""
    return _fit(hash_steps(k), texts, pieces, nearby, edit_cost)


@kernel
def pair_costs(weights: Array, expected: Array) -> Array:
    """The cost of each pair of alleles, given the reads that each is `expected` to give.

    With `expected` halved, the diagonal is the cost of each allele alone.
    """
    size = len(expected)
    costs = np.empty((size, size))
    for a in range(size):
        for b in range(a + 1):
            cost, product = expected[a] + expected[b], 1.0
            for read in range(len(weights)):
                product *= 0.5 * (weights[read, a] + weights[read, b])
                if not 1e-200 < product < 1e200:
                    cost, product = cost - np.log(product), 1.0
            costs[a, b] = costs[b, a] = cost - np.log(product)
    return costs
