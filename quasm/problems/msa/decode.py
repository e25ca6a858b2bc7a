"""Bits to an alignment."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from quasm.arrays import offsets
from quasm.errors import QuasmError
from quasm.genome.dna import Record
from quasm.model.samples import Samples
from quasm.problems.answers import answers


class Alignment(NamedTuple):
    rows: list[Record]
    objective: float  # the sum of the weights of aligned pairs
    guide_objective: float | None  # the published model has no guide
    unsolved: list[str]  # parts that keep the guide's columns


def decode_msa(samples: Samples) -> Alignment:
    problem, unsolved = samples.problem, []
    records, columns = (
        [Record(**record) for record in problem["records"]],
        np.array(problem["columns"]),
    )
    objective, best = problem.get("guide_objective", 0.0), {s.name: s.best for s in samples.parts}
    for name, described, bits in answers(samples):
        if bits is None or (sample := best[name]) is None:
            unsolved.append(name)
            continue
        # A variable places one residue, or a stretch of several sequences.
        for firsts, places in compress(described["items"], bits):
            columns[np.add.outer(firsts, np.arange(np.size(places)))] = places
        objective += described.get("guide_energy", 0.0) - sample.energy
    if problem["paper"] and unsolved:
        raise QuasmError("part alignment has no feasible sample; try higher --penalties")
    used, columns = np.unique(columns, return_inverse=True)  # no column is left all gaps
    rows = []
    for record, first in zip(records, offsets([len(r.sequence) for r in records]), strict=False):
        own, row = columns[first : first + len(record.sequence)], np.full(len(used), "-")
        if (np.diff(own) <= 0).any():
            raise QuasmError(
                f"bits marked feasible put the residues of {record.name!r} out of order"
            )
        row[own] = list(record.sequence)
        rows.append(record._replace(sequence="".join(row)))
    return Alignment(rows, objective, problem.get("guide_objective"), unsolved)
