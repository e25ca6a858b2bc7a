"""The edits that turn one long sequence into a similar one.

K-mers that each holds once pin them together, and only what lies between is aligned.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmers import find_kmers, hash_batch, index_kmers
from quasm.genome.dna import Batch
from quasm.jit import kernel

SEEDS = (31, 15)  # the second pins what the first leaves wide open
MOST_CELLS = 250_000  # of an alignment; a larger stretch with nothing in common is one edit


class Edit(NamedTuple):
    start: int
    end: int
    text: str
    place: int  # in the new sequence


def shared_kmers(old: str, new: str, k: int) -> tuple[Array, Array, Array]:
    """The places in each of the k-mers that both hold once, and which lie on the same strand."""
    index, keys = index_kmers(hash_batch(Batch.of([old]), k)[1]), hash_batch(Batch.of([new]), k)[1]
    places = find_kmers(index, keys)
    there = np.flatnonzero(places >= 0)
    here = index.first[places[there]]
    once = (np.bincount(index.first)[here] == 1) & (np.bincount(here)[here] == 1)
    here, there = here[once].astype(np.int64), there[once]
    return here, there, index.hashes[here] == keys[there]


@kernel
def _longest_rise(values: Array) -> Array:
    """Marks a longest subsequence that increases."""
    tails, before, size = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        low, high = size if size and values[tails[size - 1]] < values[i] else 0, size
        while low < high:
            middle = (low + high) // 2
            if values[tails[middle]] < values[i]:
                low = middle + 1
            else:
                high = middle
        tails[low], before[i], size = i, tails[low - 1] if low else -1, max(size, low + 1)
    kept, at = np.zeros(len(values), np.bool_), tails[size - 1] if size else -1
    while at >= 0:
        kept[at], at = True, before[at]
    return kept


def matches(old: str, new: str, k: int) -> list[tuple[int, int, int]]:
    """Stretches that the two share, in order and apart: where in each, and how long."""
    here, there, forward = shared_kmers(old, new, k)
    kept = np.flatnonzero(forward)[_longest_rise(here[forward])]
    here, there = here[kept], there[kept]
    firsts = np.flatnonzero((np.diff(here, prepend=-2) != 1) | (np.diff(there, prepend=-2) != 1))
    sizes = np.diff(firsts, append=len(here)) + k - 1
    found, old_end, new_end = [], 0, 0
    for a, b, size in zip(
        here[firsts].tolist(), there[firsts].tolist(), sizes.tolist(), strict=True
    ):
        if (taken := max(old_end - a, new_end - b, 0)) < size:
            found.append((a + taken, b + taken, size - taken))
            old_end, new_end = a + size, b + size
    return found


@cache
def _aligner() -> Any:
    from Bio.Align import PairwiseAligner

    return PairwiseAligner(match_score=2, mismatch_score=-4, open_gap_score=-7, extend_gap_score=-1)


def _substitutions(old: str, new: str, start: int, place: int) -> Iterator[Edit]:
    for i, (was, now) in enumerate(zip(old, new, strict=True)):
        if was != now:
            yield Edit(start + i, start + i + 1, now, place + i)


def _aligned(old: str, new: str, start: int, place: int) -> Iterator[Edit]:
    corners = _aligner().align(old, new)[0].coordinates.T.tolist()
    for (a, b), (c, d) in pairwise(corners):
        if a < c and b < d:
            yield from _substitutions(old[a:c], new[b:d], start + a, place + b)
        else:
            yield Edit(start + a, start + c, new[b:d], place + b)


def _alike(one: str, other: str) -> int:
    """For how long the two begin alike."""
    unlike = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(unlike, min(len(one), len(other)))


def _edits(old: str, new: str, start: int, place: int, seeds: tuple[int, ...]) -> Iterator[Edit]:
    tail = _alike(old[::-1], new[::-1])
    head = _alike(old[: len(old) - tail], new[: len(new) - tail])
    old, new = old[head : len(old) - tail], new[head : len(new) - tail]
    start, place = start + head, place + head
    if len(old) == len(new) < 100 and sum(map(str.__ne__, old, new)) < 4:
        yield from _substitutions(old, new, start, place)
    elif old and new and len(old) * len(new) <= MOST_CELLS:
        yield from _aligned(old, new, start, place)
    elif old and new and seeds:
        a = b = 0
        for c, d, size in (*matches(old, new, seeds[0]), (len(old), len(new), 0)):
            yield from _edits(old[a:c], new[b:d], start + a, place + b, seeds[1:])
            a, b = c + size, d + size
    else:
        yield Edit(start, start + len(old), new, place)


def differences(old: str, new: str) -> list[Edit]:
    """In order. No two overlap."""
    return list(_edits(old, new, 0, 0, SEEDS))
