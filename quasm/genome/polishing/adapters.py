"""Cut short reads where they run into a sequencing adapter."""

import logging

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import Batch
from quasm.progress import counted

log = logging.getLogger(__name__)

# How the adapters of TruSeq, Nextera, small RNA and MGI's two reads begin.
ADAPTERS = (
    b"AGATCGGAAGAGC",
    b"CTGTCTCTTATAC",
    b"TGGAATTCTCGGG",
    b"AAGTCGGAGGCCA",
    b"AAGTCGGATCGTA",
)
COMMON = 0.002  # the share of reads that shows an adapter to be in use
SAMPLE = 3_000_000  # bases searched for that


def _places(letters: Array, adapter: bytes) -> Array:
    """With one error at most: the few reads that kept theirs would agree past a contig's end."""
    wrong = np.zeros(len(letters) - len(adapter) + 1, np.uint8)
    for shift, letter in enumerate(adapter):
        wrong += letters[shift : shift + len(wrong)] != letter
    return np.flatnonzero(wrong <= 1)


def without_adapters(reads: Batch, drafts: list[str]) -> Batch:
    """`reads` are packed end to end."""
    head, ends = reads.letters[:SAMPLE].tobytes(), reads.ends.copy()
    sampled, size = np.searchsorted(reads.starts, SAMPLE), sum(map(len, drafts))
    for adapter in ADAPTERS:
        native = sum(draft.count(adapter.decode()) for draft in drafts) * len(head) / size
        if head.count(adapter) <= COMMON * sampled + 3 * native + 2:
            continue
        found = _places(reads.letters, adapter)
        np.minimum.at(ends, np.searchsorted(reads.starts, found, "right") - 1, found)
        for length in range(len(adapter) - 1, 0, -1):  # it may only have begun
            whole = np.flatnonzero((ends == reads.ends) & (ends - reads.starts > length))
            for back, letter in enumerate(reversed(adapter[:length]), 1):
                whole = whole[reads.letters[ends[whole] - back] == letter]
            ends[whole] -= length
        log.info(f"cut the adapter {adapter.decode()} from {counted(len(found), 'read')}")
    return reads._replace(ends=ends)
