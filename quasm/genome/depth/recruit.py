"""Keep a locus's reads out of a stream, with their mates. Memory grows with the locus alone."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.depth.placement import Atlas, Placed, cut_up, place
from quasm.genome.dna import Batch, NamedReads
from quasm.jit import kernel

log = logging.getLogger(__name__)

CHUNK = 16_000_000  # bases judged together; fewer than this are all kept
FOREIGN = 0.25  # a chunk with a lower share of placed reads is of a whole genome
SURE, SURE_PIECES = 0.4, 0.3  # the share of its k-mers, or of its pieces, that makes a read ours
DEEPEST, ROOM = 80, 100_000_000  # the depth that is held, and bases besides
LONGEST_FRAGMENT = 1500
NO_MATE = -1
ReadFiles = Sequence[Iterable[NamedReads | Batch]]
Belong = Callable[[Batch, bool], Array]  # as `by_kmers`, given its atlas


def _as_names(numbers: Array) -> Array:
    """Spread evenly, as the hashes of names are."""
    return np.asarray(numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))


class Pile(NamedTuple):
    reads: Batch
    mates: Array  # by read, or NO_MATE
    seen: int  # the reads in the files
    share: float  # of the locus's reads that are held, where they were too deep
    selected: bool = False  # out of those of a larger genome

    def named(self) -> NamedReads:
        """With a name that each read shares with its mate."""
        own = np.arange(len(self.mates))
        firsts = np.where(self.mates == NO_MATE, own, np.minimum(own, self.mates))
        return NamedReads(self.reads, _as_names(firsts))


class _Held(NamedTuple):
    reads: Batch
    names: Array
    ranks: Array  # each read's place in its file

    def take(self, kept: Array) -> "_Held":
        chosen = Batch(self.reads.letters, self.reads.starts[kept], self.reads.ends[kept])
        return _Held(packed(chosen), self.names[kept], self.ranks[kept])


@kernel
def _copy_out(reads: Batch, bounds: Array) -> Array:
    letters = np.empty(bounds[-1], np.uint8)
    for read in range(len(reads.starts)):
        source, target = reads.letters[reads.starts[read] :], letters[bounds[read] :]
        for i in range(bounds[read + 1] - bounds[read]):
            target[i] = source[i]
    return letters


def packed(reads: Batch) -> Batch:
    """A copy without the letters between the reads."""
    bounds = offsets(reads.ends - reads.starts)
    return Batch(_copy_out(reads, bounds), bounds[:-1].copy(), bounds[1:].copy())


def _joined(parts: list[_Held]) -> _Held:
    names = np.concatenate([np.empty(0, np.uint64), *(part.names for part in parts)])
    ranks = np.concatenate([np.empty(0, np.int64), *(part.ranks for part in parts)])
    return _Held(Batch.joined(part.reads for part in parts), names, ranks)


def _numbered(file: Iterable[NamedReads | Batch]) -> Iterator[_Held]:
    done = 0
    for reads in file:
        batch = reads.batch if isinstance(reads, NamedReads) else reads
        ranks = done + np.arange(len(batch.starts))
        names = reads.names if isinstance(reads, NamedReads) else _as_names(ranks)
        yield _Held(packed(batch), names, ranks)
        done += len(ranks)


def _chunks(files: ReadFiles) -> Iterator[_Held]:
    """The files are read in turn, so that mates arrive together."""
    waiting, size = [], 0
    for turn in zip_longest(*map(_numbered, files)):
        waiting += [held for held in turn if held is not None]
        size += sum(len(held.reads.letters) for held in turn if held is not None)
        if size >= CHUNK:
            yield _joined(waiting)
            waiting, size = [], 0
    yield _joined(waiting)


def by_kmers(atlas: Atlas, reads: Batch, surely: bool) -> Array:
    """Which reads have a place. A stray copy of a repeat may seem to, but not `surely`."""
    pieces, read = cut_up(reads, atlas.k)
    votes, size = place(atlas, pieces).votes, len(reads.starts)
    placed, count = np.bincount(read, votes > 0, size), np.bincount(read, minlength=size)
    strong = np.bincount(read, votes >= SURE * (pieces.ends - pieces.starts - atlas.k), size)
    many = (placed > 2) & (placed >= np.minimum(SURE_PIECES * count, 9))
    return np.asarray((strong > 0) | many if surely else placed > 0)


def _is_foreign(reads: Batch, belong: Belong) -> bool:
    step = 1 + len(reads.letters) // 300_000
    found = belong(Batch(reads.letters, reads.starts[::step], reads.ends[::step]), False)
    return bool(found.sum() < FOREIGN * len(found))


def only_pairs(keys: Array) -> tuple[Array, Array]:
    """The places of the keys that occur exactly twice."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.append(True, keys[order[1:]] != keys[order[:-1]]))
    firsts = starts[np.diff(starts, append=len(keys)) == 2]
    return order[firsts], order[firsts + 1]


def _pairs(keys: Array) -> Array:
    """By read, the only other one with its key."""
    (one, other), mates = only_pairs(keys), np.full(len(keys), NO_MATE)
    mates[one], mates[other] = other, one
    return mates


def lie_together(placed: Placed, these: Array, those: Array) -> Array:
    both = (placed.votes[these] > 0) & (placed.votes[those] > 0)
    return np.asarray(both & (np.abs(placed.low[these] - placed.low[those]) < LONGEST_FRAGMENT))


def _are_mates(atlas: Atlas, reads: Batch, mates: Array) -> bool:
    """Unrelated files may number their reads alike, so the pairs must lie side by side."""
    firsts = np.flatnonzero(mates > np.arange(len(mates)))
    firsts = firsts[:: 1 + len(firsts) // 2000]
    chosen = np.append(firsts, mates[firsts])
    starts = reads.starts[chosen]
    chosen_ends = np.clip(reads.ends[chosen], None, starts + atlas.k + 150)
    placed = place(atlas, Batch(reads.letters, starts, chosen_ends))
    these, those = np.arange(len(chosen)).reshape(2, -1)
    both = np.count_nonzero((placed.votes[these] > 0) & (placed.votes[those] > 0))
    return bool(both > 2 and lie_together(placed, these, those).sum() > 0.75 * both)


def recruit(atlas: Atlas, files: ReadFiles, bases: int, belong: Belong | None = None) -> Pile:
    """The reads of a locus of so many `bases`. Mates share a name, or else a place in two files."""
    held, seen, share, foreign = list[_Held](), 0, 1.0, False
    ours, belong = set[int](), belong or partial(by_kmers, atlas)

    def sampled(part: _Held) -> _Held:
        return part.take(part.names < share * 2.0**64) if share < 1 else part

    for chunk in _chunks(files):
        seen += len(chunk.names)
        large = foreign or len(chunk.reads.letters) >= CHUNK
        if large and _is_foreign(chunk.reads, belong):
            foreign, chunk = True, sampled(chunk)
            ours.update(chunk.names[belong(chunk.reads, True)].tolist())
            chunk = chunk.take(np.fromiter(map(ours.__contains__, chunk.names.tolist()), bool))
        held.append(sampled(chunk))
        while sum(len(part.reads.letters) for part in held) > DEEPEST * bases + ROOM:
            share /= 2
            held = list(map(sampled, held))
    reads, names, ranks = _joined(held)
    if foreign or share < 1:
        log.info(f"kept {len(names):,} of {seen:,} reads, for this locus")
    for keys in chain([names], [ranks] * (len(files) == 2)):
        if _are_mates(atlas, reads, mates := _pairs(keys)):
            return Pile(reads, mates, seen, share, foreign)
    return Pile(reads, np.full(len(names), NO_MATE), seen, share, foreign)
