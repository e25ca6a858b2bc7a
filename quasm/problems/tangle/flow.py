"""The flow encoding: bits that count how often each link is used.

A bundle of links whose count may take n + 1 values has n bits, and its count is the least value
plus their sum. Each further use costs more than the last, so the costs need no products.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from quasm.arrays import connected_labels
from quasm.genome.depth.copy_number import Shared
from quasm.model.builder import Builder, linear_form
from quasm.model.constraints import Linear
from quasm.model.part import Part
from quasm.problems.tangle.loops import Island, islands, subcircles
from quasm.problems.tangle.network import ASSEMBLY_END_MOST, SUBCIRCLE
from quasm.problems.tangle.presolve import Equation, Ranges, balance, end_totals

MOST_ENTRIES = 6  # an island's penalty has one factor for each entry; past this it is left out


@dataclass
class Tangle:
    """Open bundles that depend on each other and on nothing else."""

    bundles: dict[int, list[int]] = field(default_factory=dict)  # with their items
    junctions: dict[int, Equation] = field(default_factory=dict)  # segments, as sums of bundles
    shared: list[tuple[Shared, Equation]] = field(default_factory=list)  # with the sum, likewise
    equations: list[Equation] = field(default_factory=list)
    islands: list[Island] = field(default_factory=list)
    rings: list[list[int]] = field(default_factory=list)  # bundles that may not all be used
    circles: list[tuple[int, ...]] = field(default_factory=list)  # or only at a price


def find_tangles(
    ranges: Ranges, split: bool = True, rings: Iterable[list[int]] = ()
) -> list[Tangle]:
    """`rings` are sets of items that may not all be used."""
    network, whole = ranges.network, Tangle()
    for bundle, items in ranges.open_bundles().items():
        if items[-1] >= network.first_link:
            whole.bundles[bundle] = items
    components = network.graph.components if split else [list(range(network.first_link))]
    equations = end_totals(network, components)
    for segment in range(network.first_link):
        sides = [
            ranges.over_bundles({arc: arcs.count(arc) for arc in arcs})
            for arcs in network.arcs_at[2 * segment : 2 * segment + 2]
        ]
        if ranges.bundle[segment] in whole.bundles or (split and not ranges.is_open(segment)):
            equations += [{**side, segment: side.get(segment, 0) - 1} for side in sides if side]
        else:  # it branches at both ends, and needs no bits of its own
            whole.junctions[segment] = min(sides, key=len)
            equations.append(balance(network, segment))
    for group in network.shared:
        total: Counter[int] = Counter()
        for segment in group.segments:
            total.update(whole.junctions.get(segment, {segment: 1}))
        if terms := ranges.over_bundles(total):
            whole.shared.append((group, terms))
    distinct = {_normalised(e): e for e in map(ranges.over_bundles, equations) if e}
    whole.equations = list(distinct.values())
    for island in islands(ranges):
        entries = sorted({ranges.bundle[arc] for arc in island.entries})
        if len(entries) <= MOST_ENTRIES:
            whole.islands.append(Island(island.inner, entries))
    for ring in rings:
        if all(map(ranges.most, ring)) and not all(ranges.start[item] for item in ring):
            whole.rings.append(sorted({ranges.bundle[i] for i in ring if not ranges.least(i)}))
    whole.circles = list(subcircles(ranges))
    return _split(ranges, whole) if split else [whole]


def _normalised(equation: Equation) -> tuple[tuple[int, int], ...]:
    sign = 1 if equation[min(equation)] > 0 else -1
    return tuple(sorted((bundle, sign * value) for bundle, value in equation.items()))


def _split(ranges: Ranges, whole: Tangle) -> list[Tangle]:
    def scope(island: Island) -> list[int]:
        return island.entries + [ranges.bundle[arc] for arc in island.inner if ranges.is_open(arc)]

    scopes = [*whole.equations, *whole.junctions.values(), *map(scope, whole.islands)]
    scopes += [*(terms for _, terms in whole.shared), *whole.rings, *whole.circles]
    pairs = np.array([pair for members in scopes for pair in pairwise(members)], np.int64)
    labels = connected_labels(len(ranges.start), *pairs.reshape(-1, 2).T).tolist()
    tangles: dict[int, Tangle] = {}
    for bundle, items in whole.bundles.items():
        tangles.setdefault(labels[bundle], Tangle()).bundles[bundle] = items
    for segment, terms in whole.junctions.items():
        if terms:
            tangles[labels[min(terms)]].junctions[segment] = terms
    for group, terms in whole.shared:
        tangles[labels[min(terms)]].shared.append((group, terms))
    for equation in whole.equations:
        tangles[labels[min(equation)]].equations.append(equation)
    for island in filter(scope, whole.islands):
        tangles[labels[scope(island)[0]]].islands.append(island)
    for ring in whole.rings:
        tangles[labels[ring[0]]].rings.append(ring)
    for circle in whole.circles:
        tangles[labels[circle[0]]].circles.append(circle)
    return list(tangles.values())


def flow_part(name: str, ranges: Ranges, tangle: Tangle) -> tuple[Part, dict[str, Any]]:
    """The part, and for decoding the arcs that each of its bits uses once more."""
    network, builder = ranges.network, Builder(name)
    bits: dict[int, list[int]] = {}
    start, uses = [], []
    for bundle, items in tangle.bundles.items():
        arcs = [item for item in items if item >= network.first_link]
        least = ranges.least(arcs[0])
        label = network.label(arcs[0]) + (f" and {len(arcs) - 1} more" if arcs[1:] else "")
        steps = range(ranges.high[bundle] - ranges.low[bundle])
        bits[bundle] = builder.variables(f"{label}: use {least + step + 1}" for step in steps)
        for step, bit in enumerate(bits[bundle]):
            builder.add(sum(network.step_cost(i, ranges.least(i) + step) for i in items), bit)
            start.append(step < -ranges.low[bundle])
            uses.append([arc - network.first_link for arc in arcs])
        for item in items:
            target, weight = network.own(item)
            builder.add(
                weight * (ranges.least(item) - target) ** 2
                + network.prices[item] * ranges.least(item)
            )

    def form(terms: Equation, target: float) -> Linear:
        weights = {bit: float(value) for bundle, value in terms.items() for bit in bits[bundle]}
        return linear_form(weights, target - sum(c * ranges.low[b] for b, c in terms.items()))

    for segment, terms in tangle.junctions.items():
        target, weight = network.own(segment)
        builder.add_square(weight, form(terms, target - ranges.start[segment]))
    for (segments, copies, weight), terms in tangle.shared:
        builder.add_square(weight, form(terms, copies - sum(ranges.start[s] for s in segments)))
    for circle in tangle.circles:
        builder.add(SUBCIRCLE * ASSEMBLY_END_MOST, *(bits[bundle][0] for bundle in circle))
    feasible = np.array(start, np.uint8)
    penalty = builder.safe_penalty(feasible)
    for equation in tangle.equations:
        builder.equality(form(equation, 0), penalty)
    for cause, effects in _implications(ranges, tangle, bits):
        builder.implies_any(cause, effects, penalty)
    for ring in dict.fromkeys(map(tuple, tangle.rings)):
        builder.not_all([bits[bundle][0] for bundle in ring], penalty)
    return builder.build(feasible), {"variables": len(start), "uses": uses}


def _implications(
    ranges: Ranges, tangle: Tangle, bits: dict[int, list[int]]
) -> list[tuple[int | None, tuple[int, ...]]]:
    found: dict[tuple[int | None, tuple[int, ...]], None] = {}
    for inner, entries in tangle.islands:
        effects = tuple(bits[bundle][0] for bundle in entries)
        if any(ranges.least(arc) for arc in inner):
            found[None, effects] = None
        else:
            causes = sorted({ranges.bundle[arc] for arc in inner} - set(entries))
            found.update({(bit, effects): None for bundle in causes for bit in bits[bundle]})
    return list(found)
