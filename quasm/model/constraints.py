"""What a model's penalties enforce, restated for methods to exploit and to judge feasibility."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array

TOLERANCE = 1e-9


class Linear(NamedTuple):
    """The sum of coefficients x bits, minus `target`."""

    variables: list[int]
    coefficients: list[float]
    target: float

    def restrict(self, number: Array, bits: Array) -> "Linear":
        """Renumber the variables; those numbered -1 are held at `bits`."""
        variables, coefficients, target = [], [], self.target
        for variable, coefficient in zip(self.variables, self.coefficients, strict=True):
            if number[variable] >= 0:
                variables.append(int(number[variable]))
                coefficients.append(coefficient)
            elif bits[variable]:
                target -= coefficient
        return Linear(variables, coefficients, target)

    @property
    def bars_all(self) -> bool:
        """As an inequality: whether it says just that its variables are not all set."""
        return set(self.coefficients) == {1} and self.target == len(self.variables) - 1


class Table(NamedTuple):
    """The variables, read as a number with the first as its lowest bit, take an allowed value."""

    variables: list[int]
    allowed: list[int]

    def restrict(self, number: Array, bits: Array) -> "Table":
        free = [i for i, variable in enumerate(self.variables) if number[variable] >= 0]
        mask = sum(1 << i for i in range(len(self.variables)) if i not in free)
        held = mask & sum(int(bits[variable]) << i for i, variable in enumerate(self.variables))
        allowed = [
            sum((code >> i & 1) << j for j, i in enumerate(free))
            for code in self.allowed
            if code & mask == held
        ]
        return Table([int(number[self.variables[i]]) for i in free], allowed)


class Row(NamedTuple):
    """low <= the sum of coefficients x bits <= high."""

    variables: list[int]
    coefficients: list[float]
    low: float
    high: float


@dataclass(eq=False)
class Constraints:
    one_hot: list[list[int]] = field(default_factory=list)
    at_most_one: list[list[int]] = field(default_factory=list)
    conflicts: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    equalities: list[Linear] = field(default_factory=list)  # each form is zero
    inequalities: list[Linear] = field(default_factory=list)  # each form is at most zero
    tables: list[Table] = field(default_factory=list)

    def rows(self) -> Iterator[Row]:
        """The groups, equalities and inequalities in one form."""
        yield from (Row(group, [1.0] * len(group), 1, 1) for group in self.one_hot)
        yield from (Row(group, [1.0] * len(group), -inf, 1) for group in self.at_most_one)
        yield from (Row(*form, form.target) for form in self.equalities)
        yield from (Row(f.variables, f.coefficients, -inf, f.target) for f in self.inequalities)

    def scopes(self) -> Iterator[list[int]]:
        """The variables of each constraint but the conflicts."""
        yield from (row.variables for row in self.rows())
        yield from (table.variables for table in self.tables)

    @cached_property
    def disjoint_one_hot(self) -> list[list[int]]:
        """One-hot groups that share no variable, earlier ones first."""
        return disjoint(self.one_hot)

    def rivals(self, variables: int) -> list[int]:
        """For each variable, those that a conflict or an at-most-one group bars, as a bit set."""
        rivals = [0] * variables
        for a, b in self.conflicts.tolist():
            rivals[a] |= 1 << b
            rivals[b] |= 1 << a
        for group in self.at_most_one:
            everyone = sum(1 << variable for variable in group)
            for variable in group:
                rivals[variable] |= everyone ^ 1 << variable
        return rivals

    def satisfied(self, shots: Array) -> Array:
        """Which rows of `shots` meet every constraint."""
        good = np.ones(len(shots), bool)
        for row in self.rows():
            total = shots[:, row.variables] @ np.array(row.coefficients, float)
            good &= (total >= row.low - TOLERANCE) & (total <= row.high + TOLERANCE)
        for table in self.tables:
            codes = shots[:, table.variables] @ (1 << np.arange(len(table.variables)))
            good &= np.isin(codes, table.allowed)
        if len(self.conflicts) and good.any():
            columns = np.packbits(shots[good].T, axis=1)  # eight shots to a byte
            clashes = columns[self.conflicts[:, 0]] & columns[self.conflicts[:, 1]]
            good[good] = np.unpackbits(np.bitwise_or.reduce(clashes), count=good.sum()) == 0
        return good

    def restrict(self, free: Array, bits: Array) -> "Constraints":
        """What the constraints ask of `free`, numbered in that order, with the rest at `bits`."""
        number = np.full(len(bits), -1)
        number[free] = np.arange(len(free))
        inside = set(free.tolist())
        window, barred = Constraints(), set()
        for groups, kept in (
            (self.one_hot, window.one_hot),
            (self.at_most_one, window.at_most_one),
        ):
            for group in groups:
                if not inside.isdisjoint(group):
                    form = Linear(group, [1.0] * len(group), 1).restrict(number, bits)
                    if form.target == 1:
                        kept.append(form.variables)
                    else:
                        barred.update(form.variables)
        pairs = number[self.conflicts]
        window.conflicts = pairs[(pairs >= 0).all(axis=1)]
        held_on = (pairs < 0) & (bits[self.conflicts] == 1)
        barred.update(pairs[:, ::-1][held_on].tolist())
        barred.discard(-1)
        window.equalities, window.inequalities = (
            [form.restrict(number, bits) for form in forms if not inside.isdisjoint(form.variables)]
            for forms in (self.equalities, self.inequalities)
        )
        window.equalities += [Linear([variable], [1.0], 0) for variable in sorted(barred)]
        window.tables = [
            table.restrict(number, bits)
            for table in self.tables
            if not inside.isdisjoint(table.variables)
        ]
        return window


def disjoint(groups: list[list[int]]) -> list[list[int]]:
    """The groups that share no variable with an earlier one that was kept."""
    taken: set[int] = set()
    kept = []
    for group in groups:
        if group and taken.isdisjoint(group):
            taken.update(group)
            kept.append(group)
    return kept
