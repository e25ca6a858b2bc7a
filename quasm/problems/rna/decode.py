"""Bits to secondary structures."""

from quasm.errors import QuasmError
from quasm.genome.dna import Record
from quasm.model.samples import Samples
from quasm.problems.answers import answers
from quasm.problems.rna.ensemble import free_energy
from quasm.problems.rna.structure import Structure

Pairs = frozenset[tuple[int, int]]


def _pairs(helices: list[list[int]]) -> Pairs:
    return frozenset((i + k, j - k) for i, j, length in helices for k in range(length))


def _structure(record: Record, pairs: Pairs) -> Structure:
    if len({base for pair in pairs for base in pair}) < 2 * len(pairs):
        raise QuasmError(f"bits marked feasible give a base of {record.name!r} two partners")
    structure = Structure(record, sorted(pairs))
    marks = structure.dot_bracket()
    return (
        structure
        if "[" in marks
        else structure._replace(energy=free_energy(record.sequence, marks))
    )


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
        [_structure(Record(r["name"], r["sequence"], r["description"]), pairs) for _, pairs in best]
        for r, best in zip(records, ranked, strict=True)
    ]
    return structures, unsolved
