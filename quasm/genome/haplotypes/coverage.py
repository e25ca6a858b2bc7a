"""How deeply a sample's reads cover a panel, measured on its anchors.

Every haplotype passes an anchor once. So the mean count of their k-mers, zeros included, is
unbiased however few the reads, and however much of the graph the sample lacks.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, expand
from quasm.genome.depth.kmer_counts import count_kmers
from quasm.genome.depth.placement import REPEATED
from quasm.genome.dna import Batch
from quasm.genome.haplotypes.layout import Layout

READS_A_BIN = 30
USUAL = (0.35, 2.0)  # of the median: bins beyond are gaps in the reads, or pile-ups
FEWEST_KMERS = 50


class Coverage(NamedTuple):
    chains: list[float]  # the depth of k-mers on each, all copies together
    anchors: Array  # the same by site; NaN where the anchor has no k-mer of its own


def _usual_depth(counts: Array, span: float) -> float:
    if not counts.any():
        return 0.0
    width = 1 + int(max(READS_A_BIN * span / counts.mean(), span))
    bins = np.array([part.mean() for part in np.array_split(counts, 1 + len(counts) // width)])
    middle = np.sort(bins[bins > 0])[np.count_nonzero(bins) // 2]
    return float(bins[(bins > USUAL[0] * middle) & (bins < USUAL[1] * middle)].mean())


def measure_coverage(layout: Layout, chains: list[range], pieces: Batch, span: float) -> Coverage:
    """`span` is the number of the panel's k-mers that a piece of a read holds."""
    atlas, bounds = layout.atlas, layout.bounds
    shares = (slice(a, a + 20_000) for a in range(0, len(pieces.starts), 20_000))
    batches = (Batch(pieces.letters, pieces.starts[share], pieces.ends[share]) for share in shares)
    counts = count_kmers(atlas.kmers, atlas.k, batches).by_place
    sites, places = expand(bounds[layout.anchor_text], bounds[layout.anchor_text + 1])
    unique = atlas.positions[places] != REPEATED
    sites, anchored, size = sites[unique], counts[places[unique]], len(layout.starts)
    depths = []
    for chain in chains:
        first, stop = np.searchsorted(sites, [chain.start, chain.stop])
        own = anchored[first:stop]
        if len(own) < FEWEST_KMERS:  # the k-mers that the reads do hold must serve
            own = counts[
                bounds[layout.first_text[chain.start]] : bounds[layout.first_text[chain.stop]]
            ]
            own = own[own > 0]
        depths.append(_usual_depth(own, span))
    kmers = np.bincount(sites, minlength=size)
    return Coverage(depths, np.bincount(sites, anchored, size) / np.where(kmers, kmers, np.nan))
