"""Weigh a graph by a sample's reads: site by site if its paths make a panel, else by depth."""

import re
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from quasm import limits
from quasm.genome.depth.alignment_depth import weigh_by_alignments
from quasm.genome.depth.copy_number import Evidence
from quasm.genome.depth.kmer_depth import DEFAULT_K, weigh_by_kmers
from quasm.genome.depth.recruit import ReadFiles
from quasm.genome.dna import Batch, NamedReads
from quasm.genome.graphs.graph import Graph, GraphAlignment, Walk
from quasm.genome.haplotypes.layout import Laid, Layout
from quasm.genome.haplotypes.panel import Panel, find_panel, site_members
from quasm.genome.haplotypes.weigh import weigh_panel


class Prepared(NamedTuple):
    """What does not depend on the sample. Weighing adds the sample's alleles to the panel."""

    k: int | None
    panel: Panel | None = None
    laid: Laid | None = None


def _panel(graph: Graph, k: int, ploidy: int) -> Panel | None:
    bases = int(graph.lengths.sum())
    limits.require("bases in the graph", bases, limits.GRAPH_BASES, "map to one region at a time")
    return find_panel(graph, k) if ploidy <= 2 else None


def prepare(graph: Graph, k: int | None = None) -> Prepared:
    if not (panel := _panel(graph, k or DEFAULT_K, 1)):
        return Prepared(k)
    layout = Layout(graph, panel, site_members(graph, panel), k or DEFAULT_K)
    return Prepared(layout.k, panel, (layout.bounds, layout.atlas))


def weigh_by_reads(
    graph: Graph,
    files: ReadFiles,
    k: int | None = None,
    ploidy: int = 1,
    prepared: Prepared | None = None,
) -> Evidence:
    """`files` holds each file's batches. Mates may lie in any of them, in any order."""
    k, panel, laid = prepared or Prepared(k, _panel(graph, k or DEFAULT_K, ploidy))
    if panel and ploidy <= 2:
        return weigh_panel(graph, panel, files, k or DEFAULT_K, ploidy, laid)
    return weigh_by_kmers(graph, chain.from_iterable(files), k, ploidy)


def _as_reads(graph: Graph, alignments: Iterable[GraphAlignment]) -> Iterator[NamedReads]:
    """What each alignment spells: its read, without the read's errors."""
    source = iter(alignments)
    while rows := list(islice(source, 2000)):
        texts = [graph.spell(Walk(nodes))[start:end] for _, nodes, start, end in rows]
        names = (re.sub(r"[/._][12]$", "", row.read).encode() for row in rows)
        digests = b"".join(blake2b(name, digest_size=8).digest() for name in names)
        yield NamedReads(Batch.of(texts), np.frombuffer(digests, np.uint64))


def weigh_by_paths(graph: Graph, alignments: Iterable[GraphAlignment], ploidy: int = 1) -> Evidence:
    """By the paths that an aligner has given the reads."""
    if panel := _panel(graph, DEFAULT_K, ploidy):
        return weigh_panel(graph, panel, [_as_reads(graph, alignments)], DEFAULT_K, ploidy)
    return weigh_by_alignments(graph, alignments, ploidy)
