"""Other tools' quadratic models, each as one part: dimod's JSON, qbsolv's, and Pauli lists."""

import re
from itertools import combinations
from typing import Any

import numpy as np

from quasm import limits
from quasm.errors import InputError
from quasm.formats.models.documents import Fields, brief, is_number
from quasm.formats.streams import Source
from quasm.formats.tables import number_in
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial, blocks_of

NAME = "part1"
MOST_SPINS = 16  # in one term, which has 2^n products of bits
Term = tuple[Any, ...]  # a coefficient, then variables


def _part(file: str, size: int, terms: list[Term], name: str = NAME) -> Part:
    limits.require(f"{file}: variables", size, limits.VARIABLES, "split the problem")
    limits.require(f"{file}: terms", len(terms), limits.TERMS, "split the problem")
    return Part(name, Polynomial.from_blocks(size, blocks_of(terms)))


def _of_spins(terms: list[Term], when_set: int) -> list[Term]:
    """`when_set` is the spin of a bit that is 1."""
    return [
        (weight * (-when_set) ** (len(spins) - size) * (2 * when_set) ** size, *bits)
        for weight, *spins in terms
        for size in range(len(spins) + 1)
        for bits in combinations(spins, size)
    ]


def _numbers(document: Fields, key: str) -> list[Any]:
    values: list[Any] = document.get(key, list)
    if (odd := next((value for value in values if not is_number(value)), 0)) != 0:
        raise document.fault(f"{key!r} holds {brief(odd)}, but finite numbers were expected")
    return values


def parse_dimod(document: Fields) -> Part:
    """Bits follow `variable_labels`, or their own numbers if that is what the labels are."""
    if (kind := document.get("type", str)) != "BinaryQuadraticModel":
        raise document.fault(f"is dimod's {kind}, but only a BinaryQuadraticModel can be read")
    labels, linear = document.get("variable_labels", list), _numbers(document, "linear_biases")
    pairs = [_numbers(document, f"quadratic_{key}") for key in ("biases", "head", "tail")]
    if len(labels) != len(linear) or len(set(map(len, pairs))) > 1:
        raise document.fault("its lists of labels, biases, heads and tails differ in length")
    if any(type(at) is not int or not 0 <= at < len(labels) for at in pairs[1] + pairs[2]):
        raise document.fault(f"a head or tail is not one of the {len(labels)} variables")
    places = list(range(len(labels)))
    if all(type(label) is int for label in labels) and sorted(labels) == places:
        places, labels = labels, places
    terms: list[Term] = [(document.get("offset", float, 0.0),), *zip(linear, places, strict=True)]
    terms += [(weight, places[a], places[b]) for weight, a, b in zip(*pairs, strict=True)]
    if (spins := document.get("variable_type", str).upper()) not in ("SPIN", "BINARY"):
        raise document.fault(f"'variable_type' is {spins!r}, but SPIN or BINARY was expected")
    name = document.get("info", dict, {}).get("part")
    terms = _of_spins(terms, 1) if spins == "SPIN" else terms
    part = _part(document.file, len(labels), terms, name if isinstance(name, str) else NAME)
    part.labels = list(map(str, labels))
    return part


def parse_paulis(file: str, rows: list[Any]) -> Part:
    terms, size = list[Term](), None
    for number, row in enumerate(rows, 1):
        label, weight = row if isinstance(row, list) and len(row) == 2 else (None, None)
        if not isinstance(label, str) or label.strip("IZ") or not is_number(weight):
            cause = f"is a JSON list, and item {number}, {brief(row)}, is no Pauli term of I and Z"
            raise InputError(file, cause)
        if len(label) != (size := len(label) if size is None else size):
            raise InputError(file, f"term {number} has {len(label)} qubits, and the first {size}")
        limits.require(f"{file}: Zs in a term", label.count("Z"), MOST_SPINS, "give it as bits")
        terms.append((weight, *(size - found.end() for found in re.finditer("Z", label))))
    if size is None:
        raise InputError(file, "is an empty JSON list, but a model was expected")
    products = sum(2 ** (len(term) - 1) for term in terms)
    limits.require(f"{file}: terms", products, limits.TERMS, "split the problem")
    return _part(file, size, _of_spins(terms, -1))


def parse_qubo(source: Source) -> Part:
    """qbsolv's rows of two variables and a weight; without its `p` line, they are dimod's COO."""
    terms, header, spins, offset = list[Term](), list[int](), False, 0.0
    for number, line in source.lines():
        words = re.split(r"\s*[;\t]\s*|\s+|," if len(line.split()) < 3 else r",?\s+", line.strip())
        if not line.strip(" \t,;") or words[0][:1] in ("c", "C", "#"):
            spins |= bool(re.search(r"vartype\s*=\s*SPIN", line))
            if len(words) == 3 and words[1] == "offset" and is_number(number_in(words[2])):
                offset = number_in(words[2]) or 0.0
        elif found := re.fullmatch(r"(?i)\s*p\s+qubo\s+\S+((?:\s+\d{1,9}){3})\s*", line):
            if header or terms:
                raise InputError(source.name, "a second model starts here", number)
            header = list(map(int, found[1].split()))
        elif len(words) != 3 or not all(re.fullmatch(r"[0-9]{1,9}", own) for own in words[:2]):
            cause = f"expected two variables' numbers and a weight, not {line[:40]!r}"
            raise InputError(source.name, cause, number)
        elif not is_number(weight := number_in(words[2])):
            raise InputError(source.name, f"the weight {words[2][:20]!r} is no number", number)
        elif header and max(map(int, words[:2])) >= header[0]:
            cause = f"the p line allows variables 0 to {header[0] - 1}"
            raise InputError(source.name, cause, number)
        else:
            terms.append((weight, *dict.fromkeys(map(int, words[:2]))))
    if header and len(terms) != sum(header[1:]):
        cause = f"has {len(terms):,} rows, but its p line promises {sum(header[1:]):,}"
        raise InputError(
            source.name, cause + "; was it cut short?" * (len(terms) < sum(header[1:]))
        )
    size = header[0] if header else 1 + int(np.max([max(term[1:]) for term in terms], initial=0))
    return _part(source.name, size, [(offset,), *(_of_spins(terms, 1) if spins else terms)])
