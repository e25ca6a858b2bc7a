"""From read depth to copy number."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, group_by
from quasm.errors import QuasmError
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.link_pairs import Ties, count_ties, repeat_links
from quasm.genome.graphs.read_links import Nodes, ReadLinks, gather_links, maybe_repeated

SCATTER = 0.13  # of a single-copy segment's depth, relative to its mean
FAINT, REAL_DEPTH = 0.2, 5  # a component below this share of one copy and this depth is noise


class Shared(NamedTuple):
    """K-mers that lie in several segments, and so tell only the sum of their copies."""

    segments: list[int]  # one entry for each place
    copies: float
    weight: float


@dataclass
class Evidence:
    """What the reads say of a graph, in copies.

    A weight is the number of bases behind a figure; at 0 nothing is known.
    """

    copies: Array
    weights: Array
    link_copies: Array
    link_weights: Array
    one_copy: float  # the depth of one copy
    ploidy: int | None = None  # walks to a component; None for an assembly graph, which has any
    shared: list[Shared] = field(default_factory=list)
    # For a segment in `shared`: the copies and weight that its other k-mers give.
    unshared: dict[int, tuple[float, float]] = field(default_factory=dict)
    ties: Ties = field(default_factory=dict)
    sample: str | None = None  # its name
    region: str | None = None  # of the reference, from which its reads were taken
    mated: bool = False  # whether the reads came in pairs
    links: ReadLinks | None = None
    novel: "Novel | None" = None
    units: Array | None = None  # by segment, one copy's depth, if an assembler's was estimated

    def keep_threads(
        self, graph: Graph, threads: Mapping[Nodes, int], lengths: Counter[int]
    ) -> None:
        """Of the ways that reads of these lengths run, note those that tell of a repeat."""
        telling, counts = repeat_links(graph, self.copies.tolist()), Counter[tuple[int, int]]()
        for nodes, reads in threads.items():
            if len(nodes) > 2:
                counts.update(
                    {p: n * reads for p, n in count_ties(graph, [nodes], telling).items()}
                )
        self.ties = {pair: count for pair, count in sorted(counts.items()) if count > 2}
        repeats = maybe_repeated(graph, self.copies, self.link_copies)
        self.links = gather_links(graph, threads, lengths, self.copies, repeats)


class Novel(NamedTuple):
    """The reads' own assembly graph, which is walked in place of a graph that they contradict."""

    graph: Graph
    evidence: Evidence
    guides: list[Walk]  # through the given graph; the order of what no read spans follows them


def one_copy_depth(depths: Array, weights: Array, ploidy: int = 1, counted: bool = False) -> float:
    """The depth of which the others are most plausibly whole multiples.

    A median would be wrong wherever most of a locus is duplicated. Each candidate is scored as a
    mixture whose peaks grow less likely with their copy number. `counted`
    depths are single k-mers' counts, which have Poisson noise besides.
    """
    seen = (depths > 0) & (weights > 0)
    if not seen.any():
        raise QuasmError("every segment has depth 0, so there is nothing to assemble")
    depths, weights = depths[seen], weights[seen]
    order = np.argsort(depths)
    # Evenly spaced quantiles stand in for a large graph.
    marks = (np.arange(256) + 0.5) / 256 * weights.sum()
    sample = depths[order][np.searchsorted(np.cumsum(weights[order]), marks)]
    candidates = np.quantile(sample, 0.75) * np.geomspace(1 / 12, 1.3, 160)
    copies = np.arange(1, 13)
    prior = 0.45**copies
    units = candidates[:, None, None]
    spread = np.sqrt(copies * ((SCATTER * units) ** 2 + counted * units))
    values, repeats = np.unique(sample, return_counts=True)
    miss = np.minimum(((values[:, None] - copies * units) / spread) ** 2, 200)  # underflow is slow
    density = np.exp(-0.5 * miss) * (prior / prior.sum() / spread)
    stray = 0.02 / np.median(sample)
    chosen = (np.log(density.sum(axis=2) + stray) * repeats).sum(axis=1).argmax()
    unit = float(candidates[chosen])
    for _ in range(10):  # let the peaks find their own heights, or the second pulls the first down
        width = np.sqrt(copies * ((SCATTER * unit) ** 2 + counted * unit))
        peaks = (
            prior
            / prior.sum()
            * np.exp(-0.5 * ((sample[:, None] - copies * unit) / width) ** 2)
            / width
        )
        belonging = peaks / (peaks.sum(axis=1, keepdims=True) + stray)
        prior = belonging.sum(axis=0) + 1e-9
        unit = float(sample @ belonging.sum(axis=1) / (belonging @ copies).sum())
    # A repeat of very many copies is no unit, if much that is sound lies far below it.
    below = (sample < unit / 12) & (sample > REAL_DEPTH)
    if below.mean() > 0.3:
        return one_copy_depth(sample[below], np.ones(below.sum()), ploidy, counted)
    # Haplotypes that differ much show a second peak where they agree. Without one, they are so
    # alike that the first peak is already their sum.
    return unit if np.mean(sample > 1.6 * unit) > 0.1 else unit / ploidy


def component_depths(
    graph: Graph, segments: Array, depths: Array, weights: Array, ploidy: int, counted: bool = False
) -> Array:
    """Each segment's one-copy depth, from depths seen on `segments`.

    A plasmid or an organelle has a depth of its own, so each component is estimated apart.
    """
    overall = one_copy_depth(depths, weights, ploidy, counted)
    component = np.zeros(len(graph.segments), np.int64)
    for number, members in enumerate(graph.components):
        component[members] = number
    units = np.full(len(graph.components), overall)
    starts, order = group_by(component[segments], len(units))
    for number in range(len(units) if len(units) > 1 else 0):
        own = order[starts[number] : starts[number + 1]]
        if weights[own] @ depths[own] > 0:
            unit = one_copy_depth(depths[own], weights[own], ploidy, counted)
            units[number] = unit if unit > min(FAINT * overall, REAL_DEPTH) else overall
    return np.asarray(units[component])


def evidence_from_depths(
    graph: Graph, depths: Array, one_copy: float | None = None, ploidy: int | None = None
) -> Evidence:
    """Evidence from an assembler's depth tags, where NaN is unknown."""
    known = ~np.isnan(depths)
    depths = np.where(known, depths, 0.0)
    weights = known * np.array([max(segment.length, 1) for segment in graph.segments], float)
    units = np.full(len(depths), one_copy) if one_copy else None
    if units is None:
        units = component_depths(graph, np.arange(len(depths)), depths, weights, ploidy or 1)
    nothing = np.zeros(len(graph.links))
    typical = float(units[weights.argmax()])
    evidence = Evidence(depths / units, weights, nothing, nothing.copy(), typical, ploidy)
    evidence.units = None if one_copy or ploidy else units
    return evidence


def fill_unseen(graph: Graph, evidence: Evidence) -> None:
    """Show what no read could cover at its neighbours' depth. Its weight stays 0."""
    copies, seen = evidence.copies, evidence.copies * (evidence.weights > 0)
    for segment in np.flatnonzero(evidence.weights == 0).tolist():
        sides = [
            sum(
                evidence.link_copies[link] if evidence.link_weights[link] else seen[to >> 1]
                for to, link, _ in ways
            )
            for ways in graph.exits[2 * segment : 2 * segment + 2]
            if ways
        ]
        copies[segment] = min(sides, default=0)
    for link in np.flatnonzero(evidence.link_weights == 0).tolist():
        evidence.link_copies[link] = min(copies[side >> 1] for side in graph.links[link].sides)
