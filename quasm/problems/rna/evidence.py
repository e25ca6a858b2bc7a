"""What speaks for and against each possible base pair. No measure refers to the RNA's length."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.problems.rna.ensemble import KT, SOFTNESS, pair_table
from quasm.problems.rna.helices import AU_TYPES, MIN_LOOP, WEAK_TYPES, Helices, Pairing
from quasm.problems.rna.stems import best_knots, least_through, short_helices
from quasm.problems.rna.strand import Strand

LOOP = 3.5  # kcal/mol, for each nested helix
NONE = 6.0  # the energy given to a pair in no helix
FAINT, BEHIND = 0.004, 2.5  # a pair less likely, and so far behind a rival helix, is dropped


class Evidence(NamedTuple):
    firsts: Array
    lasts: Array
    measures: Array  # a row for each pair, which begins with its probability in each ensemble


def allowed_pairs(strand: Strand, pairing: Pairing, span: int) -> Array:
    i, j = np.ogrid[: len(strand.bases), : len(strand.bases)]
    bars = strand.marked("x>")[:, None] | strand.marked("x<")
    return np.asarray(
        (pairing.table[pairing.codes][:, pairing.codes] > 0)
        & ~bars
        & (i + MIN_LOOP < j)
        & (j < i + span)
    )


def _by_base(table: Array) -> Array:
    return np.asarray(table.sum(axis=0) + table.sum(axis=1))


def _nested_energies(pairing: Pairing, mixed: Array, probed: Array) -> Array:
    """Each base's share of the stacking that the nested structures have, less their loops' cost."""
    i, j = np.nonzero(mixed > FAINT)
    stacked = np.minimum(mixed[i, j], mixed[i + 1, j - 1])
    stacks = pairing.stacking(i, j) + probed[i] + probed[j] + probed[i + 1] + probed[j - 1]
    halves = (stacked * stacks + (mixed[i, j] - stacked) * LOOP) / 2
    return np.bincount(np.append(i, j), np.append(halves, halves), len(mixed))


def _opening(helices: Helices, free: Array) -> Array:
    """What it costs to free each helix's two strands: that of the most paired base of each."""
    costs, total = -KT * np.log(free), np.zeros((2, len(helices.costs)))
    for k in range(helices.lengths.max(initial=0)):
        step = np.minimum(k, helices.lengths - 1)
        total = np.maximum(total, [costs[helices.firsts + step], costs[helices.lasts - step]])
    return np.asarray(total.sum(axis=0))


def _leads(table: Array, i: Array, j: Array) -> tuple[Array, Array]:
    """By how much each pair's value is above the best of another pair, at either of its bases."""
    both = np.pad(np.maximum(table, table.T), ((0, 0), (1, 0)), constant_values=-NONE)
    second, first = np.partition(both, -2, axis=1)[:, -2:].T
    own = table[i, j]
    leads = [own - np.where(own >= first[base], second[base], first[base]) for base in (i, j)]
    return np.minimum(*leads), np.maximum(*leads)


def _crossing(table: Array, i: Array, j: Array) -> Array:
    """The expected number of pairs that cross each."""
    sums = table.cumsum(axis=0, dtype=float).cumsum(axis=1)
    before = (sums[i - 1, j - 1] - sums[i - 1, i]) * (i > 0)
    return np.asarray(
        np.maximum(before + sums[j - 1, -1] - sums[i, -1] - sums[j - 1, j] + sums[i, j], 0)
    )


def _along_stems(i: Array, j: Array, values: Array) -> Array:
    """Means over each pair and those stacked near it. Pairs of one stem follow one another."""
    stems = np.cumsum((np.diff(i, prepend=-2) != 1) | (np.diff(j, prepend=0) != -1))
    places = np.arange(len(i))
    low = np.maximum(np.searchsorted(stems, stems), places - 3)
    high = np.minimum(np.searchsorted(stems, stems, "right"), places + 4)
    sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0)
    means = (sums[high] - sums[low]) / (high - low)[:, None]
    return np.column_stack([means, np.minimum(places - low, 2), np.minimum(high - places, 3)])


def pair_evidence(strand: Strand, span: int) -> Evidence:
    pairing, size, probed = Pairing(strand.bases), len(strand.bases), strand.pseudo_energies()
    tables = [pair_table(strand, parameters, span) for parameters in SOFTNESS]
    mixed = np.mean(tables, axis=0)
    free = np.clip(1 - _by_base(mixed), 1e-3, 1)
    allowed = allowed_pairs(strand, pairing, span)
    helices = short_helices(pairing, allowed, probed)
    knots = best_knots(helices, _nested_energies(pairing, mixed, probed))
    energies = [
        least_through(helices, helices.costs, size, NONE),
        least_through(helices, helices.costs + _opening(helices, free), size, NONE),
        least_through(knots.stems, knots.energies, size, NONE),
        least_through(knots.stems, knots.gains, size, NONE),
    ]
    i, j = np.nonzero(allowed & ((mixed > FAINT) | (energies[0] < 1)))
    leads = np.array([_leads(-table, i, j) for table in energies])
    close = (leads[:, 0] > -BEHIND) & [table[i, j] < 0 for table in energies]
    kept = np.flatnonzero((mixed[i, j] > FAINT) | close.any(axis=0))
    kept = kept[np.lexsort((i[kept], (i + j)[kept]))]
    i, j, types = i[kept], j[kept], pairing.types(i[kept], j[kept])
    own = np.column_stack(
        [
            *(table[i, j] for table in tables),
            np.log(mixed[i, j] + 1e-3),
            np.maximum(free[i], free[j]),
            *(table[i, j].clip(-25) for table in energies),
            *leads[:, :, kept].reshape(2 * len(energies), -1).clip(-10, 10),
            np.log1p(_crossing(mixed, i, j).clip(0, 40)),
            (types >= WEAK_TYPES) & (types < AU_TYPES),
            types >= AU_TYPES,
            (probed[i] + probed[j]).clip(max=3),
        ]
    )
    known = np.isfinite(strand.reactivities)
    rest = np.log((j - i).clip(max=300)), known[i] | known[j]
    return Evidence(i, j, np.column_stack([own, _along_stems(i, j, own), *rest]).astype(np.float32))
