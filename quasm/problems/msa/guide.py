"""The guide alignment: progressive, for the greatest sum of pair weights, then refined."""

import numpy as np

from quasm.arrays import Array
from quasm.jit import kernel
from quasm.problems.msa.posteriors import Weights


@kernel
def best_matching(gains: Array) -> tuple[Array, Array]:
    """Needleman-Wunsch with free gaps: the merged column of each row, and of each column."""
    rows, columns = gains.shape
    best = np.zeros((rows + 1, columns + 1))
    for i in range(rows):
        for j in range(columns):
            best[i + 1, j + 1] = max(best[i, j] + gains[i, j], best[i, j + 1], best[i + 1, j])
    of_row, of_column = np.empty(rows, np.int64), np.empty(columns, np.int64)
    i, j, steps = rows, columns, 0
    while i or j:
        both = i > 0 and j > 0 and best[i, j] == best[i - 1, j - 1] + gains[i - 1, j - 1]
        down = both or j == 0 or (i > 0 and best[i, j] == best[i - 1, j])
        steps += 1
        if down:
            i -= 1
            of_row[i] = -steps
        if both or not down:
            j -= 1
            of_column[j] = -steps
    return of_row + steps, of_column + steps


@kernel
def _column_gains(
    weights: Weights, columns: Array, own: Array, others: Array, gains: Array
) -> None:
    for residue in own:
        for i in range(weights.starts[residue], weights.starts[residue + 1]):
            if others[weights.partners[i]]:
                gains[columns[residue], columns[weights.partners[i]]] += weights.values[i]


def _merge(weights: Weights, columns: Array, left: Array, right: Array) -> None:
    """Align two groups of sequences, given as masks, each of which keeps its own alignment."""
    left, right = (np.repeat(mask, np.diff(weights.first_residues)) for mask in (left, right))
    for mask in (left, right):
        columns[mask] = np.unique(columns[mask], return_inverse=True)[1]
    gains = np.zeros((columns[left].max() + 1, columns[right].max() + 1))
    _column_gains(weights, columns, np.flatnonzero(left), right, gains)
    for mask, merged in zip((left, right), best_matching(gains), strict=True):
        columns[mask] = merged[columns[mask]]


def guide_columns(weights: Weights, similarity: Array) -> Array:
    """The column of each residue. Sequences are merged in UPGMA order."""
    columns, size = np.arange(weights.first_residues[-1]), len(similarity)
    columns -= np.repeat(weights.first_residues[:-1], np.diff(weights.first_residues))
    groups, near = np.eye(size, dtype=bool), np.where(np.eye(size), -np.inf, similarity)
    branches = []
    for _ in range(size - 1):
        a, b = np.unravel_index(near.argmax(), near.shape)
        _merge(weights, columns, groups[a], groups[b])
        branches += [groups[a].copy(), groups[b].copy()]
        near[a] = near[:, a] = np.average(near[[a, b]], axis=0, weights=groups[[a, b]].sum(axis=1))
        near[b] = near[:, b] = -np.inf
        groups[a] |= groups[b]
    for branch in branches[:-2]:  # an early merge could not see the later sequences
        _merge(weights, columns, branch, ~branch)
    return columns
