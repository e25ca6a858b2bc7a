"""The published encodings, which say where a walk is at each step.

Cudby et al. (arXiv:2508.08200) give each step one-hot variables; Cudby and Strelchuk
(arXiv:2604.06106) give it a binary number.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.model.builder import MARGIN, Builder, sum_of
from quasm.model.part import Part

ADVICE = "use --encoding flow, without --paper"


@dataclass
class Strand:
    """One walk, or one pass of a walk through a tangle.

    A *state* is 2 x the segment's place in the tangle + its strand, and one more state, if the
    costs have room for it, says that the walk has ended. An infinite cost forbids.
    """

    steps: int
    first: Array  # cost by state
    onward: Array  # cost by state and next state
    last: Array
    entry: int | None = None  # the fixed nodes before and after
    exit: int | None = None
    start: list[int] | None = None  # a feasible state for each step


@dataclass
class Positions:
    segments: list[int]
    node_names: list[str]  # by state
    copies: list[float]
    weights: list[float]
    strands: list[Strand]

    @property
    def states(self) -> int:
        return len(self.strands[0].first)

    @property
    def steps(self) -> int:
        return sum(strand.steps for strand in self.strands)

    def safe_penalty(self) -> float:
        """More than the start costs; no assignment costs less than nothing."""
        visits, total = np.zeros(len(self.segments) + 1), 0.0
        for strand in self.strands:
            states = np.array(strand.start)
            np.add.at(visits, states >> 1, 1)
            total += strand.first[states[0]] + strand.last[states[-1]]
            total += strand.onward[states[:-1], states[1:]].sum()
        total += np.dot(self.weights, (visits[:-1] - self.copies) ** 2)
        return MARGIN * max(total, float(np.median(self.weights or [0])), 1.0)

    def describe(self, variables: int) -> dict[str, Any]:
        strands = [[strand.steps, strand.entry, strand.exit] for strand in self.strands]
        return {"variables": variables, "segments": self.segments, "strands": strands}


def check_size(encoding: str, segments: int, steps: int) -> None:
    states = 2 * segments + 1
    if encoding == "onehot":
        terms = steps * 1.5 * states**2 + segments * 2 * steps**2
    else:
        codes = 2 ** (states - 1).bit_length()
        terms = steps * codes**2 + steps**2 / 2 * (codes / 2) ** 2
    what = f"terms of the {encoding} encoding of {segments:,} segments and {steps:,} steps"
    limits.require(what, terms, limits.TERMS, ADVICE)


def _finite(costs: Array) -> Array:
    return np.where(np.isfinite(costs), costs, 0.0)


def one_hot_part(name: str, walk: Positions, step_penalty: float, link_penalty: float) -> Part:
    builder, grids = Builder(name), []
    for number, strand in enumerate(walk.strands, 1):
        steps = (f"walk {number} step {step + 1}" for step in range(strand.steps))
        grid = np.array(
            [builder.variables(f"{s}: {node}" for node in walk.node_names) for s in steps]
        )
        grids.append(grid)
        for row in grid.tolist():
            builder.one_hot(row, step_penalty)
        for row, costs in ((grid[0], strand.first), (grid[-1], strand.last)):
            builder.add_many(_finite(costs), row[:, None])
            if barred := row[np.isinf(costs)].tolist():
                builder.equality(sum_of(barred, 0), link_penalty)
        for here, there in pairwise(grid):
            pairs = np.stack(np.meshgrid(here, there, indexing="ij"), axis=-1)
            builder.conflicts(pairs[np.isinf(strand.onward)], link_penalty)
            paid = _finite(strand.onward) > 0
            builder.add_many(strand.onward[paid], pairs[paid])
    grid = np.concatenate(grids)
    for place, (copies, weight) in enumerate(zip(walk.copies, walk.weights, strict=True)):
        builder.add_square(
            weight, sum_of(grid[:, 2 * place : 2 * place + 2].ravel().tolist(), copies)
        )
    states = [state for strand in walk.strands for state in strand.start or []]
    return builder.build(np.eye(walk.states)[states].ravel() if states else None)


def code_width(states: int) -> int:
    return max(1, (states - 1).bit_length())


def binary_part(name: str, walk: Positions, penalty: float) -> Part:
    builder, width = Builder(name), code_width(walk.states)
    unused = (0, 2**width - walk.states)
    steps: list[list[int]] = []

    def add_costs(variables: list[int], costs: Array) -> None:
        builder.add_table(variables, _finite(costs))
        if np.isinf(costs).any():
            builder.table(variables, np.isfinite(costs), penalty)

    for number, strand in enumerate(walk.strands, 1):
        labels = (f"walk {number} step {step + 1}" for step in range(strand.steps))
        own = [builder.variables(f"{label} bit {bit}" for bit in range(width)) for label in labels]
        # The pairs forbid unused codes already, unless there is a single step.
        spare = np.inf if strand.steps == 1 else 0.0
        add_costs(own[0], np.pad(strand.first, unused, constant_values=spare))
        add_costs(own[-1], np.pad(strand.last, unused))
        for here, there in pairwise(own):
            add_costs(here + there, np.pad(strand.onward, unused, constant_values=np.inf).T.ravel())
        steps += own
    # The lowest bit is the strand, which a visit does not depend on.
    room = (0, 2 ** (width - 1) - len(walk.segments))
    weights, copies = np.pad(np.array(walk.weights, float), room), np.pad(walk.copies, room)
    builder.add(float(weights @ copies**2))
    for step in steps:
        builder.add_table(step[1:], weights * (1 - 2 * copies))
    for here, there in combinations(steps, 2):
        builder.add_table(here[1:] + there[1:], np.diag(2 * weights).ravel())
    states = np.array([state for strand in walk.strands for state in strand.start or []])
    return builder.build((states[:, None] >> np.arange(width) & 1).ravel() if len(states) else None)


def read_positions(encoding: str, described: dict[str, Any], bits: Array) -> list[list[int]] | None:
    """Each strand's nodes, its entry and exit included; None if the bits spell no walk."""
    segments, strands = described["segments"], described["strands"]
    rows = bits.reshape(sum(steps for steps, _, _ in strands), -1).astype(np.int64)
    if encoding == "onehot" and (rows.sum(axis=1) != 1).any():
        return None
    states = rows.argmax(axis=1) if encoding == "onehot" else rows @ (1 << np.arange(rows.shape[1]))
    walks, at = [], 0
    for steps, entry, leave in strands:
        own = [state for state in states[at : at + steps].tolist() if state < 2 * len(segments)]
        nodes = [entry, *(2 * segments[state >> 1] + state % 2 for state in own), leave]
        walks.append([node for node in nodes if node is not None])
        at += steps
    return walks
