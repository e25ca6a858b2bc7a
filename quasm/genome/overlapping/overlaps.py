"""Find the overlaps between reads.

Noisy reads are compared by chains of shared k-mers, as minimap2 does without `-c`. mappy cannot
leave out base-level alignment, which for all pairs of reads would be most of the run.
"""

from collections.abc import Sequence
from math import ceil, log
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.kmers import hash_batch
from quasm.genome.dna import Batch, n50, reverse_complement
from quasm.jit import kernel
from quasm.threads import parallel_map

K = 15
ONE_IN = 3  # k-mers sampled, by their hash
LOOK_BACK, LONGEST_GAP, MOST_DRIFT = 25, 5000, 500
GAP_BASES = 250  # that a gap may have cost, at the density of the rest of its chain
AMPLICON = 1000  # reads shorter than this overlap by little, and need all their k-mers
SAMPLE = 500  # reads that tell whether all are noisy
LEAST_SCORE = 80  # about the bases in a chain's k-mers


class Overlaps(NamedTuple):
    """Columns as in PAF: both intervals are on their read's forward strand."""

    query: Array
    query_start: Array
    query_end: Array
    target: Array
    target_start: Array
    target_end: Array
    reverse: Array

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]] | Array) -> "Overlaps":
        return cls(*np.array(rows, np.int64).reshape(-1, 7).T)

    def take(self, chosen: Array) -> "Overlaps":
        return Overlaps(*(column[chosen] for column in self))

    def both_ways(self) -> "Overlaps":
        swapped = (*self[3:6], *self[:3], self.reverse)
        return Overlaps(*map(np.append, self, swapped))


class _Seeds(NamedTuple):
    starts: Array  # by read, into the next three
    positions: Array  # twice the position, plus the strand
    reads: Array
    ranks: Array  # its place in `order`
    order: Array  # seeds by hash, then by read
    group_ends: Array  # by place in `order`: where its hash stops; at once if it is a repeat


def _seeds(sequences: Sequence[str], one_in: int) -> _Seeds:
    starts, hashes = hash_batch(Batch.of(sequences), K)
    places = np.flatnonzero((hashes >> np.uint64(1) < (2**63 - 1) // one_in) & (hashes > 0))
    hashes, reads = hashes[places], np.searchsorted(starts, places, "right") - 1
    positions = 2 * (places - starts[reads]) + (hashes & np.uint64(1)).astype(np.int64)
    # A plain sort of hash and number in one word is several times as fast as a stable argsort.
    bits = np.uint64(len(hashes).bit_length())
    packed = np.sort(hashes >> np.uint64(1) << bits | np.arange(len(hashes), dtype=np.uint64))
    order = (packed & (1 << bits) - 1).astype(np.int64)
    edges = np.flatnonzero(np.diff((packed >> bits).astype(np.int64), prepend=-1, append=-1))
    sizes = np.diff(edges)
    common = max(50, 5 * np.quantile(np.repeat(sizes, sizes), 0.9)) if len(order) else 0
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    ends = np.repeat(np.where(sizes <= common, edges[1:], 0), sizes)
    return _Seeds(np.searchsorted(places, starts), positions, reads, ranks, order, ends)


@kernel
def _anchors(seeds: _Seeds, query: int) -> Array:
    """Rows of 2 x target + strand, query position and target position, for later reads."""
    size = 0
    for seed in range(seeds.starts[query], seeds.starts[query + 1]):
        size += max(seeds.group_ends[seeds.ranks[seed]] - seeds.ranks[seed] - 1, 0)
    rows, size = np.empty((size, 3), np.int64), 0
    for seed in range(seeds.starts[query], seeds.starts[query + 1]):
        for rank in range(seeds.ranks[seed] + 1, seeds.group_ends[seeds.ranks[seed]]):
            other = seeds.order[rank]
            if seeds.reads[other] != query:
                reverse = (seeds.positions[seed] ^ seeds.positions[other]) & 1
                rows[size, 0] = 2 * seeds.reads[other] + reverse
                rows[size, 1] = seeds.positions[seed] >> 1
                rows[size, 2] = (seeds.positions[other] >> 1) * (1 - 2 * reverse)
                size += 1
    return rows[:size]


@kernel
def best_chains(anchors: Array) -> tuple[Array, Array, Array]:
    """For the best chain that ends at each anchor: its score, first anchor and widest gap."""
    gaps = np.zeros(len(anchors), np.int64)
    scores, firsts = np.full(len(anchors), float(K)), np.arange(len(anchors))
    for i in range(len(anchors)):
        for j in range(i - 1, max(i - LOOK_BACK, 0) - 1, -1):
            along, across = anchors[i, 1] - anchors[j, 1], anchors[i, 2] - anchors[j, 2]
            if anchors[j, 0] != anchors[i, 0] or along > LONGEST_GAP:
                break
            drift = abs(along - across)
            if along > 0 and across > 0 and drift <= MOST_DRIFT:
                score = scores[j] + min(along, across, K) - 0.1 * drift
                if score > scores[i]:
                    scores[i], firsts[i], gaps[i] = score, firsts[j], max(gaps[j], along)
    return scores, firsts, gaps


def _overlaps_of(seeds: _Seeds, query: int, least: int) -> list[tuple[int, ...]]:
    anchors = _anchors(seeds, query)
    anchors = anchors[np.argsort(anchors[:, 0], kind="stable")]
    scores, firsts, gaps = best_chains(anchors)
    good = np.flatnonzero(scores >= least)
    good = good[np.argsort(-scores[good], kind="stable")]
    lasts = good[np.sort(np.unique(firsts[good], return_index=True)[1])]
    # Matches that are dense but for one wide gap are two repeats, with other sequence between.
    spans, gaps = anchors[lasts, 1] - anchors[firsts[lasts], 1], gaps[lasts]
    lasts = lasts[(gaps < spans / 4) | (gaps * scores[lasts] < GAP_BASES * (spans - gaps))]
    rows, taken = list[tuple[int, ...]](), dict[int, list[tuple[int, int]]]()
    for (key, start, a), (_, end, b) in zip(
        anchors[firsts[lasts]].tolist(), anchors[lasts].tolist(), strict=True
    ):
        # Two reads of a small circle may overlap twice, but not on the same bases.
        if all(
            min(end, e) - max(start, s) < (end - start) / 2
            for s, e in taken.setdefault(key >> 1, [])
        ):
            taken[key >> 1].append((start, end))
            low, high = sorted((abs(a), abs(b)))
            rows.append((query, start, end + K, key >> 1, low, high + K, key & 1))
    return rows


def noisy_overlaps(sequences: Sequence[str]) -> Overlaps:
    short = n50(np.array(list(map(len, sequences)))) < AMPLICON
    seeds, least = _seeds(sequences, 1 if short else ONE_IN), LEAST_SCORE // (1 + short)
    found = parallel_map(lambda query: _overlaps_of(seeds, query, least), range(len(sequences)))
    return Overlaps.of([row for rows in found for row in rows])


def are_noisy(sequences: Sequence[str]) -> bool:
    """Whether reads that overlap usually differ there."""
    sample = [text for text in sequences[:SAMPLE] if len(text) > LEAST_SCORE]
    overlaps = noisy_overlaps(sample)
    rows = np.array(overlaps).T[:: len(overlaps.query) // 50 + 1].tolist()
    differing = sum(
        sample[a][start:end] != (reverse_complement if turned else str)(sample[b][there:beyond])
        for a, start, end, b, there, beyond, turned in rows
    )
    return bool(differing > 0.8 * len(rows) >= 2)


def exact_overlaps(sequences: Sequence[str]) -> Overlaps:
    """Exact matches that reach an end of both reads, and are too long to be chance."""
    least = ceil(log(2 * len(sequences) ** 2, 4)) + 3
    strands = [text for sequence in sequences for text in (sequence, reverse_complement(sequence))]
    by_prefix: dict[str, list[int]] = {}
    for node, text in enumerate(strands):
        by_prefix.setdefault(text[:least], []).append(node)
    rows: dict[tuple[int, int], tuple[int, ...]] = {}
    for node, text in enumerate(strands):
        for start in range(len(text) - least + 1):
            for other in by_prefix.get(text[start : start + least], ()):
                size = min(len(text) - start, len(strands[other]))
                if other >> 1 != node >> 1 and text[start : start + size] == strands[other][:size]:
                    here = len(text) - start - size if node & 1 else start
                    there = len(strands[other]) - size if other & 1 else 0
                    row = (
                        node >> 1,
                        here,
                        here + size,
                        other >> 1,
                        there,
                        there + size,
                        (node ^ other) & 1,
                    )
                    rows.setdefault((node, other), row)
    return Overlaps.of(list(rows.values()))
