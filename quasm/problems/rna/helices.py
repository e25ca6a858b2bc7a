"""Candidate helices: runs of stacked base pairs."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import RNA

from quasm import limits
from quasm.arrays import Array

MIN_LOOP = 3
PAIR_TYPES = ("CG", "GC", "GU", "UG", "AU", "UA")  # ViennaRNA numbers these from 1
WEAK_TYPES, AU_TYPES = 3, 5  # from these numbers on

LONE = -1.0  # a pair stands alone only for more than any confidence gives: for a constraint
LONGEST = 12  # pairs; a longer stem is cut in blocks, so that its variables grow with its length


class Helices(NamedTuple):
    """Helix h pairs firsts[h] + k with lasts[h] - k for k below lengths[h]; bases count from 0."""

    firsts: Array
    lasts: Array
    lengths: Array
    costs: Array

    def take(self, chosen: Array | list[int]) -> "Helices":
        return Helices(*(column[chosen] for column in self))

    def rows(self) -> list[list[int]]:
        return np.column_stack(self[:3]).tolist()  # type: ignore[no-any-return]

    def labels(self) -> list[str]:
        return [f"{i + 1}-{i + n}:{j - n + 2}-{j + 1}" for i, j, n in self.rows()]


NO_HELICES = Helices(*(np.empty(0, np.int64) for _ in Helices._fields))


class Pairing:
    """Which bases of a sequence can pair, and Turner 2004 stacking energies."""

    def __init__(self, sequence: str) -> None:
        self.codes = np.array(["ACGU".find(base) for base in sequence], np.int64)
        self.table = np.zeros((5, 5), np.int64)  # any other letter has code -1, and no partner
        for number, pair in enumerate(PAIR_TYPES, 1):
            self.table["ACGU".index(pair[0]), "ACGU".index(pair[1])] = number
        self.stacks = np.array(RNA.param().stack) / 100

    def types(self, i: Array, j: Array) -> Array:
        """0 where the two cannot pair."""
        return np.asarray(self.table[self.codes[i], self.codes[j]] * (j - i > MIN_LOOP))

    def stacking(self, i: Array, j: Array) -> Array:
        """Of the pair (i + 1, j - 1) on the pair (i, j)."""
        return np.asarray(
            self.stacks[self.types(i, j), self.table[self.codes[j - 1], self.codes[i + 1]]]
        )

    def quartets(self, span: int) -> tuple[Array, Array]:
        """The outer pair of every two stacked pairs, in order."""
        found = [np.empty((2, 0), np.int64)]
        for first in range(len(self.codes) - MIN_LOOP - 3):
            j = np.arange(first + MIN_LOOP + 3, min(first + span + 1, len(self.codes)))
            i = np.full(len(j), first)
            found.append(np.array([i, j])[:, self.types(i, j) * self.types(i + 1, j - 1) > 0])
        firsts, lasts = np.concatenate(found, axis=1)
        return firsts, lasts


def _pieces(i: int, j: int, costs: list[float], opening: float) -> Iterator[tuple[float, ...]]:
    """Those that gain, and gain more than any piece of themselves, which would conflict less."""
    sums = [0.0, *accumulate(costs)]
    inside = [0.0] * len(costs)
    for length in range(1, len(costs) + 1):
        own = [opening + sums[k + length] - sums[k] for k in range(len(inside))]
        if length == 1:
            own = [cost if cost < LONE else 0.0 for cost in own]
        for k, cost in enumerate(own):
            if cost < inside[k]:
                yield i + k, j - k, length, cost
        inside = [min(*pair) for pair in pairwise(map(min, own, inside))]


def worthwhile_helices(firsts: Array, lasts: Array, costs: Array, opening: float) -> Helices:
    """A helix costs `opening`, and what each of its pairs does."""
    order = np.lexsort((firsts, firsts + lasts))
    i, j, costs = firsts[order], lasts[order], costs[order]
    stems = np.split(np.arange(len(i)), np.flatnonzero((np.diff(i) != 1) | (np.diff(j) != -1)) + 1)
    rows = [
        row
        for stem in stems
        if (costs[stem] < 0).any()
        for block in np.array_split(stem, -(-len(stem) // LONGEST))
        for row in _pieces(i[block[0]], j[block[0]], costs[block].tolist(), opening)
    ]
    table = np.array(sorted(rows), float).reshape(-1, 4).T
    return Helices(table[0].astype(int), table[1].astype(int), table[2].astype(int), table[3])


def conflicting(helices: Helices, crossing: bool, branching: bool = True) -> Array:
    """Pairs that share a base, and that cross or lie side by side unless that is allowed.

    The helices are in order of their first base.
    """
    i, j, n, _ = helices
    pairs, total = [np.empty((0, 2), np.int64)], 0
    for h in range(len(i)):
        later = slice(h + 1, int(np.searchsorted(i, j[h], "right")) if branching else None)
        a, b, m = i[later], j[later], n[later]
        within = (a >= i[h] + n[h]) & (b <= j[h] - n[h])
        across = (a >= i[h] + n[h]) & (a + m - 1 <= j[h] - n[h]) & (b - m + 1 > j[h])
        rivals = h + 1 + np.flatnonzero(~(within | across & bool(crossing)))
        pairs.append(np.column_stack([np.full(len(rivals), h), rivals]))
        total += len(rivals)
        limits.require("conflicts between helices", total, limits.TERMS, "fold a shorter piece")
    return np.concatenate(pairs)
