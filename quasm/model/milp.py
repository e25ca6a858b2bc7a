"""A part as a mixed-integer linear programme, with its constraints as rows and not as penalties."""

from dataclasses import dataclass, field
from itertools import combinations
from math import floor, inf

import numpy as np

from quasm.model.constraints import Constraints, Linear, Row
from quasm.model.moves import without_barred
from quasm.model.part import Part, Square
from quasm.model.polynomial import ROUNDING, UNUSED, Polynomial


@dataclass
class Programme:
    """Minimise offset + costs . x. The first `bits` columns are the part's variables; the others
    are continuous, from 0 to their `highs`."""

    bits: int
    offset: float
    costs: list[float]
    highs: list[float]
    rows: list[Row] = field(default_factory=list)
    fractional: list[int] = field(default_factory=list)  # columns that bits do not make whole
    rounding: float = 0.0  # what taking the penalties away may have left in a cost

    def column(self, cost: float, high: float = 1.0) -> int:
        self.costs.append(cost)
        self.highs.append(high)
        return len(self.costs) - 1

    def add_row(self, weights: dict[int, float], low: float, high: float) -> None:
        self.rows.append(Row(list(weights), list(weights.values()), low, high))


def _is_whole(form: Linear) -> bool:
    whole = all(float(value).is_integer() for value in form.coefficients)
    return whole and sum(map(abs, form.coefficients)) < 1000


def _convex_squares(part: Part) -> list[Square]:
    return [square for square in part.squares if square.weight > 0 and _is_whole(square.form)]


def _rounding(part: Part) -> float:
    """Taking the squares away leaves error of the size of those that meet in one variable."""
    sizes = np.zeros(part.variables)
    for weight, (variables, coefficients, target) in _convex_squares(part):
        scale = np.abs(coefficients)
        sizes[variables] += 2 * weight * scale * (scale.max(initial=0) + abs(target))
    return ROUNDING * float(sizes.max(initial=0))


def reduced_objective(part: Part) -> tuple[Polynomial, list[Square]]:
    """A polynomial and convex squares whose sum is the energy wherever the bits are feasible."""
    squares, whole = _convex_squares(part), part.polynomial
    removed = [(-values, rows) for square in squares for values, rows in square.expand()]
    rest = Polynomial.from_blocks(
        part.variables, [(whole.coefficients, whole.terms), *removed], whole.offset
    )
    rules = part.constraints
    rest = without_barred(Part(part.name, rest, rules))
    rest = rest.select(np.abs(rest.coefficients) > _rounding(part))
    rivals = {
        pair
        for group in rules.one_hot + rules.at_most_one
        for pair in combinations(sorted(group), 2)
    }
    if rivals:
        rest = rest.select(
            np.array([tuple(row) not in rivals for row in rest.terms[:, :2].tolist()], bool)
        )
    zero = {
        (*row.variables, *row.coefficients, row.low) for row in rules.rows() if row.low == row.high
    }
    return rest, [
        s for s in squares if (*s.form.variables, *s.form.coefficients, s.form.target) not in zero
    ]


def linearise(part: Part) -> Programme:
    polynomial, squares = reduced_objective(part)
    size = part.variables
    programme = Programme(size, polynomial.offset, polynomial.linear.tolist(), [1.0] * size)
    programme.rounding = _rounding(part)
    programme.rows += part.constraints.rows()
    for clique in conflict_cliques(part):
        programme.add_row(dict.fromkeys(clique, 1.0), -inf, 1)
    for square in squares:
        _add_square(programme, square)
    products = polynomial.select(polynomial.terms[:, 1] != UNUSED)
    for coefficient, variables in _add_tables(programme, part, products):
        product = programme.column(coefficient)
        if coefficient < 0:
            for variable in variables:
                programme.add_row({product: 1, variable: -1}, -inf, 0)
        else:
            programme.add_row(
                {product: -1} | dict.fromkeys(variables, 1.0), -inf, len(variables) - 1
            )
    return programme


def _add_square(programme: Programme, square: Square) -> None:
    """At whole values a parabola is the greatest of the chords between them."""
    variables, coefficients, target = square.form
    height = programme.column(square.weight, inf)
    if not float(target).is_integer():
        programme.fractional.append(height)
    least = floor(sum(min(value, 0) for value in coefficients))
    most = floor(sum(max(value, 0) for value in coefficients))
    for value in range(least, max(most, least + 1)):
        slope = 2 * (value - target) + 1
        chord = {v: -slope * c for v, c in zip(variables, coefficients, strict=True)}
        programme.add_row({height: 1.0} | chord, (value - target) ** 2 - slope * value, inf)


def _add_tables(programme: Programme, part: Part, products: Polynomial) -> Polynomial:
    """Choose one allowed code of each table; return the products that no table holds."""
    for variables, allowed in part.constraints.tables:
        mask = np.full(part.variables + 1, -1)
        mask[variables], mask[UNUSED] = 1 << np.arange(len(variables)), 0
        inside = (mask[products.terms] >= 0).all(axis=1)
        masks, values = mask[products.terms[inside]].sum(axis=1), products.coefficients[inside]
        choices = {
            code: programme.column(float(values @ (masks & code == masks))) for code in allowed
        }
        programme.add_row(dict.fromkeys(choices.values(), 1.0), 1, 1)
        for bit, variable in enumerate(variables):
            setting = {column: 1.0 for code, column in choices.items() if code >> bit & 1}
            programme.add_row(setting | {variable: -1.0}, 0, 0)
        products = products.select(~inside)
    return products


def conflict_cliques(part: Part) -> list[list[int]]:
    """Cliques that cover the conflicts: fewer rows than the pairs, and far tighter."""
    rules = part.constraints
    uncovered = Constraints(conflicts=rules.conflicts).rivals(part.variables)
    groups = rules.one_hot + rules.at_most_one
    rivals = Constraints(at_most_one=groups, conflicts=rules.conflicts).rivals(part.variables)
    cliques = []
    for first in range(part.variables):
        while uncovered[first]:
            clique, candidates = [first], rivals[first]
            while candidates:
                preferred = candidates & uncovered[first] or candidates
                clique.append((preferred & -preferred).bit_length() - 1)
                candidates &= rivals[clique[-1]]
            members = sum(1 << variable for variable in clique)
            for variable in clique:
                uncovered[variable] &= ~members
            cliques.append(clique)
    return cliques
