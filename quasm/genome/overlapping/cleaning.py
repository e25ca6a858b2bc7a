"""Undo what a sequencer adds to long reads: adapters, a second strand, and further laps."""

import logging
from collections.abc import Iterator, Sequence
from itertools import pairwise

import edlib
import numpy as np

from quasm.arrays import Array, group_by
from quasm.genome.depth.kmers import hash_batch
from quasm.genome.dna import Batch, Record, reverse_complement
from quasm.genome.overlapping.self_overlaps import LEAST_ARM, Repeats, fold_of, period_of
from quasm.progress import counted
from quasm.threads import parallel_map

log = logging.getLogger(__name__)

K, HEAD = 13, 200  # an adapter's k-mers lie within so many bases of a read's end
SAMPLE, SAMPLED_BASES = 2000, 1000  # reads in which adapters are looked for, and of each end
FEWEST, RARE = 4, 0.01  # reads, and their share, that begin with a k-mer of an adapter
AT_ENDS = 0.75  # the share of its copies that lie there
BEYOND, COMPARED, UNLIKE = 130, 150, 0.48  # bases past it, bases from there, and edits a base


def _heads(sequences: Sequence[str], size: int) -> list[str]:
    """The start of each strand, up to the read's middle."""
    cut = ((text, min(size, len(text) // 2)) for text in sequences)
    return [own for text, n in cut for own in (text[:n], reverse_complement(text[len(text) - n :]))]


def _kmers(texts: Sequence[str]) -> tuple[Array, Array, Array]:
    """Hashes, with the text and the place of each."""
    starts, hashes = hash_batch(Batch.of(texts), K)
    owners = np.repeat(np.arange(len(texts)), np.diff(starts))
    return hashes, owners, np.arange(len(hashes)) - starts[owners]


def _lead_apart(onward: list[str]) -> bool:
    """The end of a genome is followed by the same bases in every read, and an adapter is not."""
    onward = [text for text in onward if len(text) >= COMPARED // 3][:16]

    def alike(a: str, b: str) -> bool:
        size = min(len(a), len(b))
        return bool(edlib.align(a[:size], b[:size])["editDistance"] < UNLIKE * size)

    agreeing = (sum(alike(first, text) for text in onward) for first in onward[:3])
    return len(onward) >= FEWEST and max(agreeing) < 0.75 * len(onward)


def adapter_kmers(sequences: Sequence[str]) -> tuple[Array, Array]:
    """Their sorted hashes, and the bases from each to its adapter's end. No kit is presumed."""
    sample = sequences[:: len(sequences) // SAMPLE + 1]
    strands = [
        own[: HEAD + BEYOND + COMPARED]
        for text in sample
        for own in (text, reverse_complement(text[-2 * SAMPLED_BASES :]))
    ]
    hashes, owners, places = _kmers(_heads(sample, SAMPLED_BASES))
    head = (places < HEAD - K) & (hashes > 0)
    keys, key_of, counts = np.unique(hashes[head], return_inverse=True, return_counts=True)
    everywhere = np.sort(hashes)
    totals = np.searchsorted(everywhere, keys, "right") - np.searchsorted(everywhere, keys)
    chosen = (counts >= max(FEWEST, RARE * len(sample))) & (counts >= AT_ENDS * totals)
    owners, places, (starts, order) = owners[head], places[head], group_by(key_of, len(keys))
    for key in np.flatnonzero(chosen):
        own = order[starts[key] : starts[key + 1]][:40]
        pairs = zip(owners[own].tolist(), (places[own] + BEYOND).tolist(), strict=True)
        chosen[key] = _lead_apart([strands[owner][at : at + COMPARED] for owner, at in pairs])
    hit, ends = chosen[key_of], np.zeros(len(strands), np.int64)
    np.maximum.at(ends, owners[hit], places[hit] + K)
    left = ends[owners] - places
    rests = [np.median(left[order[starts[k] : starts[k + 1]]]) for k in np.flatnonzero(chosen)]
    return keys[chosen], np.array(rests, np.int64)


def adapter_lengths(sequences: Sequence[str]) -> Array:
    """By read, the bases of adapter and barcode at its start and at its end."""
    keys, rests = adapter_kmers(sequences)
    lengths = np.zeros(2 * len(sequences), np.int64)
    if len(keys) >= FEWEST:
        hashes, owners, places = _kmers(_heads(sequences, HEAD))
        found = np.minimum(np.searchsorted(keys, hashes), len(keys) - 1)
        hit = keys[found] == hashes
        hit &= np.bincount(owners, hit, len(lengths))[owners] > 1  # one may be chance
        np.maximum.at(lengths, owners[hit], places[hit] + rests[found[hit]])
    return lengths.reshape(-1, 2)


def _single_passes(text: str) -> tuple[str, list[str]]:
    """What was wrong with a read, and the pieces of it that run once along the molecule."""
    repeats = Repeats.of(text)
    if fold := fold_of(text, repeats):
        longer = max(text[: fold.turn], text[fold.turn :], key=len)
        return "folded", _single_passes(longer)[1]
    if period := period_of(text, repeats):
        cuts = [*range(0, len(text) - LEAST_ARM, period), len(text)]
        return "lapped", [text[a : min(b, a + period)] for a, b in pairwise(cuts)]
    return "", [text]


def _named(name: str, pieces: list[str]) -> Iterator[Record]:
    for number, piece in enumerate(pieces, 1):
        yield Record(f"{name}#lap{number}" if pieces[1:] else name, piece)


def cleaned_reads(records: Sequence[Record]) -> list[Record]:
    """A read that goes round a circle again becomes a read for each lap."""
    adapters = adapter_lengths([record.sequence for record in records])
    texts = [
        r.sequence[a : len(r.sequence) - b]
        for r, (a, b) in zip(records, adapters.tolist(), strict=True)
    ]
    passes = parallel_map(_single_passes, texts)
    faults = [fault for fault, _ in passes]
    for count, what in (
        (int(adapters.any(axis=1).sum()), "had an adapter or barcode cut off"),
        (faults.count("folded"), "turned back on the other strand, and kept the longer arm"),
        (
            faults.count("lapped"),
            "went round more than once, as a multimer does, and gave each lap",
        ),
    ):
        if count:
            log.info(f"{counted(count, 'read')} {what}")
    named = (_named(r.name, pieces) for r, (_, pieces) in zip(records, passes, strict=True))
    return [record for own in named for record in own if record.sequence]
