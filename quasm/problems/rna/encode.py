"""RNA sequences to a model."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.errors import OptionError
from quasm.genome.dna import Record
from quasm.model.part import Model, Part
from quasm.problems.packing import describe, packing_part, split_packing
from quasm.problems.rna.ensemble import all_pair_probabilities, longest_span
from quasm.problems.rna.helices import (
    NO_HELICES,
    Helices,
    PairCosts,
    Pairing,
    conflicting,
    worthwhile_helices,
)
from quasm.problems.rna.quartets import Constants, quartet_part
from quasm.progress import track

log = logging.getLogger(__name__)

# kcal/mol for each pair: a charge, less a reward times its probability among nested structures.
CHARGE, REWARD = 1.2, 2.0
KNOT_CHARGE, KNOT_REWARD = 0.85, 1.2
# That ensemble holds no knot, so the knot model leans on it only as far as it must: chance
# helices multiply with length. Its weight grows from 0 to 1 between these lengths.
KNOT_LENGTHS = (60, 150)
Folded = tuple[list[tuple[Part, Helices]], Helices]  # parts, and the settled helices


def _pair_costs(length: int, probabilities: Array, pseudoknots: bool) -> PairCosts:
    keys = np.append(probabilities[:, 0] * length + probabilities[:, 1], length**2).astype(np.int64)
    trust = float(np.interp(length, KNOT_LENGTHS, (0, 1)))
    charge, reward = (trust * KNOT_CHARGE, trust * KNOT_REWARD) if pseudoknots else (CHARGE, REWARD)
    return PairCosts(length, keys, np.append(probabilities[:, 2], 0), charge, reward)


def _by_helices(name: str, sequence: str, probabilities: Array, pseudoknots: bool) -> Folded:
    costs = _pair_costs(len(sequence), probabilities, pseudoknots)
    helices = worthwhile_helices(Pairing(sequence), longest_span(len(sequence)), costs)
    settled, groups = split_packing(len(helices.costs), conflicting(helices, pseudoknots))
    parts = []
    for number, (members, conflicts) in enumerate(groups, 1):
        own = helices.take(members)
        parts.append((packing_part(f"{name}/{number}", own.labels(), own.costs, conflicts), own))
    return parts, helices.take(settled)


def _distinct_names(records: Sequence[Record]) -> Iterator[str]:
    uses = Counter(record.name for record in records)
    for number, record in enumerate(records, 1):
        yield (
            record.name
            if record.name and uses[record.name] == 1
            else f"{record.name} #{number}".strip()
        )


def encode_rna(
    records: Sequence[Record],
    pseudoknots: bool = False,
    paper: bool = False,
    model: str | None = None,
    constants: Constants | None = None,
) -> Model:
    """`model` is "helices", the default, or "quartets", which unlike the paper's may branch.
    `constants` are those of the quartets."""
    if paper and (pseudoknots or model == "helices"):
        raise OptionError("the published model has no knots or helices; try --model quartets")
    sequences = [record.sequence.upper().replace("T", "U") for record in records]
    longest = max(map(len, sequences), default=0)
    limits.require("bases in an RNA", longest, limits.RNA_LENGTH, "fold it in pieces")
    named = list(zip(_distinct_names(records), sequences, strict=True))
    folds: list[Folded]
    if paper or model == "quartets":
        folds = [
            ([quartet_part(*pair, not paper, pseudoknots, constants)], NO_HELICES) for pair in named
        ]
    else:
        ensembles = track(all_pair_probabilities(sequences), "records", len(records))
        folds = [
            _by_helices(*pair, p, pseudoknots) for pair, p in zip(named, ensembles, strict=True)
        ]
        unrivalled = sum(len(settled.costs) for _, settled in folds)
        log.info(f"presolve settled {unrivalled:,} helices with no rival")
    problem: dict[str, Any] = {"kind": "rna", "paper": paper, "records": [], "parts": {}}
    for number, (record, sequence, (parts, settled)) in enumerate(
        zip(records, sequences, folds, strict=True)
    ):
        sure = {"helices": settled.rows(), "costs": settled.costs.tolist()}
        problem["records"].append(record._asdict() | {"sequence": sequence} | sure)
        for part, helices in parts:
            problem["parts"][part.name] = describe(helices.rows()) | {"record": number}
    return Model([part for parts, _ in folds for part, _ in parts], problem)
