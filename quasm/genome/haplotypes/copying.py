"""The copying model of Li and Stephens (Genetics 165, 2213), summed over all mosaics.

Each of the sample's haplotypes follows a known one, switches now and then, and at a price takes
another allele than the one that it follows. A *state* is the known haplotype for each. A haploid
is a diploid whose second haplotype has one choice and one allele.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.haplotypes.panel import Panel, Site
from quasm.jit import inner, kernel

SWITCH = 2e-5  # a base, among five known haplotypes; among more, matches run longer
NEAR_SWITCH = 0.004  # between any two sites, however close: gene conversion
MUTATION = 0.03
DETOUR = 2.5  # nats for each change that makes a new allele
KNOWN = 1e-4  # scales those chances for a sample that is one of the known haplotypes, or nearly
WORST = 200.0  # nats: no genotype's cost counts for more, so that sums stay finite
MOST_FOLLOWED, WINDOW = (256, 32), 250  # haplotypes at a time, by ploidy; and for how many sites


class Chain(NamedTuple):
    """Ragged by site. A haplotype's *class* is its allele, or one more for an unknown one."""

    classes: Array  # by site and haplotype
    switches: Array  # the chance of one before each site
    alleles: Array
    prior_starts: Array
    priors: Array  # by class and allele
    genotype_starts: Array
    likelihoods: Array  # by the first haplotype's allele and the second's
    ploidy: int

    def prior(self, site: int) -> Array:
        own = self.priors[self.prior_starts[site] : self.prior_starts[site + 1]]
        return own.reshape(-1, self.alleles[site])

    def genotypes(self, values: Array, site: int) -> Array:
        """A site's table, out of values that are laid out as the likelihoods are."""
        own = values[self.genotype_starts[site] : self.genotype_starts[site + 1]]
        return own.reshape(self.alleles[site], -1)


def _allele_prior(site: Site, mutation: float, novelty: float, plain: dict[int, Array]) -> Array:
    size = len(site.alleles)
    if size not in plain:
        own = np.where(np.eye(size, dtype=bool), 1, mutation / max(size - 1, 1) ** 0.5)
        plain[size] = np.vstack([own / own[0].sum(), np.full(size, 1 / max(size, 3))])
    if not site.origins:
        return plain[size]
    prior = plain[size].copy()
    for allele, (parent, changes) in enumerate(site.origins, size - len(site.origins)):
        prior[:, allele] = prior[:, parent] * novelty * np.exp(-min(DETOUR * changes, WORST / 8))
    return prior


def _shortlist(carried: Array, costs: list[Array], most: int) -> list[int]:
    """The haplotypes that fit a window best: alone, and as the partner of the best."""
    tables = [np.minimum(cost.reshape(len(cost), -1), 6.0) for cost in costs]

    def ranked(rows: list[Array]) -> Array:
        misfit = sum(np.append(row, 1.0)[own] for row, own in zip(rows, carried, strict=True))
        return np.argsort(misfit, kind="stable")

    alone = ranked([table.min(axis=1) for table in tables])
    partners = ranked(
        [
            table[allele] if allele >= 0 and table.shape[1] > 1 else table.min(axis=1)
            for table, allele in zip(tables, carried[:, alone[0]], strict=True)
        ]
    )
    distinct: dict[bytes, int] = {}
    for haplotype in np.column_stack([alone, partners]).ravel().tolist():
        if len(distinct) < most:
            distinct.setdefault(carried[:, haplotype].tobytes(), haplotype)
    return list(distinct.values())


def followed_haplotypes(panel: Panel, costs: list[Array], ploidy: int) -> Array:
    """By site, the haplotype in each column of the model. A large panel has more than it holds,
    so each window takes those that fit, and leaves in place those that it keeps."""
    size, most = len(panel.haplotypes), MOST_FOLLOWED[ploidy - 1]
    columns = np.tile(np.arange(min(size, most), dtype=np.int32), (len(costs), 1))
    for start in range(0, len(costs) * (size > most), WINDOW):
        seen = slice(max(start - WINDOW // 5, 0), start + WINDOW + WINDOW // 5)
        wanted = _shortlist(panel.carried[seen], costs[seen], most)
        row = columns[max(start - 1, 0)].copy()
        new = np.setdiff1d(wanted, row)
        row[np.flatnonzero(~np.isin(row, wanted))[: len(new)]] = new
        columns[start : start + WINDOW] = row
    return columns


def chain_of(
    panel: Panel,
    costs: list[Array],
    followed: Array,
    gaps: Array,
    ploidy: int,
    novelty: float = 1.0,
) -> Chain:
    """`gaps` are the bases of the anchor after each site."""
    rarity = novelty * (5 / max(len(panel.haplotypes), 5)) ** 0.5
    alleles, plain = np.array([len(site.alleles) for site in panel.sites]), dict[int, Array]()
    carried = np.take_along_axis(panel.carried, followed, axis=1)
    switches = np.where(gaps, 1 - np.exp(-rarity * (NEAR_SWITCH + SWITCH * gaps)), 1.0)
    return Chain(
        np.where(carried < 0, alleles[:, None], carried).astype(np.int16),
        np.roll(switches, 1),
        alleles,
        offsets(alleles * (alleles + 1)),
        np.concatenate(
            [_allele_prior(s, MUTATION * rarity, novelty, plain).ravel() for s in panel.sites]
        ),
        offsets(alleles**ploidy),
        np.exp(-np.minimum(np.concatenate([cost.ravel() for cost in costs]), WORST)),
        ploidy,
    )


@inner
def _emissions(chain: Chain, site: int, half: Array, table: Array) -> None:
    """table[c, d]: the likelihood of the site's reads, following haplotypes of these classes."""
    size, prior = chain.alleles[site], chain.priors[chain.prior_starts[site] :]
    likelihoods, paired = chain.likelihoods[chain.genotype_starts[site] :], chain.ploidy == 2
    others = size if paired else 1
    for c in range(size + 1):
        for b in range(others):
            half[b] = 0.0
            for a in range(size):
                half[b] += prior[c * size + a] * likelihoods[a * others + b]
        for d in range(size + 1):
            table[c, d] = 0.0
            for b in range(others):
                table[c, d] += half[b] * (prior[d * size + b] if paired else 1.0)


@inner
def _emit(chain: Chain, site: int, table: Array, states: Array) -> None:
    classes = chain.classes[site]
    for g in range(states.shape[0]):
        for h in range(states.shape[1]):
            states[g, h] *= table[classes[g], classes[h]]


@inner
def _switch(states: Array, chance: float, sums: Array) -> None:
    """Move on by one site, and scale to a sum of 1."""
    rows, columns = states.shape
    sums[:] = 0.0
    for g in range(rows):
        for h in range(columns):
            sums[0, g] += states[g, h]
            sums[1, h] += states[g, h]
    stay, total = 1 - chance, sums[0].sum()
    for g in range(rows):
        for h in range(columns):
            one = sums[0, g] / columns + sums[1, h] / rows
            states[g, h] = stay * (stay * states[g, h] + chance * one) / total
            states[g, h] += chance * chance / (rows * columns)


@inner
def _swap(states: Array, chance: float) -> None:
    for g in range(len(states) if chance else 0):
        for h in range(g):
            one, other = states[g, h], states[h, g]
            states[g, h] = (1 - chance) * one + chance * other
            states[h, g] = (1 - chance) * other + chance * one


@inner
def _genotypes(chain: Chain, site: int, weights: Array, found: Array) -> None:
    """Their posterior, from the `weights` of each pair of classes without this site's reads."""
    size, prior = chain.alleles[site], chain.priors[chain.prior_starts[site] :]
    others, total = size if chain.ploidy == 2 else 1, 0.0
    for c in range(size + 1):
        for b in range(others):
            through = 0.0
            for d in range(size + 1):
                through += weights[c, d] * (prior[d * size + b] if chain.ploidy == 2 else 1.0)
            for a in range(size):
                found[a * others + b] += prior[c * size + a] * through
    for i in range(size * others):
        found[i] *= chain.likelihoods[chain.genotype_starts[site] + i]
        total += found[i]
    for i in range(size * others):
        found[i] /= total


@kernel
def _log_likelihood(chain: Chain) -> float:
    rows, widest = chain.classes.shape[1], chain.alleles.max() + 1
    states, sums = np.ones((rows, rows if chain.ploidy == 2 else 1)), np.empty((2, rows))
    half, table, total = np.empty(widest), np.empty((widest, widest)), 0.0
    for site in range(len(chain.alleles)):
        _switch(states, chain.switches[site], sums)
        _emissions(chain, site, half, table)
        _emit(chain, site, table, states)
        total += np.log(states.sum())
    return total


def fitted_chain(
    panel: Panel, costs: list[Array], followed: Array, gaps: Array, ploidy: int
) -> Chain:
    """That for a new sample or for a known one, whichever explains the reads better. In a known
    one a lone read that disagrees is an error, where in a new one it is a variant."""
    new, known = (chain_of(panel, costs, followed, gaps, ploidy, scale) for scale in (1.0, KNOWN))
    return known if _log_likelihood(known) > _log_likelihood(new) + 10 else new


class Posterior(NamedTuple):
    """By site. Each is in the order of that site's likelihoods."""

    states: Array
    genotypes: Array  # laid out as the likelihoods are
    swapped: Array  # whether the sample's two haplotypes changed places just before it
    staying: Array  # nats by which the known haplotypes favour no such change


@kernel
def sum_over_mosaics(chain: Chain, swaps: Array) -> Posterior:
    """`swaps` are the chances that a site's likelihoods have the two the other way round from the
    site before. Each is decided in turn, knowing those before it and summing over those after."""
    sites, rows = chain.classes.shape
    columns, widest = rows if chain.ploidy == 2 else 1, chain.alleles.max() + 1
    states, sums = np.ones((rows, columns)), np.empty((2, rows))
    half, table, weights = np.empty(widest), np.empty((widest, widest)), np.empty((widest, widest))
    kept = np.empty((sites, rows, columns), np.float32)  # what lies ahead, and then the posterior
    for site in range(sites - 1, -1, -1):
        for g in range(rows):
            for h in range(columns):
                kept[site, g, h] = states[g, h]
        _emissions(chain, site, half, table)
        _emit(chain, site, table, states)
        _swap(states, swaps[site])
        _switch(states, chain.switches[site], sums)

    genotypes, staying = np.zeros(len(chain.likelihoods)), np.zeros(sites)
    swapped = np.zeros(sites, np.bool_)
    states[:] = 1.0
    for site in range(sites):
        classes, ahead = chain.classes[site], kept[site]
        _switch(states, chain.switches[site], sums)
        _emissions(chain, site, half, table)
        if swaps[site]:
            same = other = 1e-300
            for g in range(rows):
                for h in range(columns):
                    same += states[g, h] * table[classes[g], classes[h]] * ahead[g, h]
                    other += states[h, g] * table[classes[g], classes[h]] * ahead[g, h]
            staying[site] = np.log(same) - np.log(other)
            swapped[site] = other * swaps[site] > same * (1 - swaps[site])
            _swap(states, 1.0 * swapped[site])
        weights[: chain.alleles[site] + 1, : chain.alleles[site] + 1] = 0.0
        for g in range(rows):
            for h in range(columns):
                weights[classes[g], classes[h]] += states[g, h] * ahead[g, h]
        _genotypes(chain, site, weights, genotypes[chain.genotype_starts[site] :])
        _emit(chain, site, table, states)
        total = 0.0
        for g in range(rows):
            for h in range(columns):
                total += states[g, h] * ahead[g, h]
        for g in range(rows):
            for h in range(columns):
                ahead[g, h] *= states[g, h] / total
    return Posterior(kept, genotypes, swapped, staying)


def after_switches(states: Array, chance: float) -> Array:
    """Weights of states, in the last two axes, after this chance for each haplotype to switch."""
    for axis in (-1, -2):
        states = (1 - chance) * states + chance * states.mean(axis=axis, keepdims=True)
    return states
