"""The de Bruijn graph of a small locus's reads, weighed as any graph is."""

from itertools import count, pairwise

import numpy as np

from quasm.arrays import Array
from quasm.errors import QuasmError
from quasm.genome.depth.copy_number import Evidence
from quasm.genome.depth.debruijn import (
    FIRST_K,
    choose_k,
    de_bruijn_graph,
    single_copy_depth,
    word_counts,
)
from quasm.genome.depth.kmer_counts import follow_within_segments
from quasm.genome.depth.kmer_depth import keep_read_links
from quasm.genome.depth.recruit import Pile
from quasm.genome.depth.threads import Followed
from quasm.genome.dna import Batch
from quasm.genome.graphs.graph import Graph, Link, Segment
from quasm.genome.novel.ends import tips_at_ends
from quasm.genome.novel.gaps import with_gaps_filled
from quasm.genome.overlapping.aligner import Aligner

WORD_DEPTH = 8  # k shrinks until a word is expected in this many reads
SURPLUS = 3  # times the drafts' length, past which the depth is too uneven to count copies by
NEIGHBOURS = 20.0  # words' worth: they share their reads, so even a short unitig's depth tells
LINK_WEIGHT = 5.0


def _choose_k(reads: Batch, size: int) -> int:
    lengths = reads.ends - reads.starts
    sparse = int(np.median(lengths) * (1 - WORD_DEPTH * size / lengths.sum())) | 1
    return min(choose_k(reads), max(sparse, FIRST_K))


def _along_drafts(
    graph: Graph, drafts: list[str], least: int, taken: set[str]
) -> tuple[Graph, Array]:
    """The components of `least` bases that touch a draft, in its order and on its strand; and the
    segments that were kept. No name is one of `taken`."""
    aligner, places = Aligner(drafts, k=13, w=5), {}
    for segment in range(len(graph.segments)):
        if hit := max(
            aligner.hits(graph.sequence(2 * segment)), key=lambda h: h.matches, default=None
        ):
            places[segment] = hit.target, hit.start, hit.reverse
    kept = [
        segment
        for members in graph.components
        if graph.lengths[members].sum() >= least and any(map(places.__contains__, members))
        for segment in members
    ]
    kept.sort(
        key=lambda segment: (places.get(segment, (len(drafts),)), graph.sequence(2 * segment))
    )
    names = (name for number in count(1) if (name := f"novel{number}") not in taken)
    nodes = [2 * segment + (segment in places and places[segment][2]) for segment in kept]
    renamed = {node ^ turn: 2 * i + turn for i, node in enumerate(nodes) for turn in (0, 1)}
    segments = [Segment(next(names), graph.length(node), graph.sequence(node)) for node in nodes]
    links = [Link(renamed[a], renamed[b], *rest) for a, b, *rest in graph.links if a in renamed]
    return Graph(segments, sorted(links)), np.array(kept, np.int64)


def assemble_reads(
    pile: Pile, drafts: list[str], ploidy: int, taken: set[str]
) -> tuple[Graph, Evidence] | None:
    """None if the reads do not assemble into anything like the drafts."""
    size = sum(map(len, drafts))
    k = _choose_k(pile.reads, size)
    try:
        unitigs = de_bruijn_graph(pile.reads, k, ploidy, thorough=True)
    except QuasmError:  # nothing recurs
        return None
    # The commonest depth is that of one haplotype or of all: the drafts' length tells which.
    words, usual = word_counts(unitigs), single_copy_depth(unitigs)
    total = unitigs.depths @ words
    unit = min((usual, usual / ploidy), key=lambda unit: abs(np.log(total / unit / size)))
    graph, kept = _along_drafts(unitigs.graph, drafts, min(2 * k + 50, size), taken)
    copies, words = unitigs.depths[kept] / unit, words[kept]
    if not len(kept) or copies @ words > SURPLUS * size:
        return None
    counts = follow_within_segments(graph, range(len(kept)), k + 1, [pile.named()])
    filled = with_gaps_filled(graph, drafts, pile.selected)
    crossings = np.zeros(len(filled.links))
    for nodes, reads in Followed.distinct(counts.followed).threads(graph).items():
        np.add.at(crossings, [graph.steps[step].link for step in pairwise(nodes)], reads)
    # Depth falls away towards a sequence's end, so the tip there is no error however thin.
    for tip in tips_at_ends(filled, drafts):
        copies[tip >> 1] = max(copies[tip >> 1], 1)
        for way in filled.exits[tip ^ 1]:
            crossings[way.link] = max(crossings[way.link], unit / len(filled.exits[tip ^ 1]))
    trust = LINK_WEIGHT * (np.arange(len(filled.links)) < len(graph.links))
    evidence = Evidence(copies, words + NEIGHBOURS, crossings / unit, trust, unit, ploidy)
    keep_read_links(filled, evidence, counts)
    return filled, evidence
