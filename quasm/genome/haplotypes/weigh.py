"""Weigh a panel by a sample's reads: the likelihood of each genotype at each site."""

import logging
from collections import Counter

import numpy as np

from quasm.arrays import Array, expand
from quasm.genome.depth.recruit import NO_MATE, ReadFiles, recruit
from quasm.genome.graphs.graph import Graph
from quasm.genome.haplotypes.coverage import measure_coverage
from quasm.genome.haplotypes.evidence import Fragment, PanelEvidence
from quasm.genome.haplotypes.layout import Laid, Layout
from quasm.genome.haplotypes.panel import Nodes, Panel, site_members
from quasm.genome.haplotypes.pieces import placed_pieces
from quasm.genome.haplotypes.sites import NOWHERE, SiteScales, Weighed
from quasm.progress import counted, listed, track

log = logging.getLogger(__name__)

DOUBT = 8.0  # nats within which a site may be heterozygous, and so needs phasing
LOW_DEPTH, UNREAD = 1.5, 0.25  # of one copy; the share of sites with no read
MIXED, MIXED_SITES = 7.0, 0.04  # nats by which two alleles beat one; the share of such sites


def _allele_copies(weighed: Weighed, ploidy: int) -> Array:
    """Each allele's depth in copies. A read that fits several goes to the likeliest genotypes."""
    costs = weighed.costs(ploidy)
    belief = np.exp(costs.min() - costs).reshape(len(costs), -1).sum(axis=1)
    claims = weighed.fit.weights * (belief / belief.sum() + 0.002)
    reads = (1 / claims.sum(axis=1)) @ claims
    return np.asarray(reads / np.maximum(weighed.expected, 1e-9))


def _copy_numbers(
    graph: Graph, panel: Panel, alleles: list[Array], anchors: Array
) -> tuple[Array, Array]:
    """Of segments and of links, from those of the alleles and the anchors."""
    walks, copies = list[Nodes](), list[float]()
    for number, site in enumerate(panel.sites):
        before = panel.anchor_before(number)[-1:] or (NOWHERE,)
        walks += [(*before, *nodes, *(site.anchor[:1] or (NOWHERE,))) for nodes in site.alleles]
        walks.append((NOWHERE, *site.anchor, NOWHERE))
        copies += [*alleles[number].tolist(), anchors[number]]
    sizes = np.array(list(map(len, walks)))
    walk, rank = expand(np.zeros_like(sizes), sizes)
    nodes = np.fromiter((node for own in walks for node in own), np.int64, len(walk))
    weights, inside = np.array(copies)[walk], (rank > 0) & (rank < sizes[walk] - 1)
    links = np.where(rank[1:] > 0, graph.links_between(nodes[:-1], nodes[1:]), -1)
    return (
        np.bincount(nodes[inside] >> 1, weights[inside], len(graph.segments)),
        np.bincount(links[links >= 0], weights[1:][links >= 0], len(graph.links)),
    )


class FragmentTally:
    """Gathers what each molecule shows at the sites that may be heterozygous."""

    def __init__(self) -> None:
        self.seen: dict[int, dict[int, list[int]]] = {}

    def add(self, number: int, weighed: Weighed, molecules: Array) -> None:
        pairs, fit = weighed.pairs, weighed.fit
        near = pairs < pairs.min() + DOUBT
        if np.count_nonzero(near) > np.count_nonzero(near.diagonal()):
            telling = fit.edits.any(axis=1)
            rows = zip(
                molecules[fit.reads[telling]].tolist(), fit.edits[telling].tolist(), strict=True
            )
            for molecule, edits in rows:
                sites = self.seen.setdefault(molecule, {})
                earlier = sites.get(number)
                sites[number] = list(map(max, earlier, edits)) if earlier else edits

    def fragments(self) -> Counter[Fragment]:
        return Counter(
            tuple((site, "".join(map(str, edits))) for site, edits in sites.items())
            for sites in self.seen.values()
            if len(sites) > 1
        )


def _warn(weighed: list[Weighed], one_copy: float, ploidy: int) -> None:
    varying = [site for site in weighed if len(site.expected) > 1]
    telling = [site.fit.edits.any(axis=1).sum() for site in varying]
    unread = np.mean(np.equal(telling, 0)) if varying else 0.0
    if one_copy < LOW_DEPTH or (unread > UNREAD and one_copy < 3 * LOW_DEPTH):
        log.warning(
            f"the depth is low, {one_copy:.2g} for one copy: {unread:.0%} of the sites have no"
            " read, and will follow the graph's haplotypes"
        )
    deep = [site.pairs for site, reads in zip(varying, telling, strict=True) if reads >= 4]
    mixed = sum(pairs.diagonal().min() - pairs.min() > MIXED for pairs in deep if ploidy == 1)
    if mixed > max(MIXED_SITES * len(deep), len(deep) > 3) and len(deep) > 0.1 * len(varying):
        log.warning(
            f"the reads show two alleles at {mixed:,} of {counted(len(deep), 'site')}; if the"
            " sample is diploid, give --ploidy 2"
        )


def weigh_panel(
    graph: Graph, panel: Panel, files: ReadFiles, k: int, ploidy: int, laid: Laid | None = None
) -> PanelEvidence:
    """For one or two copies. The panel gains the alleles that the reads ask for."""
    members, chains = site_members(graph, panel), panel.chains()
    layout = Layout(graph, panel, members, k, laid)
    pile = recruit(layout.atlas, files, ploidy * int(graph.lengths.sum()))
    pieces = placed_pieces(layout, pile)
    coverage = measure_coverage(layout, chains, pieces.reads, pieces.span)
    depths = np.repeat(coverage.chains, [len(chain) for chain in chains]) / ploidy
    one_copy = float(np.median(depths[depths > 0])) if depths.any() else 1e-3
    pairs = int(np.sum(pile.mates != NO_MATE)) // 2
    log.info(
        f"{counted(sum(len(site.alleles) > 1 for site in panel.sites), 'site')} on"
        f" {counted(len(panel.haplotypes), 'haplotype')}; {counted(pile.seen, 'read')}"
        + f", {counted(pairs, 'pair')} of mates"
        * bool(pairs)
    )
    if unread := [chain for chain in chains if not depths[chain[0]]]:
        segments = (panel.sites[chain[0]].anchor[0] >> 1 for chain in unread)
        names = [graph.first_paths[graph.component_of[segment]] for segment in segments]
        log.warning(f"no read lies along {listed(names)}, which will get no walk")
    weigh_site, phasing, weighed = (
        SiteScales(layout, panel, members, pieces, ploidy),
        FragmentTally(),
        [],
    )
    for number in track(range(len(panel.sites)), "sites"):
        weighed.append(weigh_site(number, depths[number]))
        if ploidy == 2:
            phasing.add(number, weighed[-1], pieces.molecules)
    _warn(weighed, one_copy / pile.share, ploidy)
    anchors = np.where(np.isnan(coverage.anchors), depths * ploidy, coverage.anchors)
    copies, link_copies = _copy_numbers(
        graph,
        panel,
        [_allele_copies(site, ploidy) for site in weighed],
        anchors / np.maximum(depths, 1e-9),
    )
    return PanelEvidence(
        copies,
        graph.lengths.astype(float),
        link_copies,
        np.full(len(link_copies), k - 1.0),
        one_copy / pile.share,
        ploidy,
        mated=bool(pairs),
        pile=pile,
        panel=panel,
        costs=[site.costs(ploidy) - site.costs(ploidy).min() for site in weighed],
        fragments=phasing.fragments(),
    )
