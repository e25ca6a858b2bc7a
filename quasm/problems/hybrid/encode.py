"""A short-read graph and long reads to a model."""

import logging
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.layers import Layer, find_layers, summed_copies, tell_layers
from quasm.genome.graphs.graph import Graph, GraphAlignment
from quasm.genome.overlapping.aligner import Aligner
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
from quasm.threads import parallel_map

log = logging.getLogger(__name__)

DEPTH_WEIGHT = 1 / 5000  # reads' worth, for each base of a repeat that is one copy off
TIE = 0.1  # reads
CHECKED_READS, MUCH = 100, 0.2  # long reads, and the share of them that may match nothing


def _crossings(
    graph: Graph, anchors: list[int], reads: Sequence[str], alignments: Sequence[GraphAlignment]
) -> list[Crossing]:
    found = list(crossings_of_alignments(set(anchors), alignments))
    return found + (crossings_of_reads(graph, anchors, reads) if reads else [])


def _check_reads(graph: Graph, reads: Sequence[str]) -> None:
    sample = reads[:: len(reads) // CHECKED_READS + 1]
    if sample and all(segment.sequence for segment in graph.segments):
        aligner = Aligner([graph.sequence(node) for node in range(0, len(graph.exits), 2)])
        aligned = parallel_map(lambda read: any(True for _ in aligner.hits(read)), sample)
        strays = 1 - np.average(aligned, weights=list(map(len, sample)))
        if strays > MUCH and graph.lengths.max() > 1000:
            log.warning(
                f"{strays:.0%} of the long reads' bases match nothing in the short reads' graph;"
                " they may be of another sample, or of a replicon that it lacks"
            )


def _unread_bridges(
    graph: Graph, anchors: set[int], copies: Array, layers: list[Layer]
) -> list[Bridge]:
    """Joins that the graph allows in one way only, once each replicon keeps to its own depth."""
    found = {bridge.sides: bridge for bridge in graph_bridges(graph, anchors, copies)}
    for segments, units, depths, _ in layers if layers[1:] else ():
        present = depths > 0.25 * units
        kept, own = segments[present], (depths / units)[present]
        inner = {place for place, segment in enumerate(kept.tolist()) if segment in anchors}
        for bridge in graph_bridges(graph.within(kept), inner, own):
            source, *path, target = (2 * int(kept[n >> 1]) + (n & 1) for n in bridge.nodes)
            found.setdefault(
                (source, target ^ 1), Bridge(source, tuple(path), target, bridge.support)
            )
    return list(found.values())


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
    units: Array | None = None,
) -> Model:
    """Long reads come as sequences, or as alignments to the graph. `paper` selects that model.
    `units` are the depths of one copy, by segment, where they were estimated."""
    layers = [] if paper or units is None else find_layers(graph, copies, units)
    tell_layers(graph, layers)
    if layers[1:]:
        copies, units = summed_copies(layers)
    anchors = find_anchors(graph, copies)
    _check_reads(graph, reads)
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
    unread = _unread_bridges(graph, set(anchors), copies, layers)
    bridges += [bridge for bridge in unread if bridged.isdisjoint(bridge.sides)]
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
        "tie": TIE,
        **({} if units is None else {"units": units.round(3).tolist()}),
        "bridges": [bridges[b].nodes for b in settled],
    }
    return Model(parts, problem | {"parts": entries, "graph": grown.to_json()})
