"""The blocks of a divide-and-conquer state, and the three circuits of Fang et al. for each."""

from itertools import pairwise
from math import pi
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.backends.circuit import CX, CZ, RX, RY, RZ, Blocks, Gates
from quasm.model.constraints import disjoint
from quasm.model.part import Part

LOOSE_BLOCK = 6  # variables in no group go this many to a block of a hardware-efficient ansatz
FIXED = -1
Row = tuple[int, int, int, float, int]  # kind, qubits, a fixed angle, and the parameter added to it


def inspired(size: int) -> list[Row]:
    """Figure 10: any superposition of the states with at most one 1."""
    rows = [(RX, 0, 0, 0.0, 0)]
    for a, b in pairwise(range(size)):
        rows += [(RY, b, b, 0.0, b), (CZ, a, b, 0.0, FIXED), (RY, b, b, pi, b)]
    return rows + [(CX, b - 1, b, 0.0, FIXED) for b in range(size - 1, 0, -1)]


def hardware_efficient(size: int, layers: int, entangled: bool) -> list[Row]:
    rows = []
    for layer in range(layers):
        for turn, kind in enumerate((RY, RZ)):
            rows += [(kind, q, q, 0.0, (2 * layer + turn) * size + q) for q in range(size)]
        rows += [(CZ, a, b, 0.0, FIXED) for a, b in pairwise(range(size * entangled))]
    return rows


def choose_blocks(part: Part, widest: int, one_at_most: bool) -> list[list[int]]:
    """The model's groups, then cliques of its conflicts, then the rest."""
    rules = part.constraints
    groups = disjoint(rules.one_hot + rules.at_most_one)
    loose = set(range(part.variables)).difference(*groups)
    rivals: dict[int, set[int]] = {}
    for a, b in rules.conflicts.tolist() if loose else ():
        rivals.setdefault(a, set()).add(b)
        rivals.setdefault(b, set()).add(a)
    for first in sorted(rivals):
        clique, candidates = [first], rivals[first] & loose if first in loose else set()
        while candidates and len(clique) < min(widest, LOOSE_BLOCK):
            clique.append(min(candidates))
            candidates &= rivals[clique[-1]]
        if clique[1:]:
            groups.append(clique)
            loose -= set(clique)
    size, rest = 1 if one_at_most else min(widest, LOOSE_BLOCK), sorted(loose)
    groups += [rest[i : i + size] for i in range(0, len(rest), size)]
    return [group[i : i + widest] for group in groups for i in range(0, len(group), widest)]


class Ansatz(NamedTuple):
    variables: list[list[int]]  # by block
    blocks: Blocks  # with the fixed angles
    parameter_of: Array  # by gate
    block_of: Array  # by parameter

    def at(self, parameters: Array) -> Blocks:
        gates = self.blocks.gates
        return self.blocks._replace(
            gates=gates.at(gates.angles + np.append(parameters, 0)[self.parameter_of])
        )

    def by_parameter(self, by_gate: Array) -> Array:
        return np.bincount(self.parameter_of + 1, by_gate)[1:]


def build_ansatz(name: str, variables: list[list[int]], layers: int) -> Ansatz:
    sizes = [len(block) for block in variables]
    circuits = [
        inspired(n) if name == "inspired" else hardware_efficient(n, layers, name == "hea1")
        for n in sizes
    ]
    counts = [1 + max(row[4] for row in rows) for rows in circuits]
    parameter_of = [
        FIXED if row[4] == FIXED else first + row[4]
        for rows, first in zip(circuits, offsets(counts).tolist(), strict=False)
        for row in rows
    ]
    gates = Gates.of([row[:4] for rows in circuits for row in rows])
    blocks = Blocks(sizes, offsets([len(rows) for rows in circuits]), gates)
    return Ansatz(
        variables, blocks, np.array(parameter_of), np.repeat(np.arange(len(sizes)), counts)
    )
