"""A short-read graph and long reads to a model."""

import logging
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.genome.graphs.graph import Graph, GraphAlignment
from quasm.genome.overlapping.read_threading import (
    Crossing,
    best_path,
    crossings_of_alignments,
    crossings_of_reads,
)
from quasm.model.builder import MARGIN, Builder, linear_form
from quasm.model.part import Model, Part
from quasm.problems.hybrid.bridges import (
    Bridge,
    find_anchors,
    graph_bridges,
    read_bridges,
    repeated_anchors,
)
from quasm.problems.hybrid.published import Weights, published_part
from quasm.problems.packing import describe, split_packing

log = logging.getLogger(__name__)

DEPTH_WEIGHT = 1 / 5000  # reads' worth, for each base of a repeat that is one copy off


def _crossings(
    graph: Graph, anchors: list[int], reads: Sequence[str], alignments: Sequence[GraphAlignment]
) -> list[Crossing]:
    found = list(crossings_of_alignments(set(anchors), alignments))
    return found + (crossings_of_reads(graph, anchors, reads) if reads else [])


def _bridge_part(
    name: str, graph: Graph, bridges: list[Bridge], conflicts: Array, wanted: Array
) -> Part:
    """Reads reward a bridge. Each repeat costs the square of the copies that it has `wanted`
    beyond those the bridges spell; its weight is small, so that depth alone joins nothing."""
    builder, uses = Builder(name), dict[int, Counter[int]]()
    for bridge in bridges:
        bit = builder.variable(">".join(map(graph.node_name, bridge.nodes)))
        builder.add(-bridge.support, bit)
        for node in bridge.path:
            uses.setdefault(node >> 1, Counter())[bit] += 1
    for segment, counts in uses.items():
        if segment < len(wanted):
            weight = (
                DEPTH_WEIGHT * min(graph.length(2 * segment), 1000) / max(wanted[segment], 1) ** 2
            )
            builder.add_square(weight, linear_form(dict(counts), float(wanted[segment])))
    # Leaving a bridge out loses its reads and what its depth explained, and no more.
    losses = np.array([bridge.support for bridge in bridges]) + builder.square_gains()
    builder.conflicts(conflicts, MARGIN * losses[conflicts].min(axis=1))
    return builder.build()


def encode_hybrid(
    graph: Graph,
    copies: Array,
    reads: Sequence[str] = (),
    alignments: Sequence[GraphAlignment] = (),
    paper: Weights | None = None,
) -> Model:
    """Long reads come as sequences, or as alignments to the graph. `paper` selects that model."""
    anchors = find_anchors(graph, copies)
    crossings = _crossings(graph, anchors, reads, alignments)
    if repeated := repeated_anchors(crossings):
        anchors = [segment for segment in anchors if segment not in repeated]
        crossings = _crossings(graph, anchors, reads, alignments)
    problem: dict[str, Any] = {"kind": "hybrid", "paper": paper is not None}
    if paper:
        threaded = ((c, best_path(graph, set(anchors), c)) for c in crossings if c.path is None)
        paths = [[c.source, *path, c.target] for c, path in threaded if path is not None]
        part, described = published_part(
            graph, copies, paths + [a.nodes for a in alignments], paper
        )
        return Model([part], problem | {"parts": {part.name: described}, "graph": graph.to_json()})
    if not crossings and len(anchors) > 1:
        log.warning("no long read joins two single-copy unitigs; are they from this sample?")
    grown, bridges = read_bridges(graph, set(anchors), crossings)
    bridged = {side for crossing in crossings for side in (crossing.source, crossing.target ^ 1)}
    bridges += [
        b for b in graph_bridges(graph, set(anchors), copies) if bridged.isdisjoint(b.sides)
    ]
    bridges = [bridge for bridge in bridges if len(set(bridge.sides)) == 2]
    at_side: dict[int, list[int]] = {}
    for number, bridge in enumerate(bridges):
        for side in bridge.sides:
            at_side.setdefault(side, []).append(number)
    rivals = sorted({pair for own in at_side.values() for pair in combinations(own, 2)})
    through: dict[int, list[int]] = {}
    for number in sorted({number for pair in rivals for number in pair}):
        for segment in {node >> 1 for node in bridges[number].path}:
            through.setdefault(segment, []).append(number)
    ties = [pair for own in through.values() for pair in pairwise(own)]
    settled, groups = split_packing(
        len(bridges), *(np.array(p, np.int64).reshape(-1, 2) for p in (rivals, ties))
    )
    log.info(
        f"{len(anchors):,} of {len(graph.segments):,} unitigs are single-copy;"
        f" presolve settled {len(settled):,} joins"
    )
    spelled = np.bincount(
        [node >> 1 for b in settled for node in bridges[b].path], minlength=len(copies)
    )
    parts, entries = [], {}
    for number, (members, conflicts) in enumerate(groups, 1):
        own = [bridges[member] for member in members]
        parts.append(
            _bridge_part(f"repeat{number}", grown, own, conflicts, copies - spelled[: len(copies)])
        )
        entries[parts[-1].name] = describe([bridge.nodes for bridge in own])
    problem |= {
        "anchors": anchors,
        "copies": copies.round(2).tolist(),
        "bridges": [bridges[b].nodes for b in settled],
    }
    return Model(parts, problem | {"parts": entries, "graph": grown.to_json()})
