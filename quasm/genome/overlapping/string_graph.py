"""From overlaps to a graph of reads: trim, drop what is contained, and reduce."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, group_by
from quasm.genome.dna import Record, n50
from quasm.genome.graphs.graph import Graph, Link, Segment
from quasm.genome.overlapping.overlaps import AMPLICON, Overlaps

DEEP = 6  # from this depth on, a stretch that few other reads share is an artefact
SUPPORT = 2
LONGEST_HANG, LEAST_MATCHED = 1000, 0.75  # an overlap must nearly reach the reads' ends
LEAST_HANG, HANG_FACTOR = 150, 10  # and the more nearly, the better the reads usually do
TWIN = 0.95  # of its length: a read that stands for the amplicon that holds it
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


class _Judged(NamedTuple):
    """Overlaps of the trimmed reads, with the bases that each read has before and after them."""

    hits: Overlaps
    rest: Array
    their_rest: Array
    unmatched: Array  # at its ends, where both reads go on
    proper: Array
    parting: float


def _judged(hits: Overlaps, sizes: Array, usual_size: int, exact: bool) -> _Judged:
    rest, their_rest = sizes[hits.query] - hits.query_end, sizes[hits.target] - hits.target_end
    left, right = np.minimum(hits.query_start, hits.target_start), np.minimum(rest, their_rest)
    matched, hang = hits.query_end - hits.query_start, np.maximum(left, right)
    long = exact | (matched >= min(500, usual_size / 10))
    usual = np.quantile(hang[long], 0.25) if long.any() else 0
    proper = long & (hang <= min(LEAST_HANG + HANG_FACTOR * usual, LONGEST_HANG))
    proper &= matched >= LEAST_MATCHED * (matched + left + right)
    parting = 1 - proper.sum() / long.sum() if long.any() else 0.0
    return _Judged(hits, rest, their_rest, left + right, proper, parting)


def _holders(inside: Overlaps, reads: int) -> Array:
    """For each read, an uncontained one that it lies in: twice its number, plus the strand."""
    holders = 2 * np.arange(reads)
    holders[inside.query] = 2 * inside.target + inside.reverse
    while (holders[holders >> 1] >> 1 != holders >> 1).any():
        holders = holders[holders >> 1] ^ (holders & 1)
    return holders


def _links(judged: _Judged, nodes: Array) -> dict[Link, int]:
    """The longest dovetail of each pair of ends, with its unmatched bases. `nodes` are by read."""
    (query, start, end, target, there, beyond, reverse), rest, their_rest, unmatched = judged[:4]
    a, b = nodes[query], nodes[target] ^ reverse
    dovetail = (start - there) * (their_rest - rest) > 0
    dovetail &= judged.proper & (a >= 0) & (b >= 0) & (a >> 1 != b >> 1)
    turned = start < there
    columns = a ^ turned, b ^ turned, beyond - there + unmatched, end - start + unmatched, unmatched
    longest: dict[tuple[int, int], tuple[Link, int]] = {}
    for source, sink, on_sink, on_source, hang in np.array(columns).T[dovetail].tolist():
        key = min((source, sink), (sink ^ 1, source ^ 1))
        if key not in longest or on_sink + on_source > sum(longest[key][0][2:]):
            longest[key] = Link(source, sink, on_sink, on_source), hang
    return dict(longest.values())


def string_graph(records: Sequence[Record], overlaps: Overlaps, exact: bool) -> StringGraph:
    lengths, reads = np.array([len(record.sequence) for record in records]), np.arange(len(records))
    overlaps = overlaps.both_ways()
    spans = supported_spans(lengths, overlaps.take(np.full(len(overlaps.query), not exact)))
    sizes = spans[:, 1] - spans[:, 0]
    judged = _judged(_clipped(overlaps, spans), sizes, n50(lengths), exact)
    (query, start, end, target, there, _, _), proper = judged.hits, judged.proper
    if not proper.any():
        spans = np.column_stack([0 * lengths, lengths])

    slack = 0 if exact else 20  # ends this close cannot be ordered
    inside = proper & (start <= there + slack) & (judged.rest <= judged.their_rest + slack)
    inside &= (sizes[query] < sizes[target]) | ((sizes[query] == sizes[target]) & (query > target))
    holders = _holders(judged.hits.take(inside), len(records))
    contained = holders >> 1 != reads
    related = np.isin(reads, query[proper]) if proper.any() else lengths > 0
    kept = np.flatnonzero(related & ~contained)
    nodes = np.full(len(records), -2)
    nodes[kept] = 2 * np.arange(len(kept))
    # Two noisy amplicons overlap by so little that any one pair of their reads may miss it.
    whole = sizes[holders >> 1]
    twins = contained & (sizes >= TWIN * whole) & (whole < AMPLICON) & (not exact)
    nodes[twins] = (nodes[holders >> 1] ^ (holders & 1))[twins]

    links = _links(judged, nodes)
    segments = [
        Segment(records[read].name, high - low, records[read].sequence[low:high])
        for read, (low, high) in zip(kept.tolist(), spans[kept].tolist(), strict=True)
    ]
    covered = np.bincount(query, (end - start) * proper, len(records))
    return StringGraph(
        Graph(segments, list(links)),
        kept.tolist(),
        contained=int(contained.sum()),
        unrelated=int((~related).sum()),
        trimmed=int((related & (sizes < 0.9 * lengths)).sum()),
        depths=(1 + covered / np.maximum(sizes, 1))[kept],
        shares=np.bincount(holders >> 1, sizes * related, len(records))[kept] / lengths.sum(),
        parting=judged.parting,
        hangs=list(links.values()),
    )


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
