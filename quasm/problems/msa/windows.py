"""Fix the guide's sure columns, and make a part of each window between them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from quasm.arrays import Array, offsets
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part
from quasm.problems.msa.posteriors import Weights

BAND = 2  # columns that a residue may move either way
SURE = 0.5  # the mean probability of a sure column's pairs
WIDEST = 24  # columns: a wider window is cut at its surest
WORTH_TRYING = 0.1  # of a residue's weight were it sure: what a run must stand to gain


def sure_columns(weights: Weights, columns: Array) -> Array:
    size, owners = len(weights.first_residues) - 1, weights.owners
    together = columns[owners] == columns[weights.partners]
    support = np.bincount(columns[owners[together]], weights.values[together], columns.max() + 1)
    sure = support >= SURE * size * (size - 1)
    first = 0
    for column in range(len(sure)):
        if sure[column]:
            first = column
        elif column - first >= WIDEST:
            first = column - int(support[column : column - WIDEST // 2 : -1].argmax())
            sure[first] = True
    return np.asarray(sure)


def column_ranges(weights: Weights, columns: Array, sure: Array) -> tuple[Array, Array]:
    """The first and last column open to each residue."""
    borders = np.concatenate([[-1], np.flatnonzero(sure), [len(sure)]])
    window = np.searchsorted(borders, columns, "right")
    low = np.where(sure[columns], columns, np.maximum(columns - BAND, borders[window - 1] + 1))
    high = np.where(sure[columns], columns, np.minimum(columns + BAND, borders[window] - 1))
    # A sequence's run through a window stays put unless the others, where they are, draw it away.
    owners, shifts = weights.owners, columns[weights.partners] - columns[weights.owners] + BAND
    near = (low[owners] <= columns[weights.partners]) & (columns[weights.partners] <= high[owners])
    cells = owners[near].astype(np.int64) * (2 * BAND + 1) + shifts[near]
    pulls = np.bincount(cells, weights.values[near], len(columns) * (2 * BAND + 1)).reshape(
        len(columns), -1
    )
    sizes = np.diff(weights.first_residues)
    runs = np.repeat(np.arange(len(sizes)), sizes) * len(borders) + window
    idle = np.bincount(runs, pulls.max(axis=1) - pulls[:, BAND])[runs] < WORTH_TRYING * (
        len(sizes) - 1
    )
    low[idle] = high[idle] = columns[idle]
    for a, b in pairwise(weights.first_residues):  # each needs room for its neighbours
        ranks = np.arange(b - a)
        low[a:b] = np.maximum.accumulate(low[a:b] - ranks) + ranks
        high[a:b] = np.minimum.accumulate((high[a:b] - ranks)[::-1])[::-1] + ranks
    return low, high


class Bands:
    """Each residue's open columns, and the weights that decide among them."""

    def __init__(
        self, weights: Weights, columns: Array, low: Array, high: Array, names: list[str]
    ) -> None:
        self.weights, self.columns, self.low, self.high, self.names = (
            weights,
            columns,
            low,
            high,
            names,
        )
        sizes = np.diff(weights.first_residues)
        self.sequence_of = np.repeat(np.arange(len(sizes)), sizes)

    def windows(self, sure: Array) -> Iterator[Array]:
        """The free residues of each window that has any."""
        free = np.flatnonzero(self.low < self.high)
        window = np.cumsum(sure)[self.columns[free]]
        return (free[window == number] for number in np.unique(window))

    def part(self, name: str, free: Array) -> tuple[Part, list[list[int]]]:
        """The part, and the residue and column of each variable."""
        low, high, weights = self.low, self.high, self.weights
        items = [
            [residue, column]
            for residue in free.tolist()
            for column in range(low[residue], high[residue] + 1)
        ]
        builder, first = Builder(name), np.full(len(low), -1)
        first[free] = offsets(high[free] - low[free] + 1)[:-1]
        for residue, column in items:
            sequence = self.sequence_of[residue]
            number = residue - weights.first_residues[sequence] + 1
            builder.variable(f"{self.names[sequence]}:{number} in {column + 1}")
        entries = np.concatenate(
            [np.arange(weights.starts[r], weights.starts[r + 1]) for r in free]
        )
        a, b, values = (
            np.repeat(free, np.diff(weights.starts)[free]),
            weights.partners[entries],
            weights.values[entries],
        )
        meet = (low[a] <= high[b]) & (low[b] <= high[a])
        stakes = np.bincount(a[meet], np.abs(values[meet]), len(low))  # the most that each can gain
        for step in range(2 * BAND + 1):
            column = low[a] + step
            shared = (
                (column <= high[a])
                & (low[b] <= column)
                & (column <= high[b])
                & ((a < b) | (first[b] < 0))
            )
            theirs = np.where(first[b] < 0, -1, first[b] + column - low[b])
            builder.add_many(-values[shared], np.column_stack([first[a] + step, theirs])[shared])
        # Putting a sequence with a residue missing back as it was loses at most that row's stake.
        penalty = MARGIN * max(
            np.bincount(self.sequence_of, stakes).max() * (1 + (values < 0).any()), 0.1
        )
        for residue in free.tolist():
            builder.one_hot(
                range(first[residue], first[residue] + high[residue] - low[residue] + 1), penalty
            )
        disorder = [
            (first[r] + here - low[r], first[r + 1] + there - low[r + 1])
            for r, following in pairwise(free.tolist())
            if following == r + 1 and self.sequence_of[r] == self.sequence_of[following]
            for here in range(low[r], high[r] + 1)
            for there in range(low[r + 1], here + 1)
        ]
        builder.conflicts(np.array(disorder), penalty + MARGIN * stakes.max() + 0.01)
        return builder.build(np.array([self.columns[r] == column for r, column in items])), items
