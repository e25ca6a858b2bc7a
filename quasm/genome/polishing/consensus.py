"""Polish contigs with noisy long reads, window by window.

A round of partial-order alignment finds the sequence roughly; a round of likelihood edits, over
other cuts, finishes it.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.overlapping.aligner import Aligner
from quasm.genome.polishing.hmm_edits import ErrorRates, refine
from quasm.progress import track
from quasm.threads import parallel_map, process_map

ROUGH_WINDOW, FINE_WINDOW = 120, 170
ROUGH_PIECES, FINE_PIECES = 16, 60  # the most that a window uses
LEAST_PIECES = 3
Window = tuple[int, int]  # the contig, and the window's number in it


class _Pile(NamedTuple):
    cuts: list[Array]  # by contig
    pieces: dict[Window, list[str]]
    rates: ErrorRates

    def text(self, contigs: list[Contig], window: Window) -> str:
        contig, number = window
        return contigs[contig].sequence[self.cuts[contig][number] : self.cuts[contig][number + 1]]

    def rebuilt(self, contigs: list[Contig], better: Mapping[Window, str]) -> list[Contig]:
        windows = [
            [(contig, i) for i in range(len(cuts) - 1)] for contig, cuts in enumerate(self.cuts)
        ]
        texts = ["".join(better.get(w, self.text(contigs, w)) for w in own) for own in windows]
        return [Contig(text, contig.circular) for text, contig in zip(texts, contigs, strict=True)]


def _pile_up(contigs: list[Contig], reads: Sequence[str], window: int) -> _Pile:
    aligner = Aligner([contig.sequence for contig in contigs])
    cuts = [
        np.append(np.arange(0, max(len(s) - window // 2, 1), window), len(s)) for s, _ in contigs
    ]

    def cut_up(read: str) -> tuple[list[tuple[Window, str]], Array]:
        found, tally = [], np.zeros(4)  # columns that are aligned, inserted, deleted and equal
        for hit in (hit for hit in aligner.hits(read) if hit.primary):
            first, stop = np.searchsorted(cuts[hit.target], [hit.start, hit.end + 1]).tolist()
            text = read[hit.read_start : hit.read_end]
            text = reverse_complement(text) if hit.reverse else text
            spans = pairwise(hit.read_places(cuts[hit.target][first:stop]).tolist())
            found += [((hit.target, first + i), text[a:b]) for i, (a, b) in enumerate(spans)]
            tally += np.append(np.bincount(hit.cigar[:, 1], hit.cigar[:, 0], 3), hit.matches)
        return found, tally

    pieces: dict[Window, list[str]] = {}
    total = np.array([100.0, 1, 1, 99])
    for found, tally in parallel_map(cut_up, reads):
        total += tally
        for key, piece in found:
            pieces.setdefault(key, []).append(piece)
    aligned, inserted, deleted, equal = (total / total[:3].sum()).tolist()
    deep = {key: own for key, own in pieces.items() if len(own) >= LEAST_PIECES}
    return _Pile(cuts, deep, ErrorRates(aligned - equal, inserted, deleted))


def window_consensus(pieces: Sequence[str]) -> str:
    from spoa import poa

    # Typical pieces go first, since they give the graph its backbone.
    usual = np.median([len(piece) for piece in pieces])
    ordered = sorted(pieces, key=lambda piece: abs(len(piece) - usual))[:ROUGH_PIECES]
    # Without marks at the ends, the heaviest path takes in any read's extra base there.
    marked = [f"<<{piece}>>" for piece in ordered]
    agreed: str = poa(marked, algorithm=1, genmsa=False, m=5, n=-4, g=-8, e=-6, q=-8, c=-6)[0]
    return agreed.replace("<", "").replace(">", "")


def _half_turned(contig: Contig) -> Contig:
    text, half = contig.sequence, len(contig.sequence) // 2
    return Contig(text[half:] + text[:half], True) if contig.circular else contig


def polish_by_long_reads(
    contigs: list[Contig], reads: Sequence[str]
) -> tuple[list[Contig], list[Array]]:
    """With the reads behind each base. A circle is turned between the rounds, so that its origin
    is polished too."""
    rough = _pile_up(contigs, reads, ROUGH_WINDOW)
    piles = list(rough.pieces.values())
    agreed = track(process_map(window_consensus, piles, len(piles) > 100), "windows", len(piles))
    contigs = list(
        map(_half_turned, rough.rebuilt(contigs, dict(zip(rough.pieces, agreed, strict=True))))
    )
    fine = _pile_up(contigs, reads, FINE_WINDOW)

    def refined(window: Window) -> str:
        return refine(fine.text(contigs, window), fine.pieces[window][:FINE_PIECES], fine.rates)

    better = dict(zip(fine.pieces, parallel_map(refined, fine.pieces), strict=True))
    support = []
    for number, (cuts, contig) in enumerate(zip(fine.cuts, contigs, strict=True)):
        windows = [(number, i) for i in range(len(cuts) - 1)]
        sizes = [len(better.get(window, fine.text(contigs, window))) for window in windows]
        depths = np.repeat([len(fine.pieces.get(window, ())) for window in windows], sizes)
        support.append(np.roll(depths, -(len(depths) // 2) * contig.circular))
    return list(map(_half_turned, fine.rebuilt(contigs, better))), support
