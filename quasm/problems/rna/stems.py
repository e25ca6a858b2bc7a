"""Rough free energies, in kcal/mol, of helices on their own and of the knots that two can form."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.problems.rna.helices import NO_HELICES, WEAK_TYPES, Helices, Pairing

LONGEST = 9  # pairs of a helix that are looked at
INITIATION, LOOP_ENTROPY, WEAK_END = 1.5, 0.7, 0.5  # to close a loop
KNOT_SPAN, KNOT_HELICES = 90, 3  # bases across a knot's stem; stems that are tried, for each base
# A knot's two outer loops, and the gap between its stems, which stack unless that is wide.
OUTER_LOOP, GAP, COAXIAL = 0.8, 1.5, -2.0


class Knots(NamedTuple):
    """For each helix, the best H-type knot that it is a stem of."""

    stems: Helices
    energies: Array
    gains: Array  # against the nested structures of the same stretch


def short_helices(pairing: Pairing, allowed: Array, probed: Array) -> Helices:
    """Each that is stable alone, or nearly. `probed` is what a base adds to each of its stacks."""
    i, j = np.nonzero(allowed)
    body, found = INITIATION + WEAK_END * (pairing.types(i, j) >= WEAK_TYPES), [NO_HELICES]
    for step in range(1, LONGEST):
        longer = allowed[i + step, j - step]
        i, j, body = i[longer], j[longer], body[longer]
        a, b = i + step, j - step
        body += pairing.stacking(a - 1, b + 1)
        body += probed[a] + probed[a - 1] + probed[b] + probed[b + 1]
        end = LOOP_ENTROPY * np.log(b - a - 1) + WEAK_END * (pairing.types(a, b) >= WEAK_TYPES)
        found.append(Helices(i, j, np.full(len(i), step + 1), body + end).take(body + end < 4))
    return Helices(*map(np.concatenate, zip(*found, strict=True)))


def least_through(helices: Helices, values: Array, size: int, otherwise: float) -> Array:
    """For each pair, the least value of a helix that holds it."""
    table = np.full(size * size, otherwise, np.float32)
    for k in range(LONGEST):
        own = helices.lengths > k
        places = (helices.firsts[own] + k) * size + helices.lasts[own] - k
        np.minimum.at(table, places, values[own].astype(np.float32))
    return table.reshape(size, size)


def best_knots(helices: Helices, nested: Array) -> Knots:
    """`nested` is each base's share of the energy of the nested structures."""
    i, j, n, costs = helices
    tried = np.flatnonzero((j - i < KNOT_SPAN) & (n >= 3) & (costs < 1))
    tried = tried[np.argsort(costs[tried], kind="stable")[: max(KNOT_HELICES * len(nested), 500)]]
    stems = helices.take(tried[np.argsort(i[tried], kind="stable")])
    i, j, n, costs = stems
    costs = costs - LOOP_ENTROPY * np.log(j - i - 2 * n + 1)
    low, high = np.searchsorted(i, i + n + 1), np.searchsorted(i, j - n)
    counts = np.maximum(high - low, 0)
    a = np.repeat(np.arange(len(i)), counts)
    b = np.arange(len(a)) + np.repeat(low - np.cumsum(counts) + counts, counts)
    gap, last = j[a] - n[a] + 1 - i[b] - n[b], j[b] - n[b] - j[a]
    fits = (gap >= 0) & (last >= 2)
    a, b, gap, last = a[fits], b[fits], gap[fits], last[fits]
    loops = OUTER_LOOP * np.log((i[b] - i[a] - n[a]) * last) + GAP * np.log1p(gap)
    energies = costs[a] + costs[b] + loops + COAXIAL * (gap <= 1)
    sums = np.append(0, np.cumsum(nested))
    best = np.full((2, len(i)), np.inf)
    for row, values in zip(best, (energies, energies - sums[j[b] + 1] + sums[i[a]]), strict=True):
        np.minimum.at(row, np.append(a, b), np.append(values, values))
    return Knots(stems, best[0], best[1])


def strongest_stem(pairing: Pairing, allowed: Array) -> tuple[float, list[tuple[int, int]]]:
    """The unbroken stem of least stacking energy, with its pairs."""
    size = len(allowed)
    energies, lengths, best = np.zeros(size), np.zeros(size, np.int64), (0.0, 0, 0, 0)
    for i in range(size - 2, -1, -1):
        j = np.flatnonzero(allowed[i, 1:] & allowed[i + 1, :-1]) + 1
        grown, longer = (
            pairing.stacking(np.full(len(j), i), j) + energies[j - 1],
            lengths[j - 1] + 1,
        )
        energies[:], lengths[:] = 0, 0
        energies[j], lengths[j] = np.minimum(grown, 0), longer * (grown < 0)
        last = int(energies.argmin())
        best = min(best, (float(energies[last]), i, last, int(lengths[last]) + 1))
    energy, i, last, length = best
    return energy, [(i + k, last - k) for k in range(length)]
