"""Weigh a graph by reads, and add their own assembly where they show what the graph lacks.

This chooses no walk. A greedy one only stands in for the graph, to be held against the reads.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from quasm.genome.depth.copy_number import Evidence, Novel
from quasm.genome.depth.recruit import Pile, ReadFiles, recruit
from quasm.genome.dna import Batch, NamedReads
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.haplotypes.evidence import PanelEvidence
from quasm.genome.weigh import Prepared, weigh_by_reads
from quasm.progress import counted

log = logging.getLogger(__name__)

LARGEST, SMALLEST = 300_000, 200  # bases of the sample's walks
LARGEST_GRAPH = 10 * LARGEST
LEAST_DEPTH, READ_LENGTHS = 6, range(50, 500)  # longer reads are taken to be noisy
MOST_HELD = 200_000_000  # bytes of reads; past this, the files are read again
EXPLAINED = 0.8  # of the assembly's depth, by as many walks as the graph has
PANEL_REPEATS = 0.15  # of its bases; with more, a panel's haplotypes know better


class _Holder:
    """Passes reads on, and keeps them for a second look while they are few."""

    def __init__(self, files: ReadFiles) -> None:
        self.held, self.size = [list[NamedReads | Batch]() for _ in files], 0
        self.files = list(map(self._passed_on, files, self.held))

    def _passed_on(
        self, file: Iterable[NamedReads | Batch], held: list[NamedReads | Batch]
    ) -> Iterator[NamedReads | Batch]:
        for reads in file:
            self.size += len((reads.batch if isinstance(reads, NamedReads) else reads).letters)
            if self.size <= MOST_HELD:
                held.append(reads)
            yield reads


def _first_walks(graph: Graph, evidence: Evidence) -> list[Walk]:
    if not isinstance(evidence, PanelEvidence):
        from quasm.problems.tangle.start import first_walks

        return first_walks(graph, evidence) if evidence.copies.max() >= 0.5 else []
    sites, costs = evidence.panel.sites, evidence.costs
    runs = [
        (*site.alleles[own.argmin()], *site.anchor) for site, own in zip(sites, costs, strict=True)
    ]
    return [
        Walk(list(chain.from_iterable(runs[i] for i in own))) for own in evidence.panel.chains()
    ]


def _is_whole(graph: Graph, evidence: Evidence, walks: int) -> bool:
    """Whether so many walks could take in nearly all of it."""
    mass = evidence.weights * np.minimum(evidence.copies, 1)
    largest = sorted(graph.components, key=lambda members: mass[members].sum())[-walks:]
    tips = [s for own in largest for s in own for side in (0, 1) if not graph.exits[2 * s + side]]
    stranded = np.sort(mass[tips])[: -2 * walks].sum()
    return bool(sum(mass[own].sum() for own in largest) - stranded >= EXPLAINED * mass.sum())


def _novel(graph: Graph, evidence: Evidence, again: ReadFiles | None) -> Novel | None:
    from quasm.genome.depth.placement import atlas_of_texts
    from quasm.genome.novel.assemble import assemble_reads
    from quasm.genome.novel.contradictions import K, graph_lacks, has_split_reads
    from quasm.genome.polishing.adapters import without_adapters

    guides, panel = _first_walks(graph, evidence), isinstance(evidence, PanelEvidence)
    drafts = [graph.spell(walk) for walk in guides]
    size = sum(map(len, drafts))
    if not SMALLEST <= size <= LARGEST:
        return None
    pile: Pile | None = evidence.pile if isinstance(evidence, PanelEvidence) else None
    if not pile and again is None:
        log.warning("too many reads came by a pipe to look for sequence that the graph lacks")
        return None
    pile = pile or recruit(atlas_of_texts(drafts, K)[0], again or [], size)
    lengths = pile.reads.ends - pile.reads.starts
    if lengths.sum() < LEAST_DEPTH * size or int(np.median(lengths)) not in READ_LENGTHS:
        return None
    if panel and not has_split_reads(pile.reads, drafts):
        return None
    pile = pile._replace(reads=without_adapters(pile.reads, drafts))
    names = {segment.name for segment in graph.segments}
    if not (assembled := assemble_reads(pile, drafts, evidence.ploidy or 1, names)):
        return None
    own, weighed = assembled
    rings = [text * (1 + walk.circular) for text, walk in zip(drafts, guides, strict=True)]
    if not graph_lacks(graph, rings, own, weighed.copies, not pile.selected):
        return None
    repeats = np.average(weighed.copies >= 1.5, weights=weighed.weights)
    if (panel and repeats > PANEL_REPEATS) or not _is_whole(own, weighed, len(guides)):
        log.warning(
            "the reads show structure that the graph lacks, but assemble too poorly to add it;"
            " expect the walk to be wrong there"
        )
        return None
    log.info(
        f"the reads show sequence that the graph lacks, so their own assembly is added"
        f" ({counted(len(own.segments), 'segment')}) and will be walked; --no-novel prevents that"
    )
    return Novel(own, weighed, guides)


def weigh_and_augment(
    graph: Graph,
    files: ReadFiles,
    k: int | None = None,
    ploidy: int = 1,
    reopen: Callable[[], ReadFiles] | None = None,
    prepared: Prepared | None = None,
) -> Evidence:
    """`reopen` gives the files afresh, where that is possible."""
    if graph.lengths.sum() > LARGEST_GRAPH:
        return weigh_by_reads(graph, files, k, ploidy, prepared)
    holder = _Holder(files)
    evidence = weigh_by_reads(graph, holder.files, k, ploidy, prepared)
    phased = isinstance(evidence, PanelEvidence) and ploidy > 1  # an assembly would lose that
    if not phased and evidence.one_copy >= LEAST_DEPTH / 2:
        again = holder.held if holder.size <= MOST_HELD else reopen() if reopen else None
        evidence.novel = _novel(graph, evidence, again)
    return evidence
