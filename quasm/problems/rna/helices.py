"""Candidate helices: runs of stacked base pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import RNA

from quasm import limits
from quasm.arrays import Array

MIN_LOOP = 3
PAIR_TYPES = ("CG", "GC", "GU", "UG", "AU", "UA")  # ViennaRNA numbers these from 1
WEAK_TYPES, AU_TYPES = 3, 5  # from these numbers on

# A rough free energy for closing a loop, in kcal/mol.
INITIATION, LOOP_ENTROPY, WEAK_END = 1.5, 0.7, 0.5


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


def _growing(
    pairing: Pairing, span: int, pair_costs: "PairCosts"
) -> Iterator[tuple[Helices, Array]]:
    """All helices of each length in turn, with the best cost of any helix inside each."""
    i, j = pairing.quartets(span)
    size = len(pairing.codes)
    body = INITIATION + WEAK_END * (pairing.types(i, j) >= WEAK_TYPES) + pair_costs.of(i, j)
    inside, length = np.zeros(len(i)), 1
    while len(i):
        a, b = i + length, j - length
        body, length = body + pairing.stacking(a - 1, b + 1) + pair_costs.of(a, b), length + 1
        costs = (
            body + LOOP_ENTROPY * np.log(b - a - 1) + WEAK_END * (pairing.types(a, b) >= WEAK_TYPES)
        )
        yield Helices(i, j, np.full(len(i), length), costs), inside
        longer, best = pairing.types(a + 1, b - 1) > 0, np.minimum(costs, inside)
        shifted = np.searchsorted(i * size + j, (i[longer] + 1) * size + j[longer] - 1)
        i, j, body, inside = (
            i[longer],
            j[longer],
            body[longer],
            np.minimum(best[longer], best[shifted]),
        )


class PairCosts(NamedTuple):
    """What each pair adds to a helix: `charge`, less `reward` x its probability."""

    size: int
    keys: Array  # first x size + last, ascending, and one more above them all
    probabilities: Array
    charge: float
    reward: float

    def of(self, i: Array, j: Array) -> Array:
        place = np.searchsorted(self.keys, i * self.size + j)
        known = self.keys[place] == i * self.size + j
        return np.asarray(self.charge - self.reward * known * self.probabilities[place])


def worthwhile_helices(pairing: Pairing, span: int, pair_costs: PairCosts) -> Helices:
    """Those that gain, and gain more than any piece of themselves, which would conflict less."""
    kept = [NO_HELICES]
    kept += [
        found.take(found.costs < inside) for found, inside in _growing(pairing, span, pair_costs)
    ]
    helices = Helices(*map(np.concatenate, zip(*kept, strict=True)))
    return helices.take(np.lexsort(helices[2::-1]))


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
        rivals = h + 1 + np.flatnonzero(~(within | across & crossing))
        pairs.append(np.column_stack([np.full(len(rivals), h), rivals]))
        total += len(rivals)
        limits.require("conflicts between helices", total, limits.TERMS, "fold a shorter piece")
    return np.concatenate(pairs)
