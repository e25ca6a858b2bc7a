"""Several guide alignments as variables: where each stretch of a group of sequences goes.

The guides' columns are first merged into one frame. A stretch takes its place there from any
guide, so the solver can put together an alignment that no guide has.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array, connected_labels, group_by, offsets
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part
from quasm.problems.msa.guide import best_matching

MOST_STRETCHES = 40  # that meet in one column; the smaller keep the first guide's place


class Placed(NamedTuple):
    """Residues in columns, each on behalf of a variable. Variable 0 is all that is fixed."""

    variables: Array
    residues: Array
    columns: Array


# The weight of the pairs that each two variables align, as a symmetric sparse matrix.
Couplings = Callable[[Placed], Any]


class Stretch(NamedTuple):
    firsts: list[int]  # its first residue in each sequence of the group
    places: Array  # a row of columns for each option; the first is the first guide's


def in_one_frame(guides: Sequence[Array]) -> Array:
    """By guide, each residue's column."""
    places = np.array(guides[:1])
    for guide in guides[1:]:
        size = places.max() + 1, guide.max() + 1
        shared = np.bincount((places * size[1] + guide).ravel(), minlength=size[0] * size[1])
        of_frame, of_guide = best_matching(shared.reshape(size).astype(float))
        places = np.vstack([of_frame[places], of_guide[guide]])
    return places


def stretches_of(places: Array, first_residues: Array) -> list[Stretch]:
    """Cut wherever any option may follow any other. Sequences with the same options are a group."""
    apart = np.append(True, places.max(axis=0)[:-1] < places.min(axis=0)[1:])
    apart[first_residues[:-1]] = True
    free = (places != places[0]).any(axis=0)
    cuts = np.append(np.flatnonzero(apart), len(free))
    groups: dict[bytes, Stretch] = {}
    for a, b in ((a, b) for a, b in pairwise(cuts.tolist()) if free[a] or b - a > 1):
        if (key := places[:, a:b].tobytes()) not in groups:
            groups[key] = Stretch(
                [], np.array(list(dict.fromkeys(map(tuple, places[:, a:b].tolist()))))
            )
        groups[key].firsts.append(a)
    crowd, kept = np.zeros(places.max() + 1, np.int64), []
    for own in sorted(groups.values(), key=lambda own: -len(own.firsts)):
        if len(own.places) > 1 and crowd[own.places].max() < MOST_STRETCHES:
            crowd[own.places] += 1
            kept.append(own)
    return sorted(kept, key=lambda own: (own.places[0, 0], own.firsts[0]))


def _placed(stretches: list[Stretch], columns: Array) -> Placed:
    fixed, blocks = np.ones(len(columns), bool), list[Array]()
    for firsts, places in stretches:
        residues = np.add.outer(firsts, np.arange(places.shape[1])).ravel()
        fixed[residues] = False
        for row in places:
            number = np.full(len(residues), len(blocks) + 1)
            blocks.append(np.array([number, residues, np.tile(row, len(firsts))]))
    rest = np.flatnonzero(fixed)
    return Placed(*np.hstack([np.array([0 * rest, rest, columns[rest]]), *blocks]))


def choice_parts(
    stretches: list[Stretch], columns: Array, couplings: Couplings, label: Callable[[int], str]
) -> Iterator[tuple[Part, list[list[list[int]]]]]:
    """Each part, with the first residues and the columns of each variable."""
    sizes = [len(own.places) for own in stretches]
    starts, owner = offsets(sizes), np.repeat(np.arange(len(sizes)), sizes)
    table = couplings(_placed(stretches, columns)).tocsr()
    gains = table[[0]].toarray()[0, 1:] + table.diagonal()[1:] / 2
    table = table[1:, 1:].tocoo()
    a, b, values = (
        own[owner[table.row] < owner[table.col]] for own in (table.row, table.col, table.data)
    )
    labels = connected_labels(len(sizes), owner[a], owner[b])
    stakes = gains + np.bincount(np.append(a, b), np.append(values, values), len(owner))
    (firsts, order), (pairs, by_pair) = (
        group_by(own, len(sizes)) for own in (labels, labels[owner[a]])
    )
    for number, own in enumerate(np.unique(labels).tolist(), 1):
        builder, items, groups = Builder(f"window{number}"), [], []
        for member in order[firsts[own] : firsts[own + 1]].tolist():
            residues, places = stretches[member]
            name = label(residues[0]) + f" and {len(residues) - 1} more" * (len(residues) > 1)
            options = builder.variables(f"{name}, place {k + 1}" for k in range(len(places)))
            groups.append(np.arange(starts[member], starts[member + 1]))
            builder.one_hot(options, MARGIN * max(stakes[groups[-1]].max(), 0.1))
            items += [[residues, row] for row in places.tolist()]
        variables, chosen = np.concatenate(groups), by_pair[pairs[own] : pairs[own + 1]]
        builder.add_many(-gains[variables], np.arange(len(variables))[:, None])
        builder.add_many(
            -values[chosen], np.searchsorted(variables, np.column_stack([a, b])[chosen])
        )
        yield builder.build(np.isin(variables, starts)), items
