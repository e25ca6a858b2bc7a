"""A part in the formats of other solvers. Variable i is x<i>, or qubit i."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from math import inf

import numpy as np

from quasm import limits
from quasm.errors import QuasmError
from quasm.model.part import Part


def format_lp(part: Part) -> Iterator[str]:
    """A linear programme with the constraints as rows, which any MILP solver can read.

    The y columns stand for products and squares; at their best the objective is the energy.
    """
    from quasm.model.milp import linearise

    programme = linearise(part)

    def name(column: int) -> str:
        return f"x{column}" if column < programme.bits else f"y{column - programme.bits}"

    def total(terms: Iterable[tuple[int, float]]) -> str:
        words = [f"{float(weight):+} {name(column)}" for column, weight in terms] or ["0 x0"]
        return "\n  ".join(" ".join(words[i : i + 6]) for i in range(0, len(words), 6))

    yield f"Minimize\n energy: {total(enumerate(programme.costs))} {float(programme.offset):+}\n"
    yield "Subject To\n"
    for number, (columns, weights, low, high) in enumerate(programme.rows):
        relation = f"= {low}" if low == high else f"<= {high}" if low == -inf else f">= {low}"
        yield f" c{number}: {total(zip(columns, weights, strict=True))} {relation}\n"
    yield "Bounds\n"
    yield from (
        f" {name(c)} <= {high}\n"
        for c, high in enumerate(programme.highs)
        if c >= programme.bits and high < inf
    )
    yield "Binary\n"
    yield from (f" {name(column)}\n" for column in range(programme.bits))
    yield "End\n"


def _quadratic(part: Part, form: str) -> tuple[list[float], list[tuple[float, list[int]]]]:
    if part.polynomial.degree > 2:
        raise QuasmError(
            f"part {part.name!r} has degree {part.polynomial.degree}, but {form} files are"
            " quadratic; --format lp and pauli take any degree"
        )
    return part.polynomial.linear.tolist(), [term for term in part.polynomial if len(term[1]) == 2]


def format_dimod(part: Part) -> Iterator[str]:
    """For `BinaryQuadraticModel.from_serializable`."""
    linear, pairs = _quadratic(part, "dimod")
    document = {
        "type": "BinaryQuadraticModel",
        "version": {"bqm_schema": "3.0.0"},
        "use_bytes": False,
        "index_type": "int32",
        "bias_type": "float64",
        "num_variables": part.variables,
        "num_interactions": len(pairs),
        "variable_labels": list(range(part.variables)),
        "variable_type": "BINARY",
        "offset": part.polynomial.offset,
        "info": {"part": part.name},
        "linear_biases": linear,
        "quadratic_biases": [weight for weight, _ in pairs],
        "quadratic_head": [pair[0] for _, pair in pairs],
        "quadratic_tail": [pair[1] for _, pair in pairs],
    }
    yield json.dumps(document) + "\n"


def format_qbsolv(part: Part) -> Iterator[str]:
    """The format has no constant, so that goes in a comment. Its readers take no exponents."""
    linear, pairs = _quadratic(part, "qbsolv")
    plain = partial(np.format_float_positional, min_digits=1)
    yield f"c offset {part.polynomial.offset!r}\n"
    yield f"p qubo 0 {part.variables} {part.variables} {len(pairs)}\n"
    yield from (f"{i} {i} {plain(weight)}\n" for i, weight in enumerate(linear))
    yield from (f"{a} {b} {plain(weight)}\n" for weight, (a, b) in pairs)


def format_paulis(part: Part) -> Iterator[str]:
    """For `SparsePauliOp.from_list`, whose labels have qubit 0 last."""
    size = sum(2 ** len(term) for _, term in part.polynomial) * part.variables
    limits.require("letters in the Pauli list", size, 50 * limits.TERMS, "use --format lp")
    spins, rows = part.polynomial.ising(), []
    for weight, qubits in [(spins.offset, []), *spins]:
        label = ["I"] * part.variables
        for qubit in qubits:
            label[-1 - qubit] = "Z"
        rows.append(json.dumps(["".join(label), weight]))
    yield "[\n" + ",\n".join(rows) + "\n]\n"
