"""Bits to secondary structures."""

import logging
from typing import Any

from quasm.errors import QuasmError
from quasm.genome.dna import Record
from quasm.model.samples import Samples
from quasm.problems.answers import answers
from quasm.problems.rna.alternatives import Landscape, Pairs, distinct_folds
from quasm.problems.rna.ensemble import CANONICAL, free_energy
from quasm.problems.rna.strand import bases_of
from quasm.problems.rna.structure import Structure
from quasm.progress import listed

log = logging.getLogger(__name__)


def _pairs(helices: list[list[int]]) -> Pairs:
    return frozenset((i + k, j - k) for i, j, length in helices for k in range(length))


def _structure(entry: dict[str, Any], pairs: Pairs) -> Structure:
    record = Record(entry["name"], entry["sequence"], entry["description"])
    if len({base for pair in pairs for base in pair}) < 2 * len(pairs):
        raise QuasmError(f"bits marked feasible give a base of {record.name!r} two partners")
    structure = Structure(record, sorted(pairs))
    if "confidences" in entry:
        known = {(i, j): own for i, j, own in entry["confidences"]}
        structure = structure._replace(confidences=[known.get(p, 1.0) for p in structure.pairs])
    marks, bases = structure.dot_bracket(), bases_of(record.sequence)
    if "[" in marks or any(bases[i] + bases[j] not in CANONICAL or j - i < 4 for i, j in pairs):
        return structure
    return structure._replace(energy=free_energy(bases, marks))


def _structures(
    problem: dict[str, Any], entry: dict[str, Any], folds: list[Pairs], top: int
) -> list[Structure]:
    if top > 1 and "confidences" in entry:
        folds = distinct_folds(Landscape.of(problem, entry), folds, top)
    forced = frozenset((i, j) for i, j in entry.get("forced", ()))
    structures = [_structure(entry, pairs | forced) for pairs in folds]
    partners = structures[0].partners()
    if lone := [str(base + 1) for base in entry.get("paired", ()) if not partners[base]]:
        log.warning(
            f"{entry['name']}: no partner was found for the constrained base {listed(lone)}"
        )
    return structures


def decode_rna(samples: Samples, top: int = 1) -> tuple[list[list[Structure]], list[str]]:
    """Up to `top` distinct structures for each record, best first; and the parts that have no
    feasible sample, whose bases stay unpaired."""
    records, solutions = samples.problem["records"], {part.name: part for part in samples.parts}
    ranked: list[list[tuple[float, Pairs]]] = [[(0.0, frozenset())] for _ in records]

    def combine(record: int, choices: dict[Pairs, float]) -> None:
        options = list(choices.items())[:top]
        both = [(e + more, pairs | added) for e, pairs in ranked[record] for added, more in options]
        ranked[record] = sorted(both, key=lambda option: option[0])[:top]

    for number, record in enumerate(records):
        for helix, cost in zip(record["helices"], record["costs"], strict=True):
            combine(number, {_pairs([helix]): cost, frozenset(): 0.0})
    unsolved = []
    for name, described, bits in answers(samples):
        if bits is None:
            unsolved.append(name)
            continue
        choices: dict[Pairs, float] = {}
        for sample in (sample for sample in solutions[name].samples if sample.feasible):
            chosen = [
                h for h, bit in zip(described["items"], sample.bits, strict=True) if bit == "1"
            ]
            choices.setdefault(_pairs(chosen), sample.energy)
        combine(described["record"], choices)
    structures = [
        _structures(samples.problem, entry, [pairs for _, pairs in best], top)
        for entry, best in zip(records, ranked, strict=True)
    ]
    return structures, unsolved
