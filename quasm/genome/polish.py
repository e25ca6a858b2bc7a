"""Turn draft contigs into the sample's own sequence.

Short reads are assembled afresh, since a vote over aligned reads cannot recover what the draft
lacks. The draft then supplies what they cannot: the way through repeats, and across gaps.
"""

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quasm.errors import QuasmError
from quasm.genome.aligner import Aligner
from quasm.genome.assembly import Contig
from quasm.genome.consensus import polish_by_long_reads
from quasm.genome.debruijn import FIRST_K, choose_k, de_bruijn_graph, single_copy_depth, word_counts
from quasm.genome.dna import Batch, as_dna, reverse_complement
from quasm.genome.read_walks import guided_walks
from quasm.progress import counted

log = logging.getLogger(__name__)

LONG = 500  # the median length of reads that are polished with, and not assembled
WORD_DEPTH = 8  # k shrinks until a word is expected in this many reads
THOROUGH = 1_000_000  # bases up to which words seen once are weighed too
LEAST_JOIN = 12  # bases by which two pieces may be merged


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


def _scaffolded(pieces: list[_Piece], drafts: list[Contig]) -> list[Contig]:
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
    return [piece.contig for piece in contigs]


def polish_by_short_reads(
    drafts: list[Contig], reads: Batch, mates: int, ploidy: int
) -> list[Contig]:
    lengths, size = reads.ends - reads.starts, sum(len(draft.sequence) for draft in drafts)
    sparse = int(np.median(lengths) * (1 - WORD_DEPTH * size / lengths.sum())) | 1
    k = min(choose_k(reads), max(sparse, FIRST_K))
    unitigs = de_bruijn_graph(reads, k, ploidy, thorough=size < THOROUGH)
    # The commonest depth is that of one haplotype or of all: the drafts' length tells which.
    readings = (unitigs.depths / single_copy_depth(unitigs) * times for times in (1, ploidy))
    copies = min(readings, key=lambda copies: abs(np.log(copies @ word_counts(unitigs) / size)))
    walks = guided_walks(unitigs, copies, reads, mates, [draft.sequence for draft in drafts])
    contigs = [Contig(unitigs.graph.spell(walk), walk.circular) for walk in walks]
    longest = max((len(contig.sequence) for contig in contigs), default=0)
    pieces = _placed([c for c in contigs if len(c.sequence) >= min(2 * k + 50, longest)], drafts)
    if not pieces:
        raise QuasmError("the reads assemble to nothing like the walk; are they this sample's?")
    log.info(f"the reads gave {len(copies):,} unitigs at k = {k}, and the walk their order")
    unseen = _unseen(drafts, pieces)
    if unseen:
        log.warning(f"left {counted(len(unseen), 'contig')} unpolished, for lack of reads")
    return _scaffolded([piece for piece in pieces if piece.draft not in unseen], drafts) + [
        drafts[i] for i in unseen
    ]


def _unseen(drafts: list[Contig], pieces: list[_Piece]) -> list[int]:
    """Drafts that the assembled pieces hardly touch."""
    aligner = Aligner([piece.contig.sequence for piece in pieces], k=13, w=5)
    covered = (
        sum(h.read_end - h.read_start for h in aligner.hits(d.sequence) if h.primary)
        for d in drafts
    )
    return [i for i, bases in enumerate(covered) if bases < 0.3 * len(drafts[i].sequence)]


def polish(drafts: list[Contig], files: Sequence[Iterable[Batch]], ploidy: int = 1) -> list[Contig]:
    """Two files of equally many short reads are taken for pairs."""
    held = [Batch.joined(batch.packed() for batch in file) for file in files]
    reads = Batch.joined(held)
    if np.median(reads.ends - reads.starts) >= LONG:
        return polish_by_long_reads(drafts, list(map(as_dna, reads.sequences())))
    if (
        sum(len(draft.sequence) for draft in drafts) < 200
        or np.median(reads.ends - reads.starts) < 2 * FIRST_K
    ):
        log.warning("the reads or the contigs are too short for polishing, which is left out")
        return drafts
    paired = len(held) == 2 and len(held[0].starts) == len(held[1].starts)
    return polish_by_short_reads(drafts, reads, len(held[0].starts) * paired, ploidy)
