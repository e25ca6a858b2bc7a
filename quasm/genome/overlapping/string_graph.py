"""From overlaps to a graph of reads: trim, drop what is contained, and reduce."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, group_by
from quasm.genome.dna import Record, n50
from quasm.genome.graphs.graph import Graph, Link, Segment
from quasm.genome.overlapping.overlaps import Overlaps

DEEP = 6  # from this depth on, a stretch that few other reads share is an artefact
SUPPORT = 2
LONGEST_HANG, LEAST_MATCHED = 1000, 0.75  # an overlap must nearly reach the reads' ends
LEAST_HANG, HANG_FACTOR = 150, 10  # and the more nearly, the better the reads usually do
WEAK = 0.6  # an overlap below this share of the best at its side is taken for a repeat


class StringGraph(NamedTuple):
    graph: Graph
    reads: list[int]  # the read behind each segment
    contained: int
    unrelated: int
    trimmed: int
    depths: Array  # by segment
    shares: Array  # by segment: the share of all reads' bases that it stands for
    parting: float  # the share of overlaps after which both reads go on, but differently
    hangs: list[int]  # by link: the bases that should have matched, and did not


def supported_spans(lengths: Array, overlaps: Overlaps) -> Array:
    """Each read's longest stretch that other reads run through.

    Overlaps are shortened first, so that those that meet at a chimeric join leave a gap there.
    """
    spans = np.column_stack([np.zeros_like(lengths), lengths])
    covered = np.bincount(overlaps.query, overlaps.query_end - overlaps.query_start, len(lengths))
    depths = covered / np.maximum(lengths, 1)
    if not depths.any() or np.median(depths[depths > 0]) < DEEP:
        return spans
    margin = int(min(200, n50(lengths) // 20))
    starts, order = group_by(overlaps.query, len(lengths))
    for read in range(len(lengths)):
        own = order[starts[read] : starts[read + 1]]
        places = np.append(overlaps.query_start[own] + margin, overlaps.query_end[own] - margin)
        by_place = np.argsort(places, kind="stable")
        enough = np.cumsum(np.repeat([1, -1], len(own))[by_place]) >= SUPPORT
        runs = places[by_place][np.flatnonzero(np.diff(enough, prepend=False))].reshape(-1, 2)
        spans[read] = runs[np.diff(runs).argmax()] + (-margin, margin) if len(runs) else 0
    return spans


def _clipped(overlaps: Overlaps, spans: Array) -> Overlaps:
    """In the coordinates of the trimmed reads, with the target's on the query's strand."""
    query, start, end, target, there, beyond, reverse = overlaps
    start, end = start - spans[query, 0], end - spans[query, 0]
    low, high = spans[target].T
    there, beyond = np.where(reverse, (high - beyond, high - there), (there - low, beyond - low))
    sizes = spans[:, 1] - spans[:, 0]
    before = np.maximum(0, -np.minimum(start, there))
    after = np.maximum(0, np.maximum(end - sizes[query], beyond - sizes[target]))
    clipped = Overlaps(
        query, start + before, end - after, target, there + before, beyond - after, reverse
    )
    return clipped.take(
        (clipped.query_end > clipped.query_start) & (clipped.target_end > clipped.target_start)
    )


def string_graph(records: Sequence[Record], overlaps: Overlaps, exact: bool) -> StringGraph:
    lengths = np.array([len(record.sequence) for record in records])
    overlaps = overlaps.both_ways()
    spans = supported_spans(lengths, overlaps.take(np.full(len(overlaps.query), not exact)))
    sizes = spans[:, 1] - spans[:, 0]
    query, start, end, target, there, beyond, reverse = _clipped(overlaps, spans)
    rest, their_rest = sizes[query] - end, sizes[target] - beyond
    left, right, matched = np.minimum(start, there), np.minimum(rest, their_rest), end - start
    long = exact | (matched >= min(500, n50(lengths) / 10))
    hang = np.maximum(left, right)
    usual = np.quantile(hang[long], 0.25) if long.any() else 0
    near = long & (hang <= LONGEST_HANG) & (matched >= LEAST_MATCHED * (matched + left + right))
    proper = near & (hang <= LEAST_HANG + HANG_FACTOR * usual)

    slack = 0 if exact else 20  # ends this close cannot be ordered
    inside = proper & (start <= there + slack) & (rest <= their_rest + slack)
    inside &= (sizes[query] < sizes[target]) | ((sizes[query] == sizes[target]) & (query > target))
    contained = np.isin(np.arange(len(records)), query[inside])
    related = np.isin(np.arange(len(records)), query[proper]) if proper.any() else lengths > 0
    spans[~proper.any() & related] = np.column_stack([0 * lengths, lengths])[
        ~proper.any() & related
    ]
    kept = np.flatnonzero(related & ~contained)
    number = np.full(len(records), -1)
    number[kept] = np.arange(len(kept))

    links: dict[tuple[int, int], Link] = {}
    dovetail = (
        proper
        & (number[query] >= 0)
        & (number[target] >= 0)
        & ((start - there) * (their_rest - rest) > 0)
    )
    columns = (
        number[query],
        number[target],
        reverse,
        start > there,
        beyond - there + left + right,
        matched + left + right,
        left + right,
    )
    hangs = {}
    for a, b, flipped, leads, on_b, on_a, unmatched in np.array(columns).T[dovetail].tolist():
        nodes = (2 * a, 2 * b + flipped) if leads else (2 * a + 1, 2 * b + 1 - flipped)
        key = min(nodes, (nodes[1] ^ 1, nodes[0] ^ 1))
        if key not in links or on_b + on_a > sum(links[key][2:]):
            links[key], hangs[key] = Link(*nodes, on_b, on_a), unmatched
    segments = [
        Segment(records[read].name, high - low, records[read].sequence[low:high])
        for read, (low, high) in zip(kept.tolist(), spans[kept].tolist(), strict=True)
    ]
    trimmed = int((related & (sizes < 0.9 * lengths)).sum())
    graph = Graph(segments, list(links.values()))
    parting = 1 - proper.sum() / long.sum() if long.any() else 0.0
    counts = int(contained.sum()), int((~related).sum()), trimmed
    depths = 1 + np.bincount(query, matched * proper, len(records)) / np.maximum(sizes, 1)
    shares = np.bincount(_holders(query[inside], target[inside], len(records)), sizes * related)
    shares = np.append(shares, np.zeros(len(records)))[kept] / lengths.sum()
    return StringGraph(
        graph, kept.tolist(), *counts, depths[kept], shares, parting, list(hangs.values())
    )


def _holders(inner: Array, outer: Array, reads: int) -> Array:
    """For each read, an uncontained one that it lies in."""
    holders = np.arange(reads)
    holders[inner] = outer
    while (holders[holders] != holders).any():
        holders = holders[holders]
    return holders


def reduced(graph: Graph) -> Graph:
    """Without the links that two others imply, and then without those far weaker than a rival."""
    implied = set()
    for node, ways in enumerate(graph.exits):
        for near in ways:
            for far in graph.exits[near.target]:
                direct = graph.steps.get((node, far.target))
                if direct and direct.overlap < far.overlap:
                    expected = near.overlap + far.overlap - graph.length(near.target)
                    if abs(direct.overlap - expected) <= max(0.1 * graph.length(far.target), 1):
                        implied.add(direct.link)
    best = [
        max((w.overlap for w in ways if w.link not in implied), default=0) for ways in graph.exits
    ]
    kept = [
        link
        for number, link in enumerate(graph.links)
        if number not in implied and link.overlap >= WEAK * min(best[side] for side in link.sides)
    ]
    return Graph(graph.segments, kept)
