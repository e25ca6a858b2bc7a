"""A polynomial of any degree over bits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from quasm.arrays import Array

UNUSED = -1  # pads the rows of terms below the highest degree
ROUNDING = 32 * float(np.finfo(float).eps)  # of a sum, relative to the sizes of its terms
Block = tuple[Array, Array]  # coefficients, and a row of variables for each


@dataclass(frozen=True, eq=False)
class Polynomial:
    """offset + the sum over terms of coefficient x the product of the term's bits.

    `terms` has one ascending row of variables a term, padded with UNUSED. Rows are distinct and
    in lexicographic order. Build one with `from_terms` or `from_blocks`, which see to that.
    """

    variables: int
    offset: float
    coefficients: Array
    terms: Array
    derived: dict[str, Any] = field(default_factory=dict, repr=False)  # kernels' cached layouts

    @classmethod
    def from_terms(
        cls, variables: int, terms: Iterable[Sequence[float]], offset: float = 0.0
    ) -> "Polynomial":
        """From rows as in the model file: a coefficient, then variable numbers."""
        return cls.from_blocks(variables, blocks_of(terms), offset)

    @classmethod
    def from_blocks(
        cls, variables: int, blocks: Iterable[Block], offset: float = 0.0
    ) -> "Polynomial":
        """Add up blocks of terms, in any order, with repeats, and with x * x read as x."""
        coefficients, terms = _stack(list(blocks))
        terms = _tidy_rows(terms, variables)
        order = np.lexsort(terms.T[::-1])
        coefficients, terms = coefficients[order], terms[order]
        first = np.ones(len(terms), bool)
        first[1:] = (terms[1:] != terms[:-1]).any(axis=1)
        group = np.cumsum(first) - 1
        sums, terms = np.bincount(group, coefficients).astype(float), terms[first]
        constant = terms[:, 0] == UNUSED
        # What is left of terms that cancel is rounding error.
        kept = ~constant & (np.abs(sums) > 1e-13 * np.bincount(group, np.abs(coefficients)))
        width = max(2, int((terms[kept] != UNUSED).any(axis=0).sum()))
        rows = np.ascontiguousarray(terms[kept, :width])
        return cls(variables, offset + float(sums[constant].sum()), sums[kept], rows)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __iter__(self) -> Iterator[tuple[float, list[int]]]:
        rows = zip(
            self.coefficients.tolist(), self.terms.tolist(), self.degrees.tolist(), strict=True
        )
        return ((coefficient, row[:degree]) for coefficient, row, degree in rows)

    @property
    def degrees(self) -> Array:
        return np.asarray((self.terms != UNUSED).sum(axis=1))

    @property
    def degree(self) -> int:
        return int(self.degrees.max(initial=0))

    @property
    def linear(self) -> Array:
        """Each variable's own coefficient."""
        alone = self.terms[:, 1] == UNUSED
        sums = np.bincount(self.terms[alone, 0], self.coefficients[alone], self.variables)
        return sums.astype(float)

    def select(self, kept: Array | np.bool_) -> "Polynomial":
        """The same polynomial with only the masked terms."""
        return Polynomial(self.variables, self.offset, self.coefficients[kept], self.terms[kept])

    def without(self, products: Iterable[Iterable[int]]) -> "Polynomial":
        """Without the terms in exactly these sets of variables."""
        if not (gone := {frozenset([*product, UNUSED]) for product in products}):
            return self
        rows = (frozenset([*row, UNUSED]) for row in self.terms.tolist())
        return self.select(np.array([row not in gone for row in rows], bool))

    def energy(self, bits: Array) -> float:
        """One bitstring's energy; `quasm.model.energy` has the kernels for many."""
        active = np.append(bits.astype(bool), True)[self.terms].all(axis=1)
        return self.offset + float(self.coefficients[active].sum())

    def restrict(self, free: Array, bits: Array) -> "Polynomial":
        """The polynomial in `free` alone, numbered in that order, with the others at `bits`."""
        alive = np.append(bits.astype(bool), True)
        alive[free] = True
        number = np.full(self.variables + 1, UNUSED)
        number[free] = np.arange(len(free))
        kept = alive[self.terms].all(axis=1)
        block = self.coefficients[kept], number[self.terms[kept]]
        return Polynomial.from_blocks(len(free), [block], self.offset)

    def ising(self) -> "Polynomial":
        """The same function of spins z = 1 - 2x: each term is now a product of Pauli Z."""
        if "ising" not in self.derived:
            blocks = []
            for degree in np.unique(self.degrees).tolist():
                chosen = self.degrees == degree
                share, rows = self.coefficients[chosen] / 2**degree, self.terms[chosen]
                for size in range(degree + 1):
                    for columns in combinations(range(degree), size):
                        blocks.append(((-1) ** size * share, rows[:, list(columns)]))
            self.derived["ising"] = Polynomial.from_blocks(self.variables, blocks, self.offset)
        spins: Polynomial = self.derived["ising"]
        return spins


def blocks_of(terms: Iterable[Sequence[float]]) -> list[Block]:
    """Group rows of a coefficient and variable numbers by their length."""
    by_length: dict[int, list[Sequence[float]]] = {}
    for term in terms:
        by_length.setdefault(len(term), []).append(term)
    tables = [np.array(rows, float) for rows in by_length.values()]
    if any((np.floor(table[:, 1:].clip(-1, 2**31)) != table[:, 1:]).any() for table in tables):
        raise ValueError("variable numbers must be whole")
    return [(table[:, 0], table[:, 1:].astype(np.int64)) for table in tables]


def _stack(blocks: list[Block]) -> Block:
    width = max([2, *(rows.shape[1] for _, rows in blocks)])
    terms = np.full((sum(len(rows) for _, rows in blocks), width), UNUSED, np.int32)
    coefficients = np.empty(len(terms))
    start = 0
    for values, rows in blocks:
        terms[start : start + len(rows), : rows.shape[1]] = rows
        coefficients[start : start + len(rows)] = values
        start += len(rows)
    return coefficients, terms


def _tidy_rows(terms: Array, variables: int) -> Array:
    """Sort each row, drop its repeats and move the padding to the end."""
    terms[terms == UNUSED] = variables
    terms.sort(axis=1)
    terms[:, 1:][terms[:, 1:] == terms[:, :-1]] = variables
    terms.sort(axis=1)
    terms[terms == variables] = UNUSED
    return terms
