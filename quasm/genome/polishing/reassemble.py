"""Mend a small locus's structure, which a vote base by base cannot: its copies and their order.

The reads are assembled, with the draft as the guide through repeats and across gaps. That is only
a proposal: it stands in for the corrected draft if it explains the reads clearly better.
"""

import logging
import re
from typing import NamedTuple

import edlib
import numpy as np

from quasm.errors import QuasmError
from quasm.genome.depth.debruijn import (
    FIRST_K,
    choose_k,
    de_bruijn_graph,
    single_copy_depth,
    word_counts,
)
from quasm.genome.depth.kmer_counts import count_kmers
from quasm.genome.depth.kmers import first_places, hash_batch, index_kmers
from quasm.genome.depth.recruit import NO_MATE, Pile
from quasm.genome.dna import Batch, reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.overlapping.aligner import Aligner
from quasm.genome.overlapping.differences import matches
from quasm.genome.polishing.guided_walks import guided_walks
from quasm.genome.polishing.overlay import NO_HOME, K, Survey
from quasm.genome.polishing.short_reads import Polisher

log = logging.getLogger(__name__)

LARGEST, LEAST_DEPTH = 300_000, 6  # bases of all the drafts; reads on a usual base
WORD_DEPTH = 8  # k shrinks until a word is expected in this many reads
KEPT = 0.8  # the share of a contig that its mended form must still hold
LEAST_JOIN = 12  # bases by which two pieces may be merged
# Nats: for a read's base, for a pair of mates, for a change to the draft, and to win.
MISMATCH, ESTRANGED, CHANGE, MARGIN = 1.5, 3.0, 4.0, 6.0


class _Piece(NamedTuple):
    """An assembled contig on the strand of the draft that it follows."""

    draft: int
    start: int  # where its ends fall on the draft
    end: int
    contig: Contig


def _placed(contigs: list[Contig], drafts: list[Contig]) -> list[_Piece]:
    aligner, pieces = Aligner([draft.sequence for draft in drafts], k=13, w=5), []
    for text, circular in contigs:
        if hits := [hit for hit in aligner.hits(text) if hit.primary]:
            main = max(hits, key=lambda hit: hit.matches)
            spans = sorted(
                (len(text) - h.read_end, len(text) - h.read_start, h)
                if h.reverse
                else (h.read_start, h.read_end, h)
                for h in hits
                if (h.target, h.reverse) == (main.target, main.reverse)
            )
            start, end = (
                spans[0][2].start - spans[0][0],
                spans[-1][2].end + len(text) - spans[-1][1],
            )
            pieces.append(
                _Piece(
                    main.target,
                    start,
                    end,
                    Contig(reverse_complement(text) if main.reverse else text, circular),
                )
            )
    return sorted(pieces)


def _join(left: str, right: str, between: str, gap: int) -> str | None:
    """Merge pieces whose ends overlap about as the draft expects, or fill their gap from it."""
    sizes = range(max(-gap - 30, LEAST_JOIN), min(-gap + 30, len(left), len(right)))
    if overlaps := [size for size in sizes if left.endswith(right[:size])]:
        return left + right[min(overlaps, key=lambda size: abs(size + gap)) :]
    # If the pieces hold the draft's bases already, its order is wrong here, and there is no gap.
    words = [between[i : i + 21] for i in range(0, len(between) - 20, 21)]
    held = sum(
        any(w in text for w in (word, reverse_complement(word)) for text in (left, right))
        for word in words[:200]
    )
    return (
        left + between + right[max(-gap, 0) :]
        if gap > -100 and 3 * held <= len(words[:200])
        else None
    )


def _scaffolded(pieces: list[_Piece], drafts: list[Contig]) -> list[_Piece]:
    contigs: list[_Piece] = []
    for piece in pieces:
        last = contigs[-1] if contigs and contigs[-1].draft == piece.draft else None
        joined = None
        if last and not (last.contig.circular or piece.contig.circular) and piece.end > last.end:
            between = drafts[piece.draft].sequence[max(last.end, 0) : max(piece.start, 0)]
            joined = _join(
                last.contig.sequence, piece.contig.sequence, between, piece.start - last.end
            )
        if last and joined:
            contigs[-1] = last._replace(end=piece.end, contig=Contig(joined))
        else:
            contigs.append(piece)
    return contigs


def _assembled(pile: Pile, drafts: list[Contig], ploidy: int) -> list[_Piece]:
    firsts = np.flatnonzero(pile.mates > np.arange(len(pile.mates)))
    order = np.concatenate([firsts, pile.mates[firsts], np.flatnonzero(pile.mates == NO_MATE)])
    reads = Batch(pile.reads.letters, pile.reads.starts[order], pile.reads.ends[order])
    lengths, size = reads.ends - reads.starts, sum(len(draft.sequence) for draft in drafts)
    sparse = int(np.median(lengths) * (1 - WORD_DEPTH * size / lengths.sum())) | 1
    k = min(choose_k(reads), max(sparse, FIRST_K))
    try:
        unitigs = de_bruijn_graph(reads, k, ploidy, thorough=True)
    except QuasmError:  # nothing recurs
        return []
    # The commonest depth is that of one haplotype or of all: the drafts' length tells which.
    readings = (unitigs.depths / single_copy_depth(unitigs) * times for times in (1, ploidy))
    copies = min(readings, key=lambda copies: abs(np.log(copies @ word_counts(unitigs) / size)))
    if copies @ word_counts(unitigs) > 3 * size:  # the depth is uneven, or the reads go far beyond
        return []
    walks = guided_walks(unitigs, copies, reads, len(firsts), [draft.sequence for draft in drafts])
    contigs = [Contig(unitigs.graph.spell(walk), walk.circular) for walk in walks]
    longest = max((len(contig.sequence) for contig in contigs), default=0)
    pieces = _placed([c for c in contigs if len(c.sequence) >= min(2 * k + 50, longest)], drafts)
    return _scaffolded(pieces, drafts)


def _with_ends(piece: Contig, contig: Contig, found: Survey, extend: bool, always: bool) -> Contig:
    """Where the piece stops because the reads do, or `always`, the contig's own end stays."""
    text, old = piece.sequence, contig.sequence
    if piece.circular or not (shared := matches(old, text, K)):
        return piece
    (a, b, _), (c, d, size) = shared[0], shared[-1]
    c, d = c + size, d + size

    def stays(own: slice, overhang: int) -> bool:
        support = found.support[own]
        unread = always or len(support) < 200 or np.mean(support > 1) < 0.5
        return bool(unread and (not extend or overhang < min(K, len(support))))

    head = old[:a] if stays(slice(a), b) else text[:b]
    tail = old[c:] if stays(slice(c, None), len(text) - d) else text[d:]
    return Contig(head + text[b:d] + tail)


def _keeps_most(new: Contig, old: Contig, found: Survey) -> bool:
    """Of what the reads bear out. Two haplotypes can explain them all by folding back instead."""
    kmers = index_kmers(hash_batch(Batch.of([new.sequence]), K)[1])
    borne_out = hash_batch(Batch.of([old.sequence]), K)[1][found.support[K - 1 :] > 1]
    return bool(np.sum(first_places(kmers, borne_out) >= 0) >= KEPT * len(borne_out))


def _proposal(polisher: Polisher, pieces: list[_Piece], extend: bool, always: bool) -> list[Contig]:
    """For each contig, the longest piece that follows its draft or its partner's."""
    contigs, taken = list(polisher.contigs), set[int]()
    for piece in sorted(pieces, key=lambda piece: -len(piece.contig.sequence)):
        for number in (piece.draft, polisher.partners[piece.draft]):
            if number is not None and number not in taken:
                taken.add(number)
                found = polisher.surveys[number]
                mended = _with_ends(piece.contig, contigs[number], found, extend, always)
                if _keeps_most(mended, contigs[number], found):
                    contigs[number] = mended
                break
    return contigs


def _misfit(polisher: Polisher) -> float:
    """Nats for all that the contigs leave unexplained: bases, mates, and the number of reads."""
    reads, mates = polisher.pile.reads, polisher.mates
    mismatches = np.array([found.mismatches for found in polisher.surveys], np.int64)
    homes = np.array([found.homes for found in polisher.surveys], np.int64)
    gaps = np.abs(homes - homes[:, mates])
    for row, (text, circular) in zip(gaps, polisher.contigs, strict=True):
        row[:] = np.minimum(row, len(text) - row) if circular else row
    placed = (homes != NO_HOME) & (homes[:, mates] != NO_HOME) & (polisher.pile.mates != NO_MATE)
    apart = placed & (gaps > 1.6 * np.median(gaps[placed])) if placed.any() else placed
    fragments = MISMATCH * (mismatches + mismatches[:, mates]) + ESTRANGED * apart
    cost = fragments.min(axis=0).sum() / 2

    texts = [text + text[: K - 1] * circular for text, circular in polisher.contigs]
    kmers = index_kmers(hash_batch(Batch.of(texts), K)[1])
    counts = count_kmers(kmers, K, [reads], np.empty(0, np.int64)).by_place
    counts, copies = np.bincount(kmers.first, counts), np.bincount(kmers.first)
    counts, copies = counts[counts > 0], copies[counts > 0]
    span = np.mean(reads.ends - reads.starts) - K + 1
    # At the depth that fits best, the reads are likelier the fewer places they are spread over.
    return float(cost + (counts.sum() * np.log(copies.sum()) - counts @ np.log(copies)) / span)


def _changes(drafts: list[Contig], contigs: list[Contig]) -> int:
    """The places in which they differ, each more than K bases from the next."""
    count = 0
    for (old, _), (new, circular) in zip(drafts, contigs, strict=True):
        cigar = "" if circular else edlib.align(new, old, task="path")["cigar"]
        count += sum(int(size) >= K for size in re.findall(r"(\d+)=", cigar))
    return count


def reassemble(polisher: Polisher, drafts: list[Contig], ploidy: int, extend: bool) -> None:
    support = np.concatenate([found.support for found in polisher.surveys])
    if len(support) > LARGEST or not support.any() or np.median(support[support > 0]) < LEAST_DEPTH:
        return
    corrected, pieces = list(polisher.contigs), _assembled(polisher.pile, drafts, ploidy)
    proposals = (tuple(_proposal(polisher, pieces, extend, always)) for always in (False, True))
    best, least = corrected, _misfit(polisher) + CHANGE * _changes(drafts, corrected) - MARGIN
    for contigs in map(list, dict.fromkeys(proposals)):
        polisher.take(contigs)
        if (cost := _misfit(polisher) + CHANGE * _changes(drafts, contigs)) < least:
            best, least = contigs, cost
    polisher.take(best)
    if best != corrected:
        polisher.refused = [0] * len(drafts)
        log.info("the reads contradict the walk's structure, which their own assembly has mended")
