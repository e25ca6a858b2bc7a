"""Replicons that share a component but not a depth, such as a plastome in nuclear sequence.

Each gets a *layer*: a copy of its segments, with a depth of its own for one copy. Walks keep to
their layer, so a plasmid is not spelled five times over inside its host.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.depth.copy_number import REAL_DEPTH, Evidence, one_copy_depth
from quasm.genome.graphs.graph import Graph, own_lengths

log = logging.getLogger(__name__)

DEEPER = 2.4  # copies that neighbours do not bring, from which a segment may be another replicon's
LEAST_RING, LEAST_LINE = 2000, 20_000  # bases of a replicon that closes, and of one that does not
LEAST_BACKGROUND = 5000  # bases far below the rest, from which they are a replicon and not noise
THIN = 0.25  # copies from which a segment between two of a layer's is offered to it
FOREIGN = 0.1  # the weight of a base against a walk of another layer
SYSTEMATIC = 5000  # bases from which a segment's depth gets little surer


class Layer(NamedTuple):
    segments: Array
    units: Array  # the depth of one copy, at each of them
    depths: Array  # the layer's share of each one's depth
    guest: Array  # whether it is a deeper layer's, which walks of this one may only pass through


def _inflows(graph: Graph, depths: Array) -> Array:
    """By segment and side, the depth of the neighbours there."""
    sides = graph.link_ends ^ [0, 1]
    facing = depths[sides[:, ::-1].ravel() >> 1]
    return np.bincount(sides.ravel(), facing, 2 * len(depths)).reshape(-1, 2)


def _on_cycles(graph: Graph) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    steps = np.concatenate([graph.link_ends, graph.link_ends[:, ::-1] ^ 1])
    matrix = coo_array((np.ones(len(steps)), steps.T), (2 * len(graph.segments),) * 2)
    labels = connected_components(matrix, connection="strong")[1]
    return np.isin(
        np.arange(len(graph.segments)), steps[labels[steps[:, 0]] == labels[steps[:, 1]]] >> 1
    )


def _deep_cores(graph: Graph, sizes: Array, depths: Array, units: Array) -> Iterator[Array]:
    """Connected segments that are far deeper than their shallow neighbours explain."""
    deep = depths >= DEEPER * units
    while True:
        brought = _inflows(graph, depths * ~deep)
        # A repeat has its copies brought to one side at least. Once it goes, it brings them on.
        if not (repeats := deep & (depths - brought.max(axis=1) < DEEPER * units / 2)).any():
            break
        deep &= ~repeats
    members = np.flatnonzero(deep)
    if sizes[members].sum() < LEAST_RING:
        return
    inner = graph.within(members)
    ringed, alone = _on_cycles(inner), brought[members].sum(axis=1) == 0
    for own in inner.components:
        core = members[own]
        # A tandem repeat has no segment that its host does not touch.
        closes = sizes[core] @ ringed[own] >= LEAST_RING and (alone & ringed)[own].any()
        if closes or sizes[core] @ alone[own] >= LEAST_LINE:
            yield core


def _lowered(graph: Graph, sizes: Array, depths: Array, units: Array) -> Array:
    """Where the deep replicon is most of a component, the estimate of one copy is its own."""
    units, homes = units.copy(), graph.component_of
    unshared = 2 * sizes - graph.lengths  # with neither neighbour
    faint = (depths < 0.3 * units) & (depths > REAL_DEPTH) & (unshared >= 1000)
    for home in np.flatnonzero(np.bincount(homes, unshared * faint) >= LEAST_BACKGROUND):
        own = faint & (homes == home)
        units[homes == home] = one_copy_depth(depths[own], sizes[own])
    return units


def _peeled(graph: Graph, sizes: Array, depths: Array, units: Array, lower: bool) -> list[Layer]:
    lowest = _lowered(graph, sizes, depths, units) if lower else units
    base = Layer(np.arange(len(depths)), units.copy(), depths.copy(), np.zeros(len(depths), bool))
    layers, homes = [base], graph.component_of
    for core in _deep_cores(graph, sizes, depths, lowest):
        inside = np.isin(base.segments, core)
        brought = _inflows(graph, depths * ~inside)
        rest = np.where(inside, np.maximum(depths - brought.min(axis=1), 0), depths)
        unit = one_copy_depth(rest[core], sizes[core])
        if not brought[core].any() or unit < DEEPER * lowest[core[0]]:
            continue
        between = (_inflows(graph, inside * 1.0) > 0).all(axis=1) & (depths >= THIN * unit)
        members = np.flatnonzero(inside | between)
        deeper = _peeled(
            graph.within(members), sizes[members], rest[members], np.full(len(members), unit), False
        )
        layers += [layer._replace(segments=members[layer.segments]) for layer in deeper]
        base.units[homes == homes[core[0]]] = lowest[core[0]]
        base.depths[core], base.guest[core] = (depths - rest)[core], True
    return layers


def find_layers(graph: Graph, copies: Array, units: Array) -> list[Layer]:
    """The first holds every segment. `units` are the depths that `copies` refer to."""
    return _peeled(graph, own_lengths(graph), copies * units, units, True)


def tell_layers(graph: Graph, layers: list[Layer]) -> None:
    """Depth alone cannot tell a small replicon from a tandem array, so that is a warning."""
    sizes = own_lengths(graph)
    for segments, units, depths, _ in layers[1:]:
        size, longest = (
            sizes[segments] @ (depths / units).round(),
            segments[sizes[segments].argmax()],
        )
        said = (
            f"{size:,.0f} bases with segment {graph.segments[longest].name} have depth"
            f" {units[0]:.3g} amid {layers[0].units[longest]:.3g}, and are taken for a replicon"
        )
        if size < LEAST_LINE:
            log.warning(f"{said}; if they are a tandem array, give --depth")
        else:
            log.info(said)


def summed_copies(layers: list[Layer]) -> tuple[Array, Array]:
    """Each segment's visits by all replicons together, and their mean depth."""
    copies, total = np.zeros((2, len(layers[0].segments)))
    for segments, units, depths, _ in layers:
        copies[segments] += depths / units
        total[segments] += depths
    return copies, np.where(copies > 0, total / np.maximum(copies, 1e-9), layers[0].units)


def layered_graph(graph: Graph, layers: Sequence[Sequence[int] | Array]) -> Graph:
    """With a copy of each further layer's segments after its own."""
    whole = graph
    for segments in layers:
        whole = whole.joined(graph.within(np.asarray(segments)))
    return whole


def in_layers(graph: Graph, evidence: Evidence, layers: list[Layer]) -> tuple[Graph, Evidence]:
    """An assembler's graph as the flow model takes it."""
    sizes = own_lengths(graph) * (evidence.weights > 0)
    units = np.ones(len(sizes)) if evidence.units is None else evidence.units
    columns = []
    for segments, own_units, depths, guest in layers:
        own, links = sizes[segments], graph.links_within(segments)
        ends = np.searchsorted(segments, graph.link_ends[links] >> 1)
        scale = (units[segments] / own_units)[ends[:, 0]]
        columns.append(
            (
                depths / own_units,
                np.where(guest, FOREIGN * own, own / (1 + own / SYSTEMATIC)),
                evidence.link_copies[links] * scale * ~guest[ends].all(axis=1),
                evidence.link_weights[links] * ~guest[ends].all(axis=1),
            )
        )
    copies, weights, *of_links = map(np.concatenate, zip(*columns, strict=True))
    whole = layered_graph(graph, [layer.segments for layer in layers[1:]])
    return whole, Evidence(copies, weights, of_links[0], of_links[1], evidence.one_copy)
