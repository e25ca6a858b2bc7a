"""The position QUBO of Prado et al. (arXiv:2602.21080), with the first read fixed."""

import logging
from collections.abc import Sequence
from itertools import pairwise, permutations

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part

log = logging.getLogger(__name__)

MOST_READS = 100


def longest_overlap(left: str, right: str) -> int:
    """Eq. 1: the longest suffix of one that is a prefix of the other."""
    start = max(len(left) - len(right), 0)
    while (start := left.find(right[:1], start)) >= 0 and not right.startswith(left[start:]):
        start += 1
    return len(left) - start if start >= 0 else 0


def position_part(
    segments: Sequence[Segment], penalties: tuple[float, float] | None = None
) -> Part:
    """Variable (read - 1) x (N - 1) + position - 1 puts a read at a position. The penalties
    hold each read to one position, and each position to one read."""
    size, advice = len(segments), "leave out --paper"
    limits.require("reads in the published model", size, MOST_READS, advice)
    limits.require(
        "bases in the published model", sum(s.length for s in segments), 2_000_000, advice
    )
    overlaps = np.zeros((size, size))
    for a, b in permutations(range(size), 2):
        overlaps[a, b] = longest_overlap(segments[a].sequence or "", segments[b].sequence or "")
    builder = Builder("order")
    labels = (f"{read.name} at {place}" for read in segments[1:] for place in range(1, size))
    grid = np.array(builder.variables(labels), np.int64).reshape(size - 1, size - 1)
    builder.add_many(-overlaps[0, 1:] if size > 1 else 0, grid[:, :1])
    for here, there in pairwise(grid.T):
        pairs = np.stack(np.meshgrid(here, there, indexing="ij"), axis=-1).reshape(-1, 2)
        builder.add_many(-overlaps[1:, 1:].ravel(), pairs)
    safe = MARGIN * max(overlaps.max(), 1)
    for groups, penalty in zip((grid, grid.T), penalties or (safe, safe), strict=True):
        for group in groups.tolist():
            builder.one_hot(group, penalty)
    return builder.build()


def ordered_reads(segments: list[Segment], bits: Array | None) -> Assembly:
    """Neighbours that do not overlap are not joined."""
    size = len(segments) - 1
    grid = np.zeros((size, size)) if bits is None else bits.reshape(size, size)
    if (grid.sum(axis=0) != 1).any() or (grid.sum(axis=1) != 1).any():
        return Assembly(Graph(segments, []), [Walk([2 * i]) for i in range(size + 1)], ["order"])
    links, walks = [], [Walk([0])]
    for a, b in pairwise([0, *(np.nonzero(grid.T)[1] + 1).tolist()]):
        if overlap := longest_overlap(segments[a].sequence or "", segments[b].sequence or ""):
            links.append(Link(2 * a, 2 * b, overlap, overlap))
        else:
            walks.append(Walk([]))
        walks[-1].nodes.append(2 * b)
    if walks[1:]:
        log.warning("some neighbours do not overlap; --paper needs exact overlaps on one strand")
    return Assembly(Graph(segments, links), walks)
