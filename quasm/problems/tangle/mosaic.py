"""The haplotypes encoding: a bit says whom the sample follows through a block of sites.

A sum over all mosaics settles the sites that are not in doubt, and gives each choice in a block
its cost in nats, given the reads there and everything around. Haplotypes that agree throughout a
block share a bit, and neighbouring blocks pay for a switch.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.genome.graphs.graph import Graph
from quasm.genome.haplotypes.copying import Chain, after_switches, fitted_chain, followed_haplotypes
from quasm.genome.haplotypes.evidence import PanelEvidence
from quasm.genome.haplotypes.phase import Phased, phase
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part
from quasm.problems.tangle.phasing import phase_parts, phase_sets
from quasm.progress import counted

log = logging.getLogger(__name__)

SURE = 0.8  # the chance from which a site's genotype is settled
BLOCK_SITES, BLOCK_SWITCH = 12, 0.05  # a block ends after so many sites, or such a chance to switch
APART = 0.3  # the chance of a switch from which two blocks are decided apart
MOST_CHOICES, LEAST_CHANCE = 4, 0.05
WIDEST = 16  # variables in a part
BEST_QUALITY = 99


@dataclass
class _Block:
    """Doubtful sites, and the choices for them: sets of states that give the same alleles."""

    sites: list[int]
    members: Array  # by choice and state
    chances: Array
    alleles: Array  # by choice, site and walk
    leaders: Array  # by choice and walk: the column of the likeliest member


def _phred(chances: Array) -> Array:
    doubts = np.maximum(1 - chances, 10 ** (-BEST_QUALITY / 10))
    return np.asarray(np.rint(-10 * np.log10(doubts)), int)


def _genotype_by_state(chain: Chain, phased: Phased, site: int) -> Array:
    prior, classes = chain.prior(site), chain.classes[site]
    table = chain.genotypes(phased.likelihoods, site)
    if chain.ploidy == 1:
        return np.asarray((prior * table[:, 0]).argmax(axis=1)[classes])
    joint = prior[:, None, :, None] * prior[None, :, None, :] * table
    best = joint.reshape(len(prior), len(prior), -1).argmax(axis=2)
    return np.asarray(best[classes[:, None], classes].ravel())


def _block(chain: Chain, phased: Phased, sites: list[int]) -> _Block:
    states = phased.states[sites].mean(axis=0)
    codes = np.array([_genotype_by_state(chain, phased, site) for site in sites])
    keys = np.random.default_rng(0).integers(1, 2**40, len(sites)) @ codes
    group = np.unique(keys, return_inverse=True)[1]
    chances = np.bincount(group, states.ravel())
    order = np.argsort(-chances, kind="stable")[:MOST_CHOICES]
    order = order[: max(np.count_nonzero(chances[order] >= LEAST_CHANCE), 1)]
    members = group == order[:, None]
    leaders = np.where(members, states.ravel(), -1).argmax(axis=1)
    chosen = codes[:, leaders].T
    alleles = np.divmod(chosen, chain.alleles[sites]) if chain.ploidy == 2 else (chosen,)
    return _Block(
        sites,
        members.reshape(-1, *states.shape),
        chances[order],
        np.stack(alleles, axis=-1),
        np.column_stack(np.unravel_index(leaders, states.shape))[:, : chain.ploidy],
    )


def _blocks(chain: Chain, phased: Phased, distances: Array, doubtful: Array) -> Iterator[_Block]:
    runs: list[list[int]] = []
    for site in np.flatnonzero(doubtful).tolist():
        full = not runs or len(runs[-1]) == BLOCK_SITES
        if full or distances[site] - distances[runs[-1][0]] > BLOCK_SWITCH:
            runs.append([])
        runs[-1].append(site)
    blocks = (_block(chain, phased, sites) for sites in runs)
    return (block for block in blocks if len(block.chances) > 1)


def _stretches(blocks: Iterator[_Block], distances: Array) -> list[list[_Block]]:
    """Blocks near enough to be decided together. One alone leaves nothing to weigh against it."""
    stretches: list[list[_Block]] = []
    for block in blocks:
        last = stretches[-1] if stretches else []
        width = sum(len(other.chances) for other in (*last, block))
        if (
            not last
            or width > WIDEST
            or distances[block.sites[0]] - distances[last[-1].sites[-1]] > APART
        ):
            stretches.append([])
        stretches[-1].append(block)
    return [stretch for stretch in stretches if stretch[1:]]


def _switch_costs(phased: Phased, left: _Block, right: _Block, distances: Array) -> Array:
    """By the two choices: how much less likely they are together than each would suggest."""
    a, b = left.sites[-1], right.sites[0]
    chance = 1 - np.exp(distances[a] - distances[b])
    before, after = phased.states[a].astype(float), phased.states[b].astype(float)
    arriving = (
        after_switches(left.members * before, chance) * after / after_switches(before, chance)
    )
    joint = np.einsum("cgh,dgh->cd", arriving, right.members) + 1e-3
    apart = np.outer(joint.sum(axis=1), joint.sum(axis=0)) / joint.sum()
    return np.asarray(np.log(apart / joint))


def _part(
    name: str, stretch: list[_Block], switches: list[Array], followed: Array, names: list[str]
) -> tuple[Part, dict[str, Any]]:
    builder, groups, choices = Builder(name), [], []
    for block in stretch:
        whom = followed[block.sites[0]][block.leaders].tolist()
        place = f"sites {block.sites[0]} to {block.sites[-1]}"
        groups.append(
            builder.variables(f"{place}: {' | '.join(names[h] for h in own)}" for own in whom)
        )
        builder.add_many(-np.log(block.chances).round(3), np.array(groups[-1])[:, None])
        rows = zip(block.alleles.tolist(), whom, _phred(block.chances).tolist(), strict=True)
        choices += [dict(sites=block.sites, alleles=a, followed=f, quality=q) for a, f, q in rows]
    for (left, right), costs in zip(pairwise(groups), switches, strict=True):
        pairs = np.array([(a, b) for a in left for b in right])
        builder.add_many((costs - costs.min()).round(3).ravel(), pairs)
    start = np.zeros(len(choices), np.uint8)
    start[[group[0] for group in groups]] = 1  # each block's likeliest, whatever its neighbours do
    dearest = [0.0, *(float(np.ptp(costs)) for costs in switches), 0.0]
    for group, block, sides in zip(groups, stretch, pairwise(dearest), strict=True):
        # No cost is negative, so only an empty block can gain: what its best choice would cost.
        builder.one_hot(group, round(MARGIN * (sum(sides) - np.log(block.chances[0])) + 0.1, 3))
    return builder.build(start), {"variables": len(choices), "choices": choices}


def _leaders(states: Array, ploidy: int) -> Array:
    """By site and walk, a likely column to have followed. It changes only when it must."""
    found = np.empty((len(states), ploidy), np.int64)
    for walk in range(ploidy):
        beliefs = states.sum(axis=2 - walk)
        likely, start = beliefs >= 0.3 * beliefs.max(axis=1, keepdims=True), 0
        while start < len(states):
            runs = np.logical_and.accumulate(likely[start : start + 500]).sum(axis=0)
            found[start : start + runs.max(), walk] = runs.argmax()
            start += runs.max()
    return found


def encode_mosaic(
    graph: Graph, evidence: PanelEvidence
) -> tuple[list[tuple[Part, dict[str, Any]]], dict[str, Any]]:
    """The parts, and what is settled."""
    panel, ploidy, lengths = evidence.panel, evidence.ploidy or 1, graph.lengths.tolist()
    gaps = np.array([sum(lengths[node >> 1] for node in site.anchor) for site in panel.sites])
    followed = followed_haplotypes(panel, evidence.costs, ploidy)
    chain = fitted_chain(panel, evidence.costs, followed, gaps, ploidy)
    phased = phase(chain, evidence.fragments)
    distances = np.cumsum(-np.log1p(-np.minimum(chain.switches, 0.99)))
    stretches = _stretches(_blocks(chain, phased, distances, phased.chances < SURE), distances)
    parts = []
    for number, stretch in enumerate(stretches, 1):
        switches = [_switch_costs(phased, *pair, distances) for pair in pairwise(stretch)]
        parts.append(_part(f"mosaic{number}", stretch, switches, followed, panel.haplotypes))
    sites = int(np.sum(chain.alleles > 1))
    doubtful = sum(len(block.sites) for stretch in stretches for block in stretch)
    log.info(f"presolve settled {sites - doubtful:,} of {counted(sites, 'site')}")
    depths = [
        sum(evidence.copies[node >> 1] for site in own for node in panel.sites[site].anchor)
        for own in panel.chains()
    ]
    settled = {
        "haplotypes": panel.haplotypes,
        "alleles": [site.alleles for site in panel.sites],
        "anchors": [site.anchor for site in panel.sites],
        "absent": [number for number, depth in enumerate(depths) if not depth and any(depths)],
        "chosen": phased.alleles.T.tolist(),
        "followed": np.take_along_axis(followed, _leaders(phased.states, ploidy), 1).T.tolist(),
        "qualities": _phred(phased.chances).tolist(),
    }
    if ploidy == 2:
        turns, cuts = phase_parts(len(gaps), phased.couplings)
        mixed = np.flatnonzero(phased.alleles[:, 0] != phased.alleles[:, 1])
        settled["heterozygous"], settled["turned"] = mixed.tolist(), np.flatnonzero(turns).tolist()
        settled["phase_sets"] = phase_sets(len(gaps), phased.couplings)[mixed].tolist()
        free = sum(len(own) for _, described in cuts for own in described["turns"])
        log.info(
            f"presolve phased {len(mixed) - free:,} of {counted(len(mixed), 'heterozygous site')};"
            f" phase is known only within {counted(len(set(settled['phase_sets'])), 'set')}"
        )
        parts += cuts
    return parts, {"mosaic": settled}
