"""Polish contigs with noisy long reads: each window becomes the text that makes them likeliest."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import edlib
import numpy as np

from quasm.arrays import Array
from quasm.genome.graphs.assembly import Contig
from quasm.genome.polishing.hmm_edits import ErrorRates, likeliest
from quasm.genome.polishing.windows import Window, cut_into_windows
from quasm.threads import parallel_map

ROUGH_PIECES, FINE_PIECES = 16, 64  # the most that a window uses, in each kind of consensus
LEAST_PIECES = 3
SAMPLED = 24  # windows from which the error rates are learnt
ROUGH = 0.15  # the reads' error rate from which a draft is too poor to align them all to
DISSENT, FEWEST_DISSENTERS = 0.3, 6  # the share and number of a window's reads that dispute it


class Consensus(NamedTuple):
    contigs: list[Contig]
    support: list[Array]  # by base: the reads behind it
    disputed: int  # places where many reads hold other sequence


def window_consensus(pieces: Sequence[str]) -> str:
    from spoa import poa

    # Typical pieces go first, since they give the graph its backbone.
    usual = np.median([len(piece) for piece in pieces])
    ordered = sorted(pieces, key=lambda piece: abs(len(piece) - usual))[:ROUGH_PIECES]
    # Without marks at the ends, the heaviest path takes in any read's extra base there.
    marked = [f"<<{piece}>>" for piece in ordered]
    agreed: str = poa(marked, algorithm=1, genmsa=False, m=5, n=-4, g=-8, e=-6, q=-8, c=-6)[0]
    return agreed.replace("<", "").replace(">", "")


def _error_rates(windows: list[Window]) -> ErrorRates:
    deep = [window.pieces for window in windows if len(window.pieces) >= LEAST_PIECES]
    columns = {"=": 99, "X": 1, "I": 1, "D": 1}
    for pieces in deep[:: len(deep) // SAMPLED + 1]:
        agreed = window_consensus(pieces)
        for piece in filter(None, pieces[:ROUGH_PIECES] if agreed else ()):
            for size, kind in re.findall(
                r"(\d+)(\D)", edlib.align(piece, agreed, task="path")["cigar"]
            ):
                columns[kind] += int(size)
    return ErrorRates(*(columns[kind] / sum(columns.values()) for kind in "XID"))


def _polished(window: Window, rates: ErrorRates, polished: bool) -> tuple[str, int, bool]:
    """The window's text, the reads behind it, and whether it is disputed."""
    pieces = window.pieces[:: len(window.pieces) // FINE_PIECES + 1]
    text, strangers = window.draft, 0.0
    if len(pieces) >= LEAST_PIECES:
        typical = sorted(pieces, key=len)[(len(pieces) - 1) // 2]
        text, fits = likeliest(text if polished else typical, pieces, rates)
        # Against the better reads, since half may be of something else.
        strangers = float(np.mean(fits < np.sort(fits)[len(fits) * 3 // 4] - len(text)))
    dissent = strangers * len(window.pieces) + len(window.leaving)
    reads = len(window.pieces) + len(window.leaving)
    depth = len(window.pieces) * (len(pieces) >= LEAST_PIECES)
    return text or window.draft[:1], depth, dissent >= max(DISSENT * reads, FEWEST_DISSENTERS)


def _joined(
    contigs: list[Contig], cuts: list[list[Window]], outcomes: list[tuple[str, int, bool]]
) -> Consensus:
    found, polished, support, disputed = iter(outcomes), [], [], 0
    for contig, own in zip(contigs, cuts, strict=True):
        texts, depths, doubts = zip(*(next(found) for _ in own), strict=True)
        text = "".join(texts)
        turn = len(text) - own[0].start
        polished.append(Contig(text[turn:] + text[:turn], contig.circular))
        support.append(np.roll(np.repeat(depths, list(map(len, texts))), own[0].start))
        disputed += int((np.diff(doubts, prepend=0) > 0).sum())
    return Consensus(polished, support, disputed)


def polish_by_long_reads(contigs: list[Contig], reads: Sequence[str]) -> Consensus:
    """Reads are aligned again where the draft misled them: everywhere, if they are very noisy."""
    cuts = cut_into_windows(contigs, reads)
    windows = [window for own in cuts for window in own]
    rates = _error_rates(windows)
    outcomes = parallel_map(lambda window: _polished(window, rates, False), windows)
    first = _joined(contigs, cuts, outcomes)
    if sum(rates) < ROUGH:
        doubted = (own for own, (*_, doubt) in zip(windows, outcomes, strict=True) if doubt)
        reads = list(dict.fromkeys(read for own in doubted for read in own.reads + own.leaving))
    if not reads:
        return first

    def again(window: Window, support: Array) -> tuple[str, int, bool]:
        before = int(support[(window.start + len(window.draft) // 2) % len(support)])
        if len(window.pieces) < 0.8 * before:
            return window.draft, before, False
        return _polished(window, rates, True)

    cuts = cut_into_windows(first.contigs, reads)
    tasks = [(w, support) for own, support in zip(cuts, first.support, strict=True) for w in own]
    return _joined(first.contigs, cuts, parallel_map(lambda task: again(*task), tasks))
