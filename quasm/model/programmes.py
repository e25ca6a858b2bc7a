"""An integer programme as a part: the way back from `milp.py`, and for other people's problems."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import ceil, floor, gcd, inf, lcm
from typing import NamedTuple

import numpy as np

from quasm import limits
from quasm.errors import QuasmError
from quasm.model.builder import MARGIN, Builder, linear_form
from quasm.model.constraints import Linear, Row
from quasm.model.part import Part

WIDEST_RANGE = 2**20  # of an integer, or of a row's slack
TABLE_BITS = 10  # that a continuous variable may depend on in any way


class Column(NamedTuple):
    name: str
    cost: float
    low: float
    high: float
    whole: bool


class _Sum(NamedTuple):
    """A constant, and weights by bit."""

    constant: float
    weights: dict[int, float]


def _counter(builder: Builder, name: str, most: float) -> dict[int, float]:
    """New bits whose sums are the numbers from 0 to `most`."""
    limits.require(f"the range of {name}", min(most, 1e18), WIDEST_RANGE, "bound it more tightly")
    weights = [2**power for power in range(int(most).bit_length() - 1)]
    weights += [int(most) - sum(weights)] * (most > 0)
    return {builder.variable(f"{name}+{own}" if weights[1:] else name): own for own in weights}


def _substituted(row: Row, values: dict[int, _Sum]) -> _Sum:
    """Its whole columns, in bits."""
    own = [(values[c], weight) for c, weight in zip(*row[:2], strict=True) if c in values]
    weights = {bit: weight * w for value, weight in own for bit, w in value.weights.items()}
    return _Sum(sum(weight * value.constant for value, weight in own), weights)


def _as_square(bounds: list[_Sum]) -> Linear | None:
    """The form whose square has these chords, one for each step of its value."""
    first, second = bounds[:2]
    bits = list(first.weights | second.weights)
    slopes = np.array([[own.weights.get(bit, 0) for bit in bits] for own in bounds])
    form = np.round((slopes[1] - slopes[0]) / 2)
    values = np.arange(np.minimum(form, 0).sum(), np.maximum(form, 0).sum())[: len(bounds) + 1]
    if len(values) != len(bounds):
        return None
    target = values[0] - (slopes[0] @ form / (form @ form) - 1) / 2
    steps = 2 * (values - target) + 1
    constants = (values - target) ** 2 - steps * values
    fits = np.allclose(slopes, np.outer(steps, form)) and np.allclose(
        [b.constant for b in bounds], constants
    )
    return Linear(bits, form.tolist(), float(target)) if fits else None


def _eliminate(builder: Builder, column: Column, rows: list[tuple[float, Row, _Sum]]) -> bool:
    """Add the cost of a continuous variable that only its rows' bits hold back."""
    sign = 1.0 if column.cost >= 0 else -1.0  # times which it wants to be small
    least, most = sorted((sign * column.low, sign * column.high))
    bounds = []
    for weight, row, (constant, weights) in rows:
        near, far = sorted(sign * (side - constant) / weight for side in (row.low, row.high))
        if far < inf:
            return False
        bounds.append(_Sum(near, {bit: -sign * own / weight for bit, own in weights.items()}))
    bits, cost = sorted({bit for own in bounds for bit in own.weights}), abs(column.cost)
    highest = (own.constant + sum(max(w, 0) for w in own.weights.values()) for own in bounds)
    if max(highest, default=least) > most or (least == -inf and not bounds):
        return False
    if least == 0 and bounds == [_Sum(1 - len(bits), dict.fromkeys(bits, 1))]:
        builder.add(cost, *bits)
    elif least == -1 and sorted(bounds, key=str) == sorted(
        (_Sum(0.0, {b: -1.0}) for b in bits), key=str
    ):
        builder.add(-cost, *bits)
    elif least == 0 and bounds[1:] and (form := _as_square(bounds)):
        builder.add_square(cost, form)
    elif len(bits) <= TABLE_BITS:
        states = np.arange(1 << len(bits))[:, None] >> np.arange(len(bits)) & 1
        floors = (c + states @ [weights.get(bit, 0.0) for bit in bits] for c, weights in bounds)
        builder.add_table(bits, cost * np.max([np.full(len(states), least), *floors], axis=0))
    else:
        return False
    return True


def _whole_row(number: int, row: Row, total: _Sum) -> tuple[dict[int, float], float, float]:
    """Scaled to whole weights, with bounds that its bits can reach."""
    ratios = [Fraction(own).limit_denominator(10**4) for own in total.weights.values()]
    if not np.allclose(np.array(ratios, float), list(total.weights.values()), 1e-9, 0):
        raise QuasmError(f"row {number} has coefficients that no small factor makes whole")
    scale = Fraction(lcm(*(own.denominator for own in ratios)))
    scale /= gcd(*(int(own * scale) for own in ratios)) or 1
    limits.require(
        f"the factor that makes row {number} whole", min(ceil(scale), 10**18), 10**12, "round it"
    )
    weights = {bit: float(own * scale) for bit, own in zip(total.weights, ratios, strict=True)}
    least, most = (sum(choose(own, 0) for own in weights.values()) for choose in (min, max))
    low, high = ((side - total.constant) * float(scale) for side in (row.low, row.high))
    low, high = np.ceil(max(low, least) - 1e-6), np.floor(min(high, most) + 1e-6)
    if not low <= high:
        raise QuasmError(f"row {number} can never hold")
    return weights, float(low), float(high)


def _require(builder: Builder, number: int, row: Row, total: _Sum, penalty: float) -> None:
    weights, low, high = _whole_row(number, row, total)
    least, most = (sum(choose(own, 0) for own in weights.values()) for choose in (min, max))
    if high == most:  # so that only an upper bound is left
        weights = {bit: -own for bit, own in weights.items()}
        least, most, low, high = -most, -least, -high, -low
    limits.require(f"terms of row {number}", len(weights) ** 2 / 2, limits.TERMS, "split it")
    ones, others = ([bit for bit, own in weights.items() if own == sign] for sign in (1, -1))
    plain = low == least and len(ones) + len(others) == len(weights)
    if (low, high) == (least, most):
        return
    if low == high:
        builder.equality(linear_form(weights, low), penalty)
    elif plain and not others and high == most - 1 and len(ones) <= limits.DEGREE:
        builder.not_all(ones, penalty)
    elif plain and not others and high == 1:
        builder.at_most_one(ones, penalty)
    elif plain and len(ones) <= 1 and high == most - 1 and len(others) <= 4:
        builder.implies_any(ones[0] if ones else None, others, penalty)
    else:
        slack = _counter(builder, f"slack of row {number}", high - low)
        builder.equality(linear_form(weights | slack, high), penalty)


def _chooses(column: Column, rows: list[Row]) -> bool:
    """Whether it is a share among choices that whole columns decide, as `milp.py` writes them."""
    exact = all(row.low == row.high and set(row.coefficients) <= {1, -1} for row in rows)
    shared = any(row.low == 1 and set(row.coefficients) == {1} for row in rows)
    return (column.low, column.high) == (0, 1) and exact and shared


def programme_part(
    name: str,
    columns: Sequence[Column],
    rows: Sequence[Row],
    products: Sequence[tuple[float, int, int]],
    offset: float,
) -> Part:
    """The whole columns' bits come first, in order; then those of the rows' slack."""
    builder, values, rows_of = Builder(name), dict[int, _Sum](), defaultdict(list)
    for row in rows:
        for number in row.variables:
            rows_of[number].append(row)
    for number, column in enumerate(columns):
        if column.whole or (column.name.startswith("y") and _chooses(column, rows_of[number])):
            if not -(WIDEST_RANGE**2) < column.low <= column.high < WIDEST_RANGE**2:
                raise QuasmError(f"the integer {column.name} needs a lower and an upper bound")
            if (most := floor(column.high) - ceil(column.low)) < 0:
                raise QuasmError(f"no integer lies within the bounds of {column.name}")
            values[number] = _Sum(ceil(column.low), _counter(builder, column.name, most))
    squared = {number for _, *pair in products for number in pair}
    for number, column in enumerate(columns):
        own = [] if number in values else rows_of[number]
        held = [
            (r.coefficients[r.variables.index(number)], r, _substituted(r, values)) for r in own
        ]
        alone = all(len(set(row.variables) - values.keys()) == 1 for row in own)
        if number not in values and not (
            alone and number not in squared and _eliminate(builder, column, held)
        ):
            raise QuasmError(
                f"{column.name} is continuous; declare it Binary, or General with bounds"
            )
    terms = [(offset,), *((columns[c].cost, c) for c in values), *products]
    for weight, *factors in terms:
        expanded = (
            [(None, values[int(c)].constant), *values[int(c)].weights.items()] for c in factors
        )
        for chosen in product(*expanded):
            bits = dict.fromkeys(bit for bit, _ in chosen if bit is not None)
            builder.add(weight * float(np.prod([own for _, own in chosen])), *bits)
    penalty = MARGIN * (float(np.abs(builder.build().polynomial.coefficients).sum()) or 1.0)
    for number, row in enumerate(rows, 1):
        if values.keys() >= set(row.variables):
            _require(builder, number, row, _substituted(row, values), penalty)
    return builder.build()
