"""Align reads to several sequences held in memory, with mappy."""

import threading
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import mappy
import numpy as np

from quasm.arrays import Array, offsets

SPACER = 1000  # Ns between the sequences: mappy indexes only one from memory
_thread = threading.local()


class Hit(NamedTuple):
    target: int
    start: int
    end: int
    reverse: bool
    read_start: int  # on the read as given
    read_end: int
    matches: int
    primary: bool
    quality: int
    cigar: Array  # rows of length and kind: aligned, inserted, deleted

    def read_places(self, places: Array) -> Array:
        """How far into the aligned part of the read, on the target's strand, these places lie."""
        sizes, kinds = self.cigar.T
        along, read = offsets(sizes * (kinds != 1)), offsets(sizes * (kinds != 2))
        run = np.minimum(np.searchsorted(along, places - self.start, "right") - 1, len(sizes) - 1)
        return np.asarray(read[run] + (places - self.start - along[run]) * (kinds[run] == 0))


class Aligner:
    def __init__(self, targets: Sequence[str], preset: str = "map-ont", **settings: Any) -> None:
        self.starts = offsets([len(target) + SPACER for target in targets]).tolist()
        self.index = mappy.Aligner(
            seq=("N" * SPACER).join(targets), preset=preset, bw_long=500, **settings
        )

    def hits(self, read: str) -> Iterator[Hit]:
        if not hasattr(_thread, "buffer"):  # a new one for each read would be paged in anew
            _thread.buffer = mappy.ThreadBuffer()
        for hit in self.index.map(read, buf=_thread.buffer) if self.index else ():
            target = bisect_right(self.starts, hit.r_st) - 1
            start, end = hit.r_st - self.starts[target], hit.r_en - self.starts[target]
            if hit.r_en <= self.starts[target + 1] - SPACER:
                place = target, start, end, hit.strand < 0, hit.q_st, hit.q_en
                cigar = np.fromiter(chain.from_iterable(hit.cigar), np.int64).reshape(-1, 2)
                yield Hit(*place, hit.mlen, hit.is_primary, hit.mapq, cigar)
