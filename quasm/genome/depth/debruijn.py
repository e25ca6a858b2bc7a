"""A cleaned de Bruijn graph of short reads, built up through growing k."""

import numpy as np

from quasm.arrays import Array
from quasm.errors import QuasmError
from quasm.genome.depth.copy_number import one_copy_depth
from quasm.genome.depth.unitigs import Unitigs, Words, compact, count_words
from quasm.genome.dna import Batch

FIRST_K, K_STEP = 25, 26
K_SHARE = 0.66  # of the read length
FAINT = 0.3  # of one copy: below this, a short branch beside a deeper one is an error
NEGLIGIBLE = 0.02  # of a rival's depth: an error, however deep a plasmid makes it


def choose_k(reads: Batch) -> int:
    return min(int(K_SHARE * np.median(reads.ends - reads.starts)), 151) | 1


def word_counts(unitigs: Unitigs) -> Array:
    return np.bincount(unitigs.unitig_of, minlength=len(unitigs.depths))


def single_copy_depth(unitigs: Unitigs, ploidy: int = 1) -> float:
    sizes = word_counts(unitigs)
    # Errors make many short unitigs, so the long ones get more than their share of the say.
    weights = sizes * np.minimum(sizes, 500.0) * np.where(unitigs.depths > 1.9, 1, 1e-9)
    return one_copy_depth(unitigs.depths, weights, ploidy)


def _errors(unitigs: Unitigs, k: int, ploidy: int) -> Array:
    """Tips, arms of bubbles and chance links: short, and far shallower than a rival."""
    graph, depths = unitigs.graph, unitigs.depths.tolist()
    faint, sizes = FAINT * single_copy_depth(unitigs, ploidy), word_counts(unitigs)
    wrong = np.zeros(len(depths), bool)
    for segment in np.flatnonzero(sizes <= 2 * k + 2).tolist():
        depth, rivals = depths[segment], []
        for side in (2 * segment, 2 * segment + 1):
            beside = (
                back.target >> 1
                for way in graph.exits[side]
                for back in graph.exits[way.target ^ 1]
            )
            if graph.exits[side]:
                rivals.append(
                    max((depths[other] for other in beside if other != segment), default=0)
                )
        rival = min(rivals, default=np.inf)
        tip = len(rivals) == 1 and sizes[segment] <= k and depth < min(rival, 2 * faint)
        wrong[segment] = (
            tip or depth < min(faint, 0.5 * rival) or (rivals and depth < NEGLIGIBLE * rival)
        )
    return wrong


def cleaned(words: Words, ploidy: int = 1) -> Unitigs:
    unitigs = compact(words)
    while (
        words.counts.any()
        and (wrong := _errors(unitigs, words.k, ploidy)).any()
        and not wrong.all()
    ):
        words = words.take(~wrong[unitigs.unitig_of])
        unitigs = compact(words)
    return unitigs


def de_bruijn_graph(
    reads: Batch, k: int | None = None, ploidy: int = 1, thorough: bool = False
) -> Unitigs:
    """Each k starts from the unitigs of the last, which bridge where long words are too rare.

    A `thorough` graph keeps words seen once, unless they are errors: it is slower, and reaches
    the very ends of a sequence.
    """
    k = k or choose_k(reads)
    trusted = Batch.of([])
    for size in (*range(FIRST_K, k - K_STEP // 2, K_STEP), k):
        words = count_words(reads, size, trusted, 1 if thorough and size == k else 2)
        if not words.counts.any():
            raise QuasmError(
                f"no {size + 1} bases recur in the short reads; are they too few or too short?"
            )
        unitigs = cleaned(words, ploidy)
        trusted = Batch.of([segment.sequence or "" for segment in unitigs.graph.segments])
    return unitigs
