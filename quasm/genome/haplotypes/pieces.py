"""A pile of reads as pieces on a panel's line, each with the molecule that it came from."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.errors import QuasmError
from quasm.genome.depth.placement import Placed, cut_up, place
from quasm.genome.depth.recruit import NO_MATE, Pile, lie_together
from quasm.genome.dna import Batch
from quasm.genome.haplotypes.layout import Layout

MISPLACED = 0.004  # the chance that a read without errors still shows the wrong allele


class Pieces(NamedTuple):
    reads: Batch
    molecules: Array  # the same for the pieces of a read and of its mate
    low: Array
    high: Array
    span: float  # the panel's k-mers that one holds
    edit_cost: float
    pile: Pile
    fragment: float  # bases that few are longer than; 0 without mates


def _with_mates(pile: Pile, read: Array, placed: Placed) -> tuple[Array, Array, Array, int]:
    """Each piece's molecule and stretch, and how far apart mates may start. A read with no place
    of its own lies near its mate."""
    first = np.searchsorted(read, np.arange(len(pile.mates)))
    mates = pile.mates[read]
    paired = np.flatnonzero(mates != NO_MATE)
    paired = paired[read[first[mates[paired]].clip(max=len(read) - 1)] == mates[paired]]
    other, molecules = first[mates[paired]], read.copy()
    low, high = placed.low.copy(), np.where(placed.votes > 0, placed.high, placed.low)
    together, reach = lie_together(placed, paired, other), 0
    if together.any():
        reach = int(np.quantile(np.abs(low[paired] - low[other])[together], 0.98))
        weaker = ~together & (placed.votes[paired] < placed.votes[other])
        low[paired[weaker]] = placed.low[other[weaker]] - reach
        high[paired[weaker]] = placed.high[other[weaker]] + reach
        joined = paired[together | weaker]
        molecules[joined] = np.minimum(read[joined], mates[joined])
    return molecules, low, high, reach


def placed_pieces(layout: Layout, pile: Pile) -> Pieces:
    k = layout.k
    pieces, read = cut_up(pile.reads, k)
    if not len(read):
        raise QuasmError(
            f"none of the {pile.seen:,} reads is as long as k = {k}; give a smaller -k"
        )
    placed = place(layout.atlas, pieces)
    kmers, ours = pieces.ends - pieces.starts - k + 1, placed.votes > 0
    if placed.found[ours].sum() < 0.02 * kmers[ours].sum() or placed.votes.sum() < k:
        raise QuasmError(
            f"the {pile.seen:,} reads hold next to none of the graph's {k}-mers;"
            " are they from another organism or locus?"
        )
    molecules, low, high, reach = _with_mates(pile, read, placed)
    kept = high > low
    # The best reads show the errors of sequencing, and the others the sample's own variants too.
    errors = 1 - float(np.quantile(placed.found[ours] / kmers[ours], 0.75)) ** (1 / k)
    return Pieces(
        Batch(pieces.letters, pieces.starts[kept], pieces.ends[kept]),
        molecules[kept],
        low[kept],
        high[kept],
        float(placed.found[kept].mean()),
        -np.log(MISPLACED + errors),
        pile,
        reach and reach + float(np.mean(pile.reads.ends - pile.reads.starts)),
    )
