"""Weigh one site by the reads that reach it, adding the alleles that they ask for."""

from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.recruit import NO_MATE
from quasm.genome.dna import Batch
from quasm.genome.graphs.graph import reverse_nodes
from quasm.genome.graphs.loop_orders import other_orders
from quasm.genome.haplotypes import detours
from quasm.genome.haplotypes.layout import Layout
from quasm.genome.haplotypes.mates import has_other_orders, order_costs
from quasm.genome.haplotypes.panel import UNKNOWN, Nodes, Panel
from quasm.genome.haplotypes.pieces import Pieces
from quasm.genome.haplotypes.support import Fit, fit_reads, pair_costs

MOST_ALLELES = 32  # at a site; past this, those that fit the reads worst are dropped
MOST_ORDERS, LONGEST_ORDERED = 8, 200  # other orders of an allele's loops that are tried; nodes
NOWHERE = -5  # stands for the anchor that the end of a chain lacks


@dataclass
class Weighed:
    fit: Fit
    expected: Array  # the reads that one copy of each allele should give
    pairs: Array  # the cost of each pair of alleles, were the sample diploid

    def costs(self, ploidy: int) -> Array:
        return self.pairs if ploidy == 2 else self.pairs.diagonal()

    def best(self, ploidy: int) -> list[int]:
        costs = self.costs(ploidy)
        return [int(allele) for allele in np.unravel_index(costs.argmin(), costs.shape)]


def _shortened(layout: Layout, nodes: Nodes, sides: Nodes, reads: detours.Reads) -> Nodes:
    """An allele at the end of a chain, without what lies beyond its reads."""
    if sides[0] == NOWHERE:
        return detours.without_unread_start(layout.graph, nodes, reads)
    turned = detours.without_unread_start(layout.graph, tuple(reverse_nodes(nodes)), reads)
    return tuple(reverse_nodes(turned))


class SiteScales:
    def __init__(
        self,
        layout: Layout,
        panel: Panel,
        members: tuple[Array, Array],
        pieces: Pieces,
        ploidy: int,
    ) -> None:
        self.layout, self.panel, self.pieces, self.ploidy = layout, panel, pieces, ploidy
        self.link_starts, self.links = members
        self.nearby = layout.reads_by_site(pieces.low, pieces.high)
        self.length = float(np.mean(pieces.reads.ends - pieces.reads.starts))
        self.blind = layout.blind_bases(int(self.length) - layout.k + 1)

    def weigh(self, number: int, texts: Batch, blind: Array, depth: float) -> Weighed:
        k, pieces = self.layout.k, self.pieces
        fit = fit_reads(texts, pieces.reads, self.nearby[number], k, pieces.edit_cost)
        places = np.maximum(texts.ends - texts.starts - blind + (self.length - 2 * k + 1), 1)
        expected = places * (depth / pieces.span)
        return Weighed(fit, expected, pair_costs(fit.weights, expected * (self.ploidy / 2)))

    def proposals(
        self, number: int, weighed: Weighed, depth: float
    ) -> dict[Nodes, tuple[int, int]]:
        """New alleles, each with its origin."""
        layout, site, fit = self.layout, self.panel.sites[number], weighed.fit
        links = self.links[self.link_starts[number] : self.link_starts[number + 1]]
        visited = [node >> 1 for allele in site.alleles for node in allele]
        # Where alleles share nothing, and the site has no other link, each is the only way round.
        apart = len(set(visited)) == len(visited) and len(links) <= len(visited) + len(site.alleles)
        sides = (NOWHERE, *self.panel.anchor_before(number))[-1], (*site.anchor, NOWHERE)[0]
        if (apart and NOWHERE not in sides) or not len(fit.reads):
            return {}
        genotype = weighed.best(self.ploidy)
        steps = {step for allele in site.alleles for step in pairwise((NOWHERE, *allele, NOWHERE))}
        looped = any(len({node >> 1 for node in allele}) < len(allele) for allele in site.alleles)
        misfits = fit.unexplained + fit.edits[:, genotype].min(axis=1)
        if not (looped or len(links) > len(steps) or misfits.any() or NOWHERE in sides):
            return {}
        letters, starts, ends = self.pieces.reads
        reads = detours.count_site_kmers(
            Batch(letters, starts[self.nearby[number]], ends[self.nearby[number]]),
            layout.k,
            depth,
            self.pieces.span,
        )
        improved = detours.improve(
            layout.graph, site.alleles, links, sides, layout.flanks(number), genotype, reads
        )
        found = {}
        for parent, (nodes, changes) in zip(genotype, improved, strict=True):
            found[nodes] = parent, changes
            if NOWHERE in sides:
                found.setdefault(_shortened(layout, nodes, sides, reads), (parent, changes + 2))
            if len(nodes) <= LONGEST_ORDERED:
                for order in islice(other_orders(list(nodes)), MOST_ORDERS):
                    found.setdefault(tuple(order), (parent, changes + 1))
        return {nodes: origin for nodes, origin in found.items() if nodes not in site.alleles}

    def by_mates(self, number: int) -> Array:
        layout, (letters, starts, ends) = self.layout, self.pieces.pile.reads
        mates, longest = self.pieces.pile.mates, self.pieces.fragment
        firsts = np.unique(self.pieces.molecules[self.nearby[number]])
        firsts = firsts[mates[firsts] != NO_MATE]
        one, other = (Batch(letters, starts[own], ends[own]) for own in (firsts, mates[firsts]))
        before, after = layout.flanks(number, 2 * int(longest))
        texts = [before + layout.spell(nodes) + after for nodes in self.panel.sites[number].alleles]
        return order_costs(texts, one, other, layout.k, longest)

    def thin_out(self, number: int, weighed: Weighed) -> list[int]:
        """The alleles to keep. Haplotypes that have another become unknown here."""
        site, carried = self.panel.sites[number], self.panel.carried[number]
        costs = weighed.costs(self.ploidy).reshape(len(site.alleles), -1).min(axis=1)
        costs = costs - np.log(np.bincount(carried[carried >= 0], minlength=len(costs)) + 0.5)
        kept = np.sort(np.argsort(costs, kind="stable")[:MOST_ALLELES])
        renumbered = np.full(len(costs) + 1, UNKNOWN)
        renumbered[kept] = np.arange(len(kept))
        site.alleles, carried[:] = [site.alleles[a] for a in kept], renumbered[carried]
        return list(kept.tolist())

    def __call__(self, number: int, depth: float) -> Weighed:
        layout, site = self.layout, self.panel.sites[number]
        texts = layout.alleles(number)
        blind = self.blind[layout.first_text[number] : layout.anchor_text[number]]
        weighed = self.weigh(number, texts, blind, depth)
        if len(site.alleles) > MOST_ALLELES:
            kept = self.thin_out(number, weighed)
            texts, blind = Batch(texts.letters, texts.starts[kept], texts.ends[kept]), blind[kept]
            weighed = self.weigh(number, texts, blind, depth)
        if new := self.proposals(number, weighed, depth):
            site.alleles += new
            site.origins += new.values()
            before, after = layout.flanks(number)
            texts = Batch.of([before + layout.spell(nodes) + after for nodes in site.alleles])
            blind = np.append(blind, blind[[parent for parent, _ in site.origins]])
            weighed = self.weigh(number, texts, blind, depth)
        if self.pieces.fragment and has_other_orders(site.alleles):
            weighed.pairs += self.by_mates(number)
        return weighed
