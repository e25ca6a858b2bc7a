"""Assemble a part from costs and constraints, adding each constraint's penalty."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.model.constraints import Constraints, Linear, Table
from quasm.model.part import Part, Square
from quasm.model.polynomial import Block, Polynomial, blocks_of

MARGIN = 1.1  # a derived penalty exceeds the least safe one by this factor


def linear_form(weights: dict[int, float], target: float) -> Linear:
    used = {variable: weight for variable, weight in weights.items() if weight}
    return Linear(list(used), list(used.values()), target)


def sum_of(variables: Sequence[int], target: float) -> Linear:
    return Linear(list(variables), [1.0] * len(variables), target)


class Builder:
    """Add variables and costs first, then constraints: a safe penalty depends on the costs."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.labels: list[str] = []
        self.constraints = Constraints()
        self._terms: list[Sequence[float]] = []
        self._blocks: list[Block] = []
        self._squares: list[Square] = []
        self._conflicts: list[Array] = []

    def variable(self, label: str) -> int:
        self.labels.append(label)
        return len(self.labels) - 1

    def variables(self, labels: Iterable[str]) -> list[int]:
        return [self.variable(label) for label in labels]

    def add(self, coefficient: float, *variables: int) -> None:
        self._terms.append((coefficient, *variables))

    def add_many(self, coefficients: Array | float, rows: Array) -> None:
        """One term for each row of variables."""
        self._blocks.append((np.broadcast_to(coefficients, len(rows)), rows))

    def add_square(self, weight: float, form: Linear) -> None:
        self._squares.append(Square(weight, form))

    def add_table(self, variables: Sequence[int], costs: Array) -> None:
        """Add costs[code], where the variables spell `code` with the first as its lowest bit."""
        values = costs.astype(float)
        for bit in range(len(variables)):  # the Moebius transform: values to coefficients
            halves = values.reshape(-1, 2, 1 << bit)
            halves[:, 1] -= halves[:, 0]
        masks = np.flatnonzero(np.abs(values) > 1e-11 * np.abs(costs).max(initial=0))
        present = masks[:, None] >> np.arange(len(variables)) & 1
        self.add_many(values[masks], np.where(present, np.array(variables, np.int64), -1))

    def safe_penalty(self, feasible: Array) -> float:
        """A penalty at which no violation pays, given any feasible bits.

        It exceeds the distance from their cost down to a floor under all costs so far.
        """
        plain = Polynomial.from_blocks(len(self.labels), [*self._blocks, *blocks_of(self._terms)])
        gap = plain.energy(feasible) - plain.offset - np.minimum(plain.coefficients, 0).sum()
        for weight, form in self._squares:
            miss = float(feasible[form.variables] @ np.array(form.coefficients)) - form.target
            whole = all(float(c).is_integer() for c in form.coefficients)
            gap += weight * (miss**2 - whole * (form.target - round(form.target)) ** 2)
        # Even where the start is best, a violation must cost something that methods can see.
        scale = [*np.abs(plain.coefficients).tolist(), *(weight for weight, _ in self._squares)]
        return MARGIN * max(float(gap), float(np.median(scale)) if any(scale) else 1.0, 1e-6)

    def square_gains(self) -> Array:
        """The most that setting each variable can lower the squares, when all forms rise."""
        gains = np.zeros(len(self.labels))
        for weight, (variables, coefficients, target) in self._squares:
            gains[variables] += 2 * weight * max(target, 0) * np.array(coefficients)
        return gains

    def one_hot(self, group: Sequence[int], penalty: float) -> None:
        self.constraints.one_hot.append(list(group))
        self.add_square(penalty, sum_of(group, 1))

    def at_most_one(self, group: Sequence[int], penalty: float) -> None:
        if len(group) > 1:
            self.constraints.at_most_one.append(list(group))
            self.add_many(penalty, np.array(list(combinations(group, 2))))

    def conflicts(self, pairs: Array, penalty: Array | float) -> None:
        pairs = np.asarray(pairs, np.int64).reshape(-1, 2)
        self._conflicts.append(pairs)
        self.add_many(penalty, pairs)

    def not_all(self, variables: Sequence[int], penalty: float) -> None:
        if len(variables) == 2:
            self.conflicts(np.array([variables]), penalty)
        else:
            self.constraints.inequalities.append(sum_of(variables, len(variables) - 1))
            self.add(penalty, *variables)

    def equality(self, form: Linear, penalty: float) -> None:
        """Require a form with whole coefficients and target to be zero."""
        sign = -1 if all(c < 0 for c in form.coefficients) else 1
        if all(c == sign for c in form.coefficients) and form.target == sign:
            self.one_hot(form.variables, penalty)
        else:
            self.constraints.equalities.append(form)
            self.add_square(penalty, form)

    def implies_any(self, cause: int | None, effects: Sequence[int], penalty: float) -> None:
        """If `cause` is set, or always if it is None, one of `effects` is set."""
        causes = [] if cause is None else [cause]
        coefficients = [1.0] * len(causes) + [-1.0] * len(effects)
        form = Linear([*causes, *effects], coefficients, len(causes) - 1)
        self.constraints.inequalities.append(form)
        for size in range(len(effects) + 1):
            for subset in combinations(effects, size):
                self.add((-1) ** size * penalty, *causes, *subset)

    def table(self, variables: Sequence[int], allowed: Array, penalty: float) -> None:
        """Require the variables to spell a code that the boolean array `allowed` marks."""
        self.constraints.tables.append(Table(list(variables), np.flatnonzero(allowed).tolist()))
        self.add_table(variables, penalty * ~allowed)

    def build(self, start: Array | None = None) -> Part:
        pairs = sum(len(form.variables) ** 2 // 2 for _, form in self._squares)
        size = pairs + len(self._terms) + sum(len(rows) for _, rows in self._blocks)
        limits.require(f"terms in part {self.name}", size, limits.TERMS, "use a smaller input")
        squares = [block for square in self._squares for block in square.expand()]
        blocks = [*self._blocks, *blocks_of(self._terms), *squares]
        if self._conflicts:
            self.constraints.conflicts = np.concatenate(self._conflicts)
        polynomial = Polynomial.from_blocks(len(self.labels), blocks)
        bits = None if start is None else np.asarray(start, np.uint8)
        return Part(self.name, polynomial, self.constraints, self.labels, self._squares, bits)
