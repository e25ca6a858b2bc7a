"""A sequence against itself: whether it goes round again or turns back, and where it starts."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import CODES, reverse_complement
from quasm.genome.graphs.assembly import Contig

K, ORIGIN_K = 15, 25
LEAST_PERIOD, LEAST_ARM = 500, 250  # bases; shorter ones are common in genomes
LEAST_PAIRS = 12
DRIFT, SLACK = 0.04, 30  # that indels may move a match: a share of the way, and bases
BINS, FILLED = 10, 0.8  # matches must lie all along


def _hashes(text: str, k: int) -> Array:
    """Of each k-mer on either strand, with the strand as the last bit; 0 if it has an odd letter.

    Every `decode` of an assembly comes here, and should not have to load numba for it.
    """

    def packed(words: Array) -> Array:
        size = 1
        while size < k:
            step = min(size, k - size)
            words = words[:-step] << np.uint64(2 * step) | words[step:]
            size += step
        return words

    codes = CODES[np.frombuffer(text.encode(), np.uint8)].astype(np.uint64)
    ahead, back = packed(codes & 3), packed(3 - (codes[::-1] & 3))[::-1]
    mixed = (np.minimum(ahead, back) + 1) * np.uint64(0x9E3779B97F4A7C15)
    hashes = mixed << 1 | (back < ahead)
    return np.asarray(hashes * (packed(codes >> 2) == 0) if (codes > 3).any() else hashes)


class Fold(NamedTuple):
    turn: int
    share: float  # of the sequence, in the two arms


class Repeats(NamedTuple):
    """Each k-mer's place, that of its next copy, and whether that is on the other strand."""

    first: Array
    second: Array
    turned: Array

    @classmethod
    def of(cls, text: str) -> "Repeats":
        hashes = _hashes(text, K)
        keys = np.sort(hashes >> np.uint64(1))  # most reads repeat next to nothing
        again = keys[1:][(keys[1:] == keys[:-1]) & (keys[1:] > 0)]
        places = np.flatnonzero(
            np.isin(hashes >> np.uint64(1), again) if len(again) >= LEAST_PAIRS else []
        )
        places = places[np.argsort(hashes[places] >> np.uint64(1), kind="stable")]
        a, b = places[:-1], places[1:]
        same = (hashes[a] ^ hashes[b] <= 1) & (b - a > 2 * K)
        return cls(a[same], b[same], (hashes[a] != hashes[b])[same])


def _densest(values: Array, widths: Array) -> Array:
    """Marks the most values that lie within their width of one of them."""
    ordered = np.sort(values)
    near = np.searchsorted(ordered, values + widths, "right") - np.searchsorted(
        ordered, values - widths
    )
    return np.asarray(np.abs(values - values[near.argmax()]) <= widths[near.argmax()])


def _fills(places: Array, start: float, stop: float) -> bool:
    bins = int(np.clip((stop - start) // 150, 1, BINS))
    counts = np.histogram(places, bins, (start, max(stop, start + 1)))[0]
    return len(places) >= LEAST_PAIRS and bool(np.mean(counts > len(places) / bins / 10) >= FILLED)


def period_of(text: str, repeats: Repeats) -> int | None:
    """The length after which all of it begins again."""
    a, b, turned = repeats
    a, b = (own[~turned & (b - a >= LEAST_PERIOD)] for own in (a, b))
    if len(a) < LEAST_PAIRS:
        return None
    near = _densest(b - a, SLACK + DRIFT * (b - a))
    period = int(np.median((b - a)[near]))
    again = len(text) - period
    # A long terminal repeat is no second lap.
    if again < max(LEAST_ARM, 0.1 * period) or not _fills(a[near], 0, again):
        return None
    # Most of it must match, and not merely a repeat that recurs at one distance.
    return period if near.sum() >= 0.01 * again else None


def fold_of(text: str, repeats: Repeats) -> Fold | None:
    """Where it turns back along its other strand, to run on until one of its ends."""
    a, b, turned = repeats
    a, b = a[turned], b[turned] + K
    if len(a) < LEAST_PAIRS:
        return None
    near = _densest(a + b, SLACK + DRIFT * (b - a))
    a, b = a[near], b[near]
    turn = int(np.median((a + b)[np.argsort(b - a)[:LEAST_PAIRS]])) // 2
    arm = min(turn, len(text) - turn)
    # An inverted repeat has other sequence between its arms, or beyond both.
    if arm < LEAST_ARM or (b - a).min() > 300 + 0.1 * arm or not _fills(a, turn - arm, turn):
        return None
    return Fold(turn, 2 * arm / len(text))


def from_origin(contig: Contig) -> Contig:
    """A circle from its k-mer of least hash, which does not depend on where it was opened."""
    text = contig.sequence
    if not contig.circular or len(text) < ORIGIN_K:
        return contig
    hashes = _hashes(text + text[: ORIGIN_K - 1], ORIGIN_K)
    keys, places, counts = np.unique(hashes >> np.uint64(1), return_index=True, return_counts=True)
    start = int(places[np.lexsort((keys, counts, keys == 0))[0]])
    if hashes[start] & np.uint64(1):
        text, start = reverse_complement(text), -(start + ORIGIN_K) % len(text)
    return Contig(text[start:] + text[:start], True)
