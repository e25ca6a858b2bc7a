"""Hash k-mers of any length on both strands, and find them in a table."""

from functools import cache
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.dna import AMBIGUOUS, CODES, Batch
from quasm.jit import inner, kernel, prefetch
from quasm.threads import parallel_ranges

NO_KMER = np.uint64(0)  # the hash of a window with an ambiguous base
_BASE = 0x9E3779B97F4A7C15
_LETTERS = (0x3C8BFBB395C60474, 0x3193C18562A02B4C, 0x20323ED082572325, 0x295549F54BE24457)
_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
AHEAD = 16  # look-ups started before their answer is needed


@cache
def hash_steps(k: int) -> Array:
    """Constants that roll a polynomial hash modulo 2^64 along both strands.

    Unlike two bits a base, it puts no limit on k.
    """
    letters, inverse = [*_LETTERS, 0], pow(_BASE, -1, 2**64)
    complements = [*_LETTERS[::-1], 0]
    rows = [
        [letter * _BASE for letter in letters],
        [letter * _BASE ** (k + 1) for letter in letters],
        [letter * _BASE**k for letter in complements],
        complements,
        [_BASE, inverse, k, 0, 0],
    ]
    return np.array([[value % 2**64 for value in row] for row in rows], np.uint64)


@inner
def hash_kmers(letters: Array, steps: Array, hashes: Array) -> int:
    """Write the hash of each k-mer and return their number.

    A k-mer and its reverse complement differ in the lowest bit alone.
    """
    base, inverse, k = steps[4, 0], steps[4, 1], int(np.int64(steps[4, 2]))
    forward = backward = np.uint64(0)
    clean_from = k - 1
    for i in range(len(letters)):
        entering = CODES[letters[i]]
        leaving = CODES[letters[np.uint64(i - k)]] if i >= k else np.uint8(AMBIGUOUS)
        forward = forward * base + (steps[0, entering] - steps[1, leaving])
        backward = backward * inverse + (steps[2, entering] - steps[3, leaving])
        if entering == AMBIGUOUS:
            clean_from = i + k
        if i >= k - 1:
            key = min(forward, backward) * base & ~np.uint64(1) | np.uint64(forward > backward)
            hashes[np.uint64(i - k + 1)] = key if i >= clean_from else NO_KMER
    return max(len(letters) - k + 1, 0)


@kernel
def _hash_batch(batch: Batch, steps: Array, starts: Array, hashes: Array, a: int, b: int) -> None:
    for i in range(a, b):
        hash_kmers(batch.letters[batch.starts[i] : batch.ends[i]], steps, hashes[starts[i] :])


def hash_batch(batch: Batch, k: int) -> tuple[Array, Array]:
    """Return (starts, hashes): sequence i's k-mers are hashes[starts[i]:starts[i + 1]]."""
    starts, steps = offsets(np.maximum(batch.ends - batch.starts - k + 1, 0)), hash_steps(k)
    hashes = np.empty(starts[-1], np.uint64)
    size = len(batch.starts)
    parallel_ranges(lambda a, b: _hash_batch(batch, steps, starts, hashes, a, b), size, 256)
    return starts, hashes


class KmerIndex(NamedTuple):
    """Where k-mers lie in `hashes`. A slot holds half a hash and a place + 1, or 0."""

    hashes: Array
    slots: Array
    first: Array  # for each place, the first place of the same k-mer


@inner
def home_slot(slots: Array, key: np.uint64) -> int:
    return int(np.int64((key >> _HALF) * np.uint64(len(slots)) >> _HALF))


@inner
def probe(hashes: Array, slots: Array, key: np.uint64) -> tuple[int, int]:
    """The k-mer's slot and place; an empty slot and -1 if it is absent."""
    slot = home_slot(slots, key)
    while slots[slot]:
        if slots[slot] >> _HALF == (key >> np.uint64(1)) & _LOW:
            place = np.int64(slots[slot] & _LOW) - 1
            if hashes[place] ^ key < 2:
                return slot, int(place)
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return slot, -1


@kernel
def fill_slots(hashes: Array, slots: Array, first: Array) -> None:
    for place in range(len(hashes)):
        prefetch(slots, home_slot(slots, hashes[min(place + AHEAD, len(hashes) - 1)]))
        first[place] = place
        if hashes[place] != NO_KMER:
            slot, earlier = probe(hashes, slots, hashes[place])
            if earlier >= 0:
                first[place] = earlier
            else:
                slots[slot] = hashes[place] >> np.uint64(1) << _HALF | np.uint64(place + 1)


def index_kmers(hashes: Array) -> KmerIndex:
    slots = np.zeros(len(hashes) * 8 // 5 + 2, np.uint64)
    first = np.empty(len(hashes), np.int32)
    fill_slots(hashes, slots, first)
    return KmerIndex(hashes, slots, first)


@inner
def locate(index: KmerIndex, keys: Array, places: Array) -> None:
    """Write a place of each k-mer of one read, or -1.

    A k-mer usually lies next to the one before it, which spares a random access to the table.
    """
    hashes, slots = index.hashes, index.slots
    place, direction, fetched = -1, 1, 0
    for i in range(len(keys)):
        key, guess = keys[i], place + direction
        if key == NO_KMER:
            place = -1
        elif place >= 0 and 0 <= guess < len(hashes) and hashes[np.uint64(guess)] ^ key < 2:
            place = guess
        else:
            place = probe(hashes, slots, key)[1]
            if place >= 0:
                direction = 1 if hashes[place] == key else -1
                for step in range(8, min(len(keys) - i, 10 * AHEAD), 8):
                    prefetch(hashes, place + direction * step)
            else:  # an error spoils the next k - 1 too
                for later in range(max(fetched, i + 1), min(i + AHEAD, len(keys))):
                    prefetch(slots, home_slot(slots, keys[later]))
                fetched = i + AHEAD
        places[i] = place


@kernel
def _locate_all(index: KmerIndex, keys: Array, places: Array) -> None:
    locate(index, keys, places)


@kernel
def first_places(index: KmerIndex, keys: Array) -> Array:
    """As `find_kmers`, for keys whose places have nothing to do with each other."""
    places = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        prefetch(index.slots, home_slot(index.slots, keys[min(i + 2 * AHEAD, len(keys) - 1)]))
        places[i] = probe(index.hashes, index.slots, keys[i])[1] if keys[i] != NO_KMER else -1
    return places


def find_kmers(index: KmerIndex, keys: Array) -> Array:
    """A place of each hashed k-mer, or -1."""
    places = np.empty(len(keys), np.int64)
    parallel_ranges(lambda a, b: _locate_all(index, keys[a:b], places[a:b]), len(keys), 100_000)
    return places
