"""The one-hot column QUBO of Madsen et al. (arXiv:2308.12103), Eq. 13."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from quasm import limits
from quasm.arrays import Array, offsets
from quasm.model.builder import Builder
from quasm.model.part import Part


@dataclass(frozen=True)
class Settings:
    penalties: tuple[float, float, float] = (10, 1, 1)  # one column, one residue, order
    extra_columns: int = 0


def column_part(
    names: Sequence[str], codes: Sequence[Array], scores: Array, settings: Settings
) -> tuple[Part, list[list[int]]]:
    """The part, and the residue and column of each variable."""
    width, firsts = (
        max(map(len, codes)) + settings.extra_columns,
        offsets([len(own) for own in codes]),
    )
    size = width * (int(firsts[-1]) ** 2 / 2 + sum(len(own) ** 2 for own in codes) * width / 4)
    limits.require(
        "terms of the published alignment model", size, limits.TERMS, "leave out --paper"
    )
    builder, grids = Builder("alignment"), []
    for name, own in zip(names, codes, strict=True):
        labels = (
            f"{name}:{i + 1} in {column + 1}" for i in range(len(own)) for column in range(width)
        )
        grids.append(np.array(builder.variables(labels)).reshape(-1, width))
    for (a, left), (b, right) in combinations(zip(codes, grids, strict=True), 2):
        pairs = np.stack(np.broadcast_arrays(left[:, None], right[None]), axis=-1).reshape(-1, 2)
        builder.add_many(-scores[a][:, b].repeat(width), pairs)
    one_column, one_residue, in_order = settings.penalties
    for grid in grids:
        for row in grid.tolist():
            builder.one_hot(row, one_column)
        for column in grid.T.tolist():
            builder.at_most_one(column, one_residue)
        (early, late), (before, after) = np.triu_indices(len(grid), 1), np.triu_indices(width, 1)
        builder.conflicts(
            np.stack([grid[early][:, after], grid[late][:, before]], axis=-1), in_order
        )
    return builder.build(), [
        [residue, column] for residue in range(firsts[-1]) for column in range(width)
    ]
