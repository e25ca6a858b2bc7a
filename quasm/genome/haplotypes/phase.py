"""Which way round a diploid's heterozygous sites lie: what reads and known haplotypes say.

A *coupling* between two sites is in nats: positive if their first alleles are likelier to share a
haplotype, and negative if not.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.haplotypes.copying import Chain, Posterior, sum_over_mosaics
from quasm.genome.haplotypes.evidence import Fragment

Couplings = dict[tuple[int, int], float]  # the lower site first
FRAGMENT = (4.0, 1.0)  # a molecule's coupling to the next site that it shows, and the one after
TRUST, STRONGEST = 0.7, 6.0  # the known haplotypes' odds are scaled by the first, and capped
FAINTEST = 0.05  # a weaker coupling is left out
AGAINST = 1e-4  # the likelihood of alleles the other way round than the reads have them


class Forest:
    """Sets of sites whose phase is fixed among themselves."""

    def __init__(self, size: int) -> None:
        self.parents, self.turns = list(range(size)), [False] * size

    def find(self, site: int) -> tuple[int, bool]:
        """The first site of its set, and whether it lies the other way round from that."""
        trail = []
        while self.parents[site] != site:
            trail.append(site)
            site = self.parents[site]
        turned = False
        for member in reversed(trail):
            turned ^= self.turns[member]
            self.parents[member], self.turns[member] = site, turned
        return site, turned

    @classmethod
    def strongest_first(cls, size: int, couplings: Couplings, least: float = 1e-9) -> "Forest":
        forest = cls(size)
        for (a, b), weight in sorted(couplings.items(), key=lambda item: -abs(item[1])):
            (first, one), (second, other) = sorted([forest.find(a), forest.find(b)])
            if first != second and abs(weight) >= least:
                forest.parents[second], forest.turns[second] = first, one ^ other ^ (weight < 0)
        return forest

    def arrays(self) -> tuple[Array, Array]:
        roots, turns = zip(*map(self.find, range(len(self.parents))), strict=True)
        return np.array(roots), np.array(turns)


def turned_round(couplings: Couplings, turns: Array) -> Couplings:
    flags = turns.tolist()
    return {(a, b): -w if flags[a] != flags[b] else w for (a, b), w in couplings.items()}


def read_couplings(fragments: Mapping[Fragment, int], alleles: Array) -> Couplings:
    couplings, pairs = Counter[tuple[int, int]](), alleles.tolist()
    for fragment, count in fragments.items():
        sides = [
            (site, 1 if edits[pairs[site][0]] < edits[pairs[site][1]] else -1)
            for site, edits in fragment
            if edits[pairs[site][0]] != edits[pairs[site][1]]
        ]
        for step, weight in enumerate(FRAGMENT, 1):
            for (a, one), (b, other) in zip(sides, sides[step:], strict=False):
                couplings[a, b] += one * other * weight * count  # type: ignore[assignment]
    return {pair: weight for pair, weight in couplings.items() if weight}


def likeliest(chain: Chain, genotypes: Array) -> tuple[Array, Array]:
    """By site: the alleles of the likeliest genotype, the likelier way round; and its chance."""
    sizes, starts = chain.alleles, chain.genotype_starts
    site = np.repeat(np.arange(len(sizes)), np.diff(starts))
    entry, chances = np.arange(len(site)) - starts[site], genotypes
    alleles = entry[:, None]
    if chain.ploidy == 2:
        alleles = np.column_stack(np.divmod(entry, sizes[site]))
        mirror = starts[site] + alleles[:, 1] * sizes[site] + alleles[:, 0]
        chances = genotypes + genotypes[mirror] * (alleles[:, 0] != alleles[:, 1])
    best = np.lexsort((-genotypes, -chances, site))[starts[:-1]]
    return alleles[best], chances[best]


class Phased(NamedTuple):
    """All in one order, in which the two haplotypes run on as the evidence suggests."""

    states: Array
    likelihoods: Array
    alleles: Array
    chances: Array
    couplings: Couplings


def _ordered(chain: Chain, alleles: Array, reads: Couplings) -> tuple[Chain, Array]:
    """The chain with each run of sites that reads join held in their order, and its swaps.

    A site that such a run passes over stays free to lie either way.
    """
    size, likelihoods = len(alleles), chain.likelihoods.copy()
    roots, across = Forest.strongest_first(size, reads).arrays()[0], np.zeros(size + 1)
    last = np.zeros(size, np.int64)
    np.maximum.at(last, roots, np.arange(size))
    for (a, b), weight in reads.items():
        across[a + 1] += weight
        across[b + 1] -= weight
    across, swaps, run = np.cumsum(across), np.zeros(size), -1
    for site in np.flatnonzero(alleles[:, 0] != alleles[:, 1]).tolist():
        if run < 0 or site > last[run] or roots[site] == run:
            swaps[site] = (
                1 / (1 + np.exp(np.clip(across[site], 0, 30))) if roots[site] == run else 0.5
            )
            run, table, (a, b) = roots[site], chain.genotypes(likelihoods, site), alleles[site]
            agreed = table.diagonal().copy()
            table[b] *= AGAINST
            table[:, a] *= AGAINST
            np.fill_diagonal(table, agreed)
    return chain._replace(likelihoods=likelihoods), swaps


def _mirrored(chain: Chain, values: Array, turns: Array) -> Array:
    values = values.copy()
    for site in np.flatnonzero(turns).tolist():
        table = chain.genotypes(values, site)
        table[:] = table.T.copy()
    return values


def _prior_couplings(
    chain: Chain, found: Posterior, genotypes: Array, alleles: Array, swaps: Array
) -> Couplings:
    """Each heterozygous site to the last one at which the haplotypes followed differ."""
    couplings, leader = {}, -1
    for site in np.flatnonzero((alleles[:, 0] != alleles[:, 1]) | (swaps > 0)).tolist():
        (a, b), table, classes = (
            alleles[site],
            chain.genotypes(genotypes, site),
            chain.classes[site],
        )
        odds = np.log((table[a, b] + 1e-30) / (table[b, a] + 1e-30))
        if swaps[site]:
            odds = -found.staying[site] if found.swapped[site] else found.staying[site]
        if leader >= 0 and a != b:
            couplings[leader, site] = float(np.clip(TRUST * odds, -STRONGEST, STRONGEST))
        telling = found.states[site][classes[:, None] != classes].sum() > 0.5
        if a != b and (leader < 0 or (swaps[site] and telling)):
            leader = site
    return couplings


def phase(chain: Chain, fragments: Mapping[Fragment, int]) -> Phased:
    """The genotypes are called first. Reads then join them in runs, which the known haplotypes
    put in order, and which in turn tell more about whom the sample follows."""
    found = sum_over_mosaics(chain, np.zeros(len(chain.alleles)))
    alleles, chances = likeliest(chain, found.genotypes)
    if chain.ploidy == 1:
        return Phased(found.states, chain.likelihoods, alleles, chances, {})
    del found
    reads = read_couplings(fragments, alleles)
    turns = Forest.strongest_first(len(alleles), reads).arrays()[1]
    alleles[turns] = alleles[turns, ::-1]
    ordered, swaps = _ordered(chain, alleles, turned_round(reads, turns))
    found = sum_over_mosaics(ordered, swaps)
    turns = np.cumsum(found.swapped) % 2 == 1
    for site in np.flatnonzero(turns).tolist():
        found.states[site] = found.states[site].T.copy()
    genotypes = _mirrored(chain, found.genotypes, turns)
    alleles, chances = likeliest(chain, genotypes)
    couplings = _prior_couplings(chain, found, genotypes, alleles, swaps)
    for pair, weight in read_couplings(fragments, alleles).items():
        couplings[pair] = couplings.get(pair, 0.0) + weight
    likelihoods = _mirrored(chain, ordered.likelihoods, turns)
    telling = {
        pair: round(weight, 2) for pair, weight in couplings.items() if abs(weight) > FAINTEST
    }
    return Phased(found.states, likelihoods, alleles, chances, telling)
