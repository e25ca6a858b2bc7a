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
ROUGH = 0.07  # the reads' error rate from which a draft is too poor to align them all to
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


def _polished(window: Window, rates: ErrorRates, polished: bool) -> tuple[str, bool]:
    """The window's text, and whether it is disputed."""
    pieces = window.pieces[:: len(window.pieces) // FINE_PIECES + 1]
    text, strangers = window.draft, 0.0
    if len(pieces) >= LEAST_PIECES:
        typical = sorted(pieces, key=len)[(len(pieces) - 1) // 2]
        text, fits = likeliest(text if polished else typical, pieces, rates)
        # Against the better reads, since half may be of something else.
        strangers = float(np.mean(fits < np.sort(fits)[len(fits) * 3 // 4] - len(text)))
    dissent = strangers * len(window.pieces) + len(window.leaving)
    reads = len(window.pieces) + len(window.leaving)
    return text, dissent >= max(DISSENT * reads, FEWEST_DISSENTERS)


def _round(
    contigs: list[Contig], reads: Sequence[str], known: ErrorRates | None = None
) -> tuple[Consensus, ErrorRates]:
    cuts = cut_into_windows(contigs, reads)
    windows = [window for cut in cuts for window in cut.windows]
    rates = known or _error_rates(windows)
    found = iter(parallel_map(lambda window: _polished(window, rates, bool(known)), windows))
    polished, support, disputed = [], [], 0
    for contig, (own, origin) in zip(contigs, cuts, strict=True):
        texts, doubts = zip(*(next(found) for _ in own), strict=True)
        text, depths = "".join(texts), [len(window.pieces) for window in own]
        turn = len(text) - origin
        polished.append(Contig(text[turn:] + text[:turn], contig.circular))
        depths = [depth * (depth >= LEAST_PIECES) for depth in depths]
        support.append(np.roll(np.repeat(depths, list(map(len, texts))), origin))
        disputed += int((np.diff(doubts, prepend=0) > 0).sum())
    return Consensus(polished, support, disputed), rates


def polish_by_long_reads(contigs: list[Contig], reads: Sequence[str]) -> Consensus:
    found, rates = _round(contigs, reads)
    return _round(found.contigs, reads, rates)[0] if sum(rates) > ROUGH else found
