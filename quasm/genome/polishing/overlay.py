"""Lay short reads along a text as it grows, base by base.

A read joins when the text ends in one of its seeds and agrees with what comes before. From then
on it foretells each next base, until it ends or has been wrong too often.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, expand
from quasm.genome.depth.kmers import (
    NO_KMER,
    KmerIndex,
    first_places,
    hash_batch,
    hash_kmers,
    hash_steps,
    index_kmers,
    probe,
)
from quasm.genome.dna import AMBIGUOUS, CODES, Batch
from quasm.jit import inlined, inner, kernel

K = 21
MOST_MISMATCHES = 4
MOST_LAID, MOST_TRIED = 300, 200  # reads at one base; and of those with one seed
NO_FIT, NO_HOME = MOST_MISMATCHES + 2, -1
# The columns of a laid read. Base i of the text faces letters[ORIGIN + STEP * i], where STEP is 1
# or -1, for i from START up to STOP. It has matched since base CLEAN.
READ, ORIGIN, STEP, START, STOP, MISMATCHES, CLEAN = range(7)
LENGTH, LAID = range(2)


class Seeds(NamedTuple):
    reads: Batch
    kmers: KmerIndex
    later: Array  # by seed: the next with its k-mer, or -1
    owners: Array
    offsets: Array
    steps: Array


class Overlay(NamedTuple):
    text: Array
    laid: Array  # a row for each read
    sizes: Array  # LENGTH and LAID
    key: Array


class Survey(NamedTuple):
    """How the reads lie on a draft."""

    mismatches: Array  # by read, where it fits best; NO_FIT if nowhere
    homes: Array  # where it then ends; NO_HOME if it fits two places alike
    support: Array  # by base: the reads that agree on it and on the K before


@kernel
def chain_places(first: Array) -> Array:
    """For each place of a k-mer, its next one, or -1."""
    later = np.full(len(first), -1, np.int32)
    for place in range(len(first) - 1, -1, -1):
        if first[place] != place:
            later[place], later[first[place]] = later[first[place]], place
    return later


def seed_reads(reads: Batch) -> Seeds:
    """Seeds lie end to end along each read. Those of a common repeat are left out."""
    last = reads.ends - reads.starts - K
    owners, rank = expand(np.zeros_like(last), np.where(last < 0, 0, (last + K - 1) // K + 1))
    places = np.minimum(rank * K, last[owners])
    starts = reads.starts[owners] + places
    hashes = hash_batch(Batch(reads.letters, starts, starts + K), K)[1]
    first = index_kmers(hashes).first
    counts, rarest = np.bincount(first, minlength=1)[first], np.full(len(last), len(first))
    np.minimum.at(rarest, owners, counts)
    kept = counts <= 8 + 4 * np.maximum(rarest[owners], np.median(counts) if len(counts) else 0)
    kmers = index_kmers(hashes[kept])
    owners, places = owners[kept].astype(np.int32), places[kept].astype(np.int32)
    return Seeds(reads, kmers, chain_places(kmers.first), owners, places, hash_steps(K))


def new_overlay(room: int) -> Overlay:
    laid = np.empty((MOST_LAID, 7), np.int64)
    return Overlay(np.empty(room, np.uint8), laid, np.zeros(2, np.int64), np.zeros(1, np.uint64))


@inlined
def _facing(letters: Array, at: int, step: int) -> int:
    code = np.int64(CODES[letters[np.uint64(at)]])
    return int(code if step > 0 or code == AMBIGUOUS else 3 - code)


@inlined
def foretold(letters: Array, laid: Array, row: int, place: int) -> int:
    """The code of a laid read's base at a place of the text."""
    i = np.uint64(row)
    return _facing(letters, laid[i, ORIGIN] + laid[i, STEP] * place, laid[i, STEP])


@inlined
def _lay(seeds: Seeds, overlay: Overlay, seed: int, step: int) -> None:
    read, (letters, starts, ends) = seeds.owners[seed], seeds.reads
    at = starts[read] + seeds.offsets[seed] + (K if step > 0 else -1)
    laid, size, count = overlay.laid, overlay.sizes[LENGTH], overlay.sizes[LAID]
    origin, ahead = at - step * size, ends[read] - at if step > 0 else at + 1 - starts[read]
    known = ahead == 0
    for row in range(count):
        known |= (laid[np.uint64(row), ORIGIN] == origin) & (laid[np.uint64(row), READ] == read)
    if known:
        return
    start = clean = max(size + ahead - (ends[read] - starts[read]), 0)
    mismatches = 0
    for place in range(size - K - 1, start - 1, -1):
        if _facing(letters, origin + step * place, step) != CODES[overlay.text[np.uint64(place)]]:
            mismatches, clean = mismatches + 1, max(clean, place + 1)
            if mismatches > MOST_MISMATCHES:
                return
    laid[count, READ], laid[count, ORIGIN], laid[count, STEP] = read, origin, step
    laid[count, START], laid[count, STOP] = start, size + ahead
    laid[count, MISMATCHES], laid[count, CLEAN] = mismatches, clean
    overlay.sizes[LAID] += 1


@inlined
def lay_reads(seeds: Seeds, overlay: Overlay, seed: int, key: np.uint64) -> None:
    """Those that hold the k-mer which ends the text, from its first `seed` on."""
    for _ in range(MOST_TRIED):
        if seed < 0 or overlay.sizes[LAID] == MOST_LAID:
            break
        _lay(seeds, overlay, seed, 1 if seeds.kmers.hashes[seed] == key else -1)
        seed = seeds.later[seed]


@inlined
def advance(letters: Array, overlay: Overlay, letter: int, ended: Array) -> int:
    """Add a letter to the text. Reads that end with it are noted in `ended`, and counted."""
    laid, place, count, code = (
        overlay.laid,
        overlay.sizes[LENGTH],
        overlay.sizes[LAID],
        CODES[letter],
    )
    overlay.text[place], overlay.sizes[LENGTH], finished = letter, place + 1, 0
    for row in range(count - 1, -1, -1):
        wrong, i = foretold(letters, laid, row, place) != code, np.uint64(row)
        if wrong:
            laid[i, MISMATCHES], laid[i, CLEAN] = laid[i, MISMATCHES] + 1, place + 1
        lost = wrong and laid[i, MISMATCHES] > MOST_MISMATCHES
        if lost or laid[i, STOP] == place + 1:
            ended[finished, 0], ended[finished, 1] = laid[i, READ], laid[i, MISMATCHES]
            finished, count = finished + (not lost), count - 1
            for column in range(laid.shape[1]):
                laid[i, column] = laid[count, column]
    overlay.sizes[LAID] = count
    return finished


@inner
def append(seeds: Seeds, overlay: Overlay, letter: int, ended: Array) -> int:
    """`advance`, then lay the reads that the new end of the text calls up."""
    finished = advance(seeds.reads.letters, overlay, letter, ended)
    size, overlay.key[0] = overlay.sizes[LENGTH], NO_KMER
    if size >= K:
        hash_kmers(overlay.text[size - K : size], seeds.steps, overlay.key)
    if overlay.key[0] != NO_KMER:
        seed = probe(seeds.kmers.hashes, seeds.kmers.slots, overlay.key[0])[1]
        lay_reads(seeds, overlay, seed, overlay.key[0])
    return finished


class Route(NamedTuple):
    """A draft, with its k-mers looked up among the seeds all at once, which is far quicker."""

    letters: Array
    keys: Array
    seeds: Array


def route_of(seeds: Seeds, text: str) -> Route:
    whole = Batch.of([text])
    keys = hash_batch(whole, K)[1]
    return Route(whole.letters, keys, first_places(seeds.kmers, keys))


@inlined
def follow(seeds: Seeds, overlay: Overlay, route: Route, place: int, ended: Array) -> int:
    """`append` for the route's base at this place, where the text ends as the route does."""
    finished = advance(seeds.reads.letters, overlay, route.letters[place], ended)
    if place >= K - 1:
        lay_reads(seeds, overlay, route.seeds[place - K + 1], route.keys[place - K + 1])
    return finished


@kernel
def _survey(seeds: Seeds, overlay: Overlay, route: Route, found: Survey) -> None:
    ended, laid = np.empty((MOST_LAID, 2), np.int64), overlay.laid
    for place in range(len(route.letters)):
        for i in range(follow(seeds, overlay, route, place, ended)):
            read, mismatches = ended[i, 0], ended[i, 1]
            if mismatches < found.mismatches[read]:
                found.mismatches[read], found.homes[read] = mismatches, place
            elif mismatches == found.mismatches[read]:
                found.homes[read] = NO_HOME
        support = 0
        for row in range(overlay.sizes[LAID]):
            support += laid[np.uint64(row), CLEAN] <= place + 1 - K
        found.support[place] = support
    for row in range(overlay.sizes[LAID]):  # those that hang over the end, and fit nowhere whole
        if found.mismatches[laid[row, READ]] == NO_FIT:
            found.mismatches[laid[row, READ]] = laid[row, MISMATCHES]
            found.homes[laid[row, READ]] = laid[row, STOP] - 1
    found.support[-1] = found.support[max(len(found.support) - 2, 0)]
    found.support[: K - 1] = found.support[min(K, len(found.support)) - 1]


def survey(seeds: Seeds, text: str) -> Survey:
    reads = len(seeds.reads.starts)
    found = Survey(
        np.full(reads, NO_FIT, np.int8),
        np.full(reads, NO_HOME, np.int32),
        np.zeros(len(text), np.int16),
    )
    _survey(seeds, new_overlay(len(text)), route_of(seeds, text), found)
    return found
