"""Choose compatible items for the most gain: helices of an RNA, or joins between contigs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array, connected_labels, group_by
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part


class Packing(NamedTuple):
    settled: list[int]  # items with no rival, which are simply taken
    groups: list[tuple[list[int], Array]]  # items that compete, with their conflicts by place


def split_packing(size: int, conflicts: Array, ties: Array | None = None) -> Packing:
    """`ties` are further pairs of items that must be decided together."""
    pairs = conflicts if ties is None else np.concatenate([conflicts, ties])
    labels = connected_labels(size, *pairs.T)
    starts, order = group_by(labels, size)
    pair_starts, pair_order = group_by(labels[conflicts[:, 0]], size)
    place = np.empty(size, np.int64)
    place[order] = np.arange(size) - starts[labels[order]]
    contested = np.isin(np.arange(size), pairs)
    groups = [
        (
            order[starts[label] : starts[label + 1]].tolist(),
            place[conflicts[pair_order[pair_starts[label] : pair_starts[label + 1]]]],
        )
        for label in np.unique(labels[contested]).tolist()
    ]
    return Packing(np.flatnonzero(~contested).tolist(), groups)


def packing_part(name: str, labels: Sequence[str], costs: Array, conflicts: Array) -> Part:
    """Costs are negative. A conflict costs just more than the lesser of its two items gains."""
    builder = Builder(name)
    builder.add_many(costs, np.array(builder.variables(labels))[:, None])
    builder.conflicts(conflicts, -MARGIN * costs[conflicts].max(axis=1))
    return builder.build()


def describe(items: list[Any]) -> dict[str, Any]:
    """A part's entry in the problem: what each of its bits stands for."""
    return {"variables": len(items), "items": items}
