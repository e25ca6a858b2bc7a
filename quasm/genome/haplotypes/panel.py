"""A graph and its paths as a *panel*: sites where haplotypes differ, between anchors.

An *anchor* is a run of nodes that no walk can go round or pass twice. Whatever lies between two
of them is one *site*, however tangled, and each way through it is an *allele*.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from quasm.arrays import Array, group_by, offsets
from quasm.genome.graphs.bottlenecks import bottlenecks, sides_without
from quasm.genome.graphs.graph import Graph, Path

UNKNOWN = -1  # the allele of a haplotype that has a gap at the site
LOOSE_ENDS = 0.25  # of a component's bases: with more beyond the paths, they are no haplotypes
RAGGED = 1000  # bases within which haplotypes may begin or end apart
Nodes = tuple[int, ...]


@dataclass
class Site:
    alleles: list[Nodes]
    anchor: Nodes  # the one that follows; none after the last site of a chain
    # For the last alleles, which no haplotype has: the one that each was made from, and by how
    # many changes.
    origins: list[tuple[int, int]] = field(default_factory=list)


@dataclass
class Panel:
    """One chain of sites after the other, for each component of the graph."""

    sites: list[Site]
    haplotypes: list[str]
    carried: Array  # by site and haplotype: an allele, or UNKNOWN

    def chains(self) -> list[range]:
        stops = [i for i, site in enumerate(self.sites, 1) if not site.anchor]
        return [range(a, b) for a, b in pairwise([0, *stops])]

    def anchor_before(self, site: int) -> Nodes:
        return self.sites[site - 1].anchor if site else ()


def _ragged(graph: Graph, backbones: list[Array]) -> Array:
    """Marks segments near a backbone's ends that some haplotype stops short of, or has a tip of
    its own in place of."""
    ragged, along, stops, forks = np.zeros((4, len(graph.segments)), bool)
    along[np.concatenate(backbones) >> 1] = True
    linked = np.bincount((graph.link_ends ^ [0, 1]).ravel(), minlength=2 * len(along)) > 0
    for nodes in (own for path in graph.paths for own in (path.nodes, path.nodes[::-1] ^ 1)):
        tip = not along[nodes[0] >> 1] and not linked[nodes[0] ^ 1]
        (forks if tip else stops)[nodes[along[nodes >> 1].argmax()] >> 1] = True
    for line in (nodes >> 1 for forward in backbones for nodes in (forward, forward[::-1])):
        size, before = graph.lengths[line].sum(), offsets(graph.lengths[line])[:-1]
        short = stops[line] & (before <= min(RAGGED, size // 20))
        ends = np.flatnonzero(short | forks[line] & (before <= LOOSE_ENDS * size))
        ragged[line[: ends.max(initial=0)]] = True
    return np.asarray(ragged)


def _anchors(graph: Graph, backbones: list[Array], k: int) -> list[list[Nodes]]:
    """By backbone. No k-mer reaches across one."""
    nodes, onward = bottlenecks(graph, np.concatenate(backbones))
    firm = ~_ragged(graph, backbones)[nodes >> 1]
    nodes, onward = nodes[firm], (onward & np.roll(firm, -1))[firm]
    chain_of = np.zeros(len(graph.segments), np.int64)
    for number, backbone in enumerate(backbones):
        chain_of[backbone >> 1] = number
    bounds = np.append(0, np.flatnonzero(~onward) + 1)
    long = np.diff(np.append(0, np.cumsum(graph.lengths[nodes >> 1]))[bounds]) >= k - 1
    found, line = [list[Nodes]() for _ in backbones], nodes.tolist()
    for a, b in zip(bounds[:-1][long].tolist(), bounds[1:][long].tolist(), strict=True):
        found[chain_of[line[a] >> 1]].append(tuple(line[a:b]))
    return found


def _backbones(graph: Graph) -> list[tuple[Array, int]]:
    """For each component that has paths: the first nearly as long as any, and its bases."""
    labels = graph.component_of
    by_component: dict[int, list[Path]] = {}
    for path in graph.paths:
        by_component.setdefault(int(labels[path.nodes[0] >> 1]), []).append(path)
    bases, chosen = np.bincount(labels, graph.lengths), []
    for label, paths in by_component.items():
        lengths = np.array([graph.lengths[path.nodes >> 1].sum() for path in paths])
        chosen.append((paths[np.argmax(lengths >= 0.97 * lengths.max())].nodes, int(bases[label])))
        if np.sum(chosen[-1][0] & 1) * 2 > len(chosen[-1][0]):  # run the way that the graph does
            chosen[-1] = chosen[-1][0][::-1] ^ 1, chosen[-1][1]
    return chosen


class _Reader:
    """Collects the alleles that paths take through the sites."""

    def __init__(self, graph: Graph, sites: list[Site]) -> None:
        self.sites = sites
        self.opens, self.closes = np.full((2, 2 * len(graph.segments)), -1, np.int32)
        for number, site in enumerate(sites):
            if site.anchor:
                self.closes[site.anchor[0]], self.opens[site.anchor[-1]] = number, number + 1
        self.last = np.array([not site.anchor for site in sites])
        self.marks = np.random.default_rng(0).integers(0, 2**64, len(self.opens), np.uint64)
        self.counts, self.keys = np.zeros(len(sites), np.int64), list[Array]()

    def crossings(self, nodes: Array) -> tuple[Array, Array, Array]:
        """The sites that the nodes run through from end to end, with the slice for each."""
        starts, stops = np.full((2, len(self.sites)), -1)
        opened, closed = self.opens[nodes], self.closes[nodes]
        starts[opened[opened >= 0]] = np.flatnonzero(opened >= 0) + 1
        stops[closed[closed >= 0]] = np.flatnonzero(closed >= 0)
        starts[np.roll(self.last, 1)], stops[self.last] = 0, len(nodes)
        sites = np.flatnonzero((starts >= 0) & (stops >= starts))
        return sites, starts[sites], stops[sites]

    def read(self, nodes: Array, carried: Array) -> None:
        sites, starts, stops = self.crossings(nodes)
        if not len(sites):
            return
        # Two running sums tell a slice's nodes and their order.
        marks, zero = self.marks[nodes], np.zeros(1, np.uint64)
        plain = np.append(zero, np.cumsum(marks))
        ranked = np.append(zero, np.cumsum(marks * np.arange(1, len(nodes) + 1, dtype=np.uint64)))
        keys = ranked[stops] - ranked[starts]
        keys -= (plain[stops] - plain[starts]) * starts.astype(np.uint64)
        waiting = np.arange(len(sites))
        for allele in range(int(self.counts.max()) + 1):
            if allele == len(self.keys):
                self.keys.append(np.zeros(len(self.sites), np.uint64))
            for i in waiting[self.counts[sites[waiting]] == allele].tolist():
                self.sites[sites[i]].alleles.append(tuple(nodes[starts[i] : stops[i]].tolist()))
                self.keys[allele][sites[i]], self.counts[sites[i]] = keys[i], allele + 1
            same = self.keys[allele][sites[waiting]] == keys[waiting]
            carried[sites[waiting[same]]], waiting = allele, waiting[~same]


def site_members(graph: Graph, panel: Panel) -> tuple[Array, Array]:
    """Return (starts, links) such that links[starts[i]:starts[i + 1]] lie in site i."""
    anchored = np.zeros(len(graph.segments), bool)
    anchored[[node >> 1 for site in panel.sites for node in site.anchor]] = True
    labels = sides_without(graph, anchored)
    site_of, size = np.full(len(labels), len(panel.sites)), len(panel.sites)
    for number, site in enumerate(panel.sites):
        if site.anchor:
            site_of[labels[site.anchor[0] ^ 1]], site_of[labels[site.anchor[-1]]] = (
                number,
                number + 1,
            )
    starts, links = group_by(site_of[labels[graph.link_ends[:, 0]]], size + 1)
    return starts[:-1], links


def _spans_the_graph(graph: Graph, panel: Panel, bases: list[int]) -> bool:
    """Paths that cover a part of their component, as an assembler's contigs do, are no panel."""
    starts, links = site_members(graph, panel)
    for chain, size in zip(panel.chains(), bases, strict=True):
        ends = chain[0], chain[-1]
        beyond = np.concatenate([links[starts[site] : starts[site + 1]] for site in ends])
        known = [
            node >> 1 for site in ends for nodes in panel.sites[site].alleles for node in nodes
        ]
        known += [panel.sites[chain[0]].anchor[0] >> 1, panel.sites[chain[-2]].anchor[-1] >> 1]
        if (
            graph.lengths[np.setdiff1d(graph.link_ends[beyond] >> 1, known)].sum()
            > LOOSE_ENDS * size
        ):
            return False
    return sum(bases) >= 0.99 * int(graph.lengths.sum())


def find_panel(graph: Graph, k: int) -> Panel | None:
    """None if the graph has no paths, has overlaps or lacks bases, or has no anchor: a circle."""
    if not graph.paths or not graph.is_blunt or any(s.sequence is None for s in graph.segments):
        return None
    backbones, bases = zip(*_backbones(graph), strict=True)
    chains = _anchors(graph, list(backbones), k)
    if not all(chains):
        return None
    sites = [Site([], anchor) for anchors in chains for anchor in (*anchors, ())]
    rows = {name: row for row, name in enumerate(dict.fromkeys(p.haplotype for p in graph.paths))}
    reader, carried = _Reader(graph, sites), np.full((len(rows), len(sites)), UNKNOWN, np.int16)
    for path in graph.paths:
        for nodes in (path.nodes, path.nodes[::-1] ^ 1):
            reader.read(nodes, carried[rows[path.haplotype]])
    panel = Panel(sites, list(rows), np.ascontiguousarray(carried.T))
    return panel if _spans_the_graph(graph, panel, list(bases)) else None
