"""The model file. docs/formats.md describes it."""

from itertools import chain
from typing import Any

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.formats.models import imports
from quasm.formats.models.documents import (
    LARGEST,
    LIST,
    Fields,
    as_document,
    brief,
    format_document,
    is_number,
    parse_json,
)
from quasm.formats.output import write_output
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source, open_input
from quasm.model.constraints import Constraints, Linear, Table
from quasm.model.part import Model, Part, Square, bits_to_text, text_to_bits
from quasm.model.polynomial import Polynomial, blocks_of


def read_model(path: PathLike) -> Model:
    """One of ours, or another tool's: LP, MPS, .qubo, dimod's JSON or a Pauli list."""
    with open_input(path) as source:
        return parse_any_model(source)


def parse_any_model(source: Source, document: Fields | None = None) -> Model:
    """`document` is its JSON, if that has been read."""
    if source.kind in (Kind.LP, Kind.MPS):
        from quasm.formats.models.lp_file import parse_lp

        return Model([parse_lp(source)])
    if source.kind is Kind.QUBO:
        return Model([imports.parse_qubo(source)])
    source.expect(Kind.MODEL.value, Kind.MODEL, Kind.JSON)
    document = document or parse_json(source)
    if source.kind is Kind.JSON and LIST in document.data:
        return Model([imports.parse_paulis(source.name, document.data[LIST])])
    if source.kind is Kind.JSON and "QuadraticModel" in str(document.data.get("type")):
        return Model([imports.parse_dimod(document)])
    return parse_model(as_document(source, document, Kind.MODEL))


def parse_model(document: Fields) -> Model:
    parts = [_parse_part(name, fields) for name, fields in document.named_parts().items()]
    return Model(parts, document.get("problem", dict, {}))


def _parse_part(name: str, fields: Fields) -> Part:
    size = fields.get("variables", int)
    where = f"{fields.file}: {fields.place}"
    limits.require(f"{where}: variables", size, limits.VARIABLES, "split it into parts")
    rules = fields.within(fields.get("constraints", dict, {}), "constraints")
    part = Part(name, _parse_terms(fields, size), _parse_constraints(rules, size))
    part.labels = fields.get("labels", list, [])
    if part.labels and (len(part.labels) != size or not all(type(x) is str for x in part.labels)):
        raise fields.fault(f"'labels' must hold one text for each of the {size} variables")
    for square in _objects(fields, "squares"):
        part.squares.append(Square(square.get("weight", float), _parse_form(square, size)))
    if (start := fields.get("start", str, None)) is not None:
        if len(start) != size or start.strip("01"):
            raise fields.fault(f"'start' must be {size} characters, each 0 or 1")
        part.start = text_to_bits(start)
    return part


def _parse_terms(fields: Fields, size: int) -> Polynomial:
    terms = fields.get("terms", list)
    where = f"{fields.file}: {fields.place}"
    limits.require(f"{where}: terms", len(terms), limits.TERMS, "split it into parts")
    try:  # checked in bulk; only a bad file pays for finding the term at fault
        if set(map(type, chain.from_iterable(terms))) - {int, float}:
            raise ValueError
        degree = max(map(len, terms), default=1) - 1
        limits.require(f"{where}: degree", degree, limits.DEGREE, "substitute for long products")
        blocks = blocks_of(terms)
        for coefficients, rows in blocks:
            if not (np.abs(coefficients) < LARGEST).all() or ((rows < 0) | (rows >= size)).any():
                raise ValueError
    except (TypeError, ValueError, IndexError, OverflowError):
        for number, term in enumerate(terms, 1):
            if not isinstance(term, list) or not term or not is_number(term[0]):
                cause = "must start with a finite coefficient, below 1e100"
                raise fields.fault(f"term {number}, {brief(term)}, {cause}") from None
            _variables(fields, f"term {number}", term[1:], size, distinct=False)
        raise fields.fault("a coefficient is too large") from None
    return Polynomial.from_blocks(size, blocks, float(fields.get("offset", float, 0.0)))


def _variables(fields: Fields, what: str, row: Any, size: int, distinct: bool = True) -> list[int]:
    if not isinstance(row, list):
        raise fields.fault(f"{what} is {brief(row)}, but a list of variables was expected")
    for variable in row:
        if type(variable) is not int or not 0 <= variable < size:
            cause = f"names variable {brief(variable)}, but they run from 0 to {size - 1}"
            raise fields.fault(f"{what} {cause}")
    if distinct and len(set(row)) < len(row):
        raise fields.fault(f"{what} names a variable twice")
    return row


def _objects(fields: Fields, key: str) -> list[Fields]:
    return [
        fields.within(item, f"{key} {n}") for n, item in enumerate(fields.get(key, list, []), 1)
    ]


def _parse_form(fields: Fields, size: int) -> Linear:
    variables = _variables(fields, "the form", fields.get("variables", list), size)
    coefficients = fields.get("coefficients", list)
    if len(coefficients) != len(variables) or not all(map(is_number, coefficients)):
        raise fields.fault("'coefficients' must hold one finite number for each variable")
    return Linear(variables, coefficients, fields.get("target", float))


def _parse_table(fields: Fields, size: int) -> Table:
    variables = _variables(fields, "the table", fields.get("variables", list), size)
    allowed = fields.get("allowed", list)
    if len(variables) > limits.DEGREE or not all(
        type(code) is int and 0 <= code < 1 << len(variables) for code in allowed
    ):
        raise fields.fault(f"'allowed' must hold codes of its {len(variables)} bits")
    return Table(variables, allowed)


def _parse_conflicts(fields: Fields, size: int) -> Array:
    rows = fields.get("conflicts", list, [])
    try:
        pairs = np.array(rows).reshape(len(rows), 2)
        within = pairs.dtype == np.int64 and ((pairs >= 0) & (pairs < size)).all()
        if not rows or (within and (pairs[:, 0] != pairs[:, 1]).all()):
            return pairs.astype(np.int64)
    except ValueError:
        pass
    for number, row in enumerate(rows, 1):
        _variables(fields, f"conflict {number}", row, size)
    raise fields.fault("each conflict must be a pair of variables")


def _parse_constraints(fields: Fields, size: int) -> Constraints:
    one_hot, at_most_one = (
        [
            _variables(fields, f"{key} {n}", row, size)
            for n, row in enumerate(fields.get(key, list, []), 1)
        ]
        for key in ("one_hot", "at_most_one")
    )
    equalities, inequalities = (
        [_parse_form(form, size) for form in _objects(fields, key)]
        for key in ("equalities", "inequalities")
    )
    tables = [_parse_table(table, size) for table in _objects(fields, "tables")]
    conflicts = _parse_conflicts(fields, size)
    return Constraints(one_hot, at_most_one, conflicts, equalities, inequalities, tables)


def part_to_json(part: Part) -> dict[str, Any]:
    rules = part.constraints
    constraints = {
        "one_hot": rules.one_hot,
        "at_most_one": rules.at_most_one,
        "conflicts": rules.conflicts.tolist(),
        "equalities": [form._asdict() for form in rules.equalities],
        "inequalities": [form._asdict() for form in rules.inequalities],
        "tables": [table._asdict() for table in rules.tables],
    }
    optional = {
        "labels": part.labels,
        "constraints": {key: value for key, value in constraints.items() if value},
        "squares": [{"weight": weight, **form._asdict()} for weight, form in part.squares],
        "start": "" if part.start is None else bits_to_text(part.start),
    }
    return {
        "name": part.name,
        "variables": part.variables,
        "offset": part.polynomial.offset,
        "terms": [[coefficient, *variables] for coefficient, variables in part.polynomial],
        **{key: value for key, value in optional.items() if value},
    }


def write_model(model: Model, path: PathLike) -> None:
    parts = [part_to_json(part) for part in model.parts]
    write_output(path, format_document("quasm-model", {"problem": model.problem}, parts))
