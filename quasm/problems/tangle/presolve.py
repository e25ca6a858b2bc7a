"""Narrow each count to the values that the evidence leaves in doubt.

Counts are handled as differences from the start. Every range then holds 0 and every equation has
0 as a solution, so no deduction can make the model infeasible.
"""

import heapq
from collections import Counter
from dataclasses import dataclass
from math import ceil, floor, sqrt

import numpy as np

from quasm.arrays import connected_labels
from quasm.problems.tangle.network import ASSEMBLY_END_MOST, Network

DOUBT = 250.0  # a count stays open while it costs at most this many bases more than the best
UNSUPPORTED = 0.1  # copies
Equation = dict[int, int]  # the sum of coefficient x difference is zero


@dataclass(eq=False)
class Ranges:
    """Items whose counts must change together form a *bundle*, named by its first item."""

    network: Network
    start: list[int]
    bundle: list[int]  # by item
    low: list[int]  # by bundle: how far below and above the start its counts may go
    high: list[int]
    equations: list[Equation]  # over open bundles

    def is_open(self, item: int) -> bool:
        return self.low[self.bundle[item]] < self.high[self.bundle[item]]

    def least(self, item: int) -> int:
        return self.start[item] + self.low[self.bundle[item]]

    def most(self, item: int) -> int:
        return self.start[item] + self.high[self.bundle[item]]

    def open_bundles(self) -> dict[int, list[int]]:
        members: dict[int, list[int]] = {}
        for item, bundle in enumerate(self.bundle):
            if self.low[bundle] < self.high[bundle]:
                members.setdefault(bundle, []).append(item)
        return members

    def over_bundles(self, terms: Equation) -> Equation:
        """Rewrite a sum over items as a sum over open bundles."""
        merged: Equation = {}
        for item, coefficient in terms.items():
            bundle = self.bundle[item]
            if self.low[bundle] < self.high[bundle]:
                merged[bundle] = merged.get(bundle, 0) + coefficient
        return {bundle: coefficient for bundle, coefficient in merged.items() if coefficient}


def end_totals(network: Network, components: list[list[int]]) -> list[Equation]:
    """Keep each component's number of walks, where that is known."""
    if network.walks is None:
        return []
    ends = network.end_at
    return [
        {
            ends[side]: 1
            for segment in members
            for side in (2 * segment, 2 * segment + 1)
            if side in ends
        }
        for members in components
    ]


def balance(network: Network, segment: int) -> Equation:
    """What enters a segment leaves it."""
    terms = Counter(network.arcs_at[2 * segment])
    terms.subtract(network.arcs_at[2 * segment + 1])
    return dict(terms)


def full_ranges(network: Network, start: list[int]) -> Ranges:
    """No presolve: a link may be used once more than its segments' copy numbers ask."""
    walks, size = network.walks or 1, len(start)
    most = [int(target) + 1 for target in network.targets[: network.first_link]]
    for arc in range(network.first_link, size):
        sides = network.sides(arc)
        most.append(
            2 * walks if arc >= network.first_end else min(most[side >> 1] for side in sides)
        )
    high = [max(limit - count, 0) for limit, count in zip(most, start, strict=True)]
    return Ranges(network, start, list(range(size)), [-count for count in start], high, [])


def presolve(network: Network, start: list[int]) -> Ranges:
    ceiling = round(max(network.targets)) + 2
    high = [max(ceiling - count, 0) for count in start]
    wanted = _ways_to_unexplained(network, start)
    for link in set(_needless_links(network, start)) - wanted:
        high[link] = 0
    low = [-count for count in start]
    ranges = Ranges(network, start, list(range(len(start))), low, high, _conservation(network))
    # Depth is weighed only once chains are bundled: each of their segments may be too short alone.
    for _ in range(2):
        _apply_evidence(_deduced(ranges), wanted)
    return _deduced(ranges)


def settle(network: Network, start: list[int], least: list[int], most: list[int]) -> Ranges:
    """What follows from these bounds on the counts, with no regard to evidence."""
    low, high = (np.subtract(bounds, start).tolist() for bounds in (least, most))
    items = list(range(len(start)))
    return _deduced(Ranges(network, start, items, low, high, _conservation(network)))


def _conservation(network: Network) -> list[Equation]:
    equations = end_totals(network, network.graph.components)
    for side, arcs in enumerate(network.arcs_at):
        equations.append({side >> 1: -1, **Counter(arcs)})
    return equations + [balance(network, segment) for segment in range(network.first_link)]


def _deduced(ranges: Ranges) -> Ranges:
    while _propagate(ranges) | _bundle(ranges):
        pass
    return ranges


def _ways_to_unexplained(network: Network, start: list[int]) -> set[int]:
    """Items that may be worth one more use, to reach depth that the start leaves unexplained.

    Each unexplained stretch may spend what it would gain on the ways that lead away from it.
    """
    graph, costs = network.graph, [network.marginal(item, start) for item in range(len(start))]
    gains = np.maximum(-np.array(costs[: network.first_link]), 0)
    ends = np.array([link[:2] for link in graph.links], np.int64).reshape(-1, 2) >> 1
    stretch = connected_labels(len(gains), *ends[(gains[ends] > 0).all(axis=1)].T)
    budgets = np.bincount(stretch, gains)[stretch].tolist()
    heap = [(-budgets[node >> 1], node) for node in range(2 * len(gains)) if gains[node >> 1]]
    heapq.heapify(heap)
    wanted, left = set(), set()
    while heap:
        debt, node = heapq.heappop(heap)
        if node not in left:
            left.add(node)
            wanted.add(node >> 1)
            for target, link, _ in graph.exits[node]:
                arc = network.first_link + link
                if (after := debt + max(costs[arc], 0)) < 0:
                    wanted.add(arc)
                    if (after := after + max(costs[target >> 1], 0)) < 0:
                        heapq.heappush(heap, (after, target))
    return wanted


def _needless_links(network: Network, start: list[int]) -> list[int]:
    """Links that no read supports, where supported ones account for the segments at both ends."""
    targets, weights = network.targets, network.weights
    unexplained = [
        targets[side >> 1] - sum(targets[arc] for arc in arcs)
        for side, arcs in enumerate(network.arcs_at)
    ]
    return [
        link
        for link in range(network.first_link, network.first_end)
        if weights[link] > 0
        and targets[link] < UNSUPPORTED
        and not start[link]
        and all(unexplained[side] < 0.5 for side in network.sides(link))
    ]


def _propagate(ranges: Ranges) -> bool:
    """Tighten ranges until each equation's bounds agree; tell whether any was tightened."""
    low, high = ranges.low, ranges.high
    equations = ranges.equations = [e for e in map(ranges.over_bundles, ranges.equations) if e]
    holding: dict[int, list[int]] = {}
    for number, equation in enumerate(equations):
        for bundle in equation:
            holding.setdefault(bundle, []).append(number)
    waiting, changed = set(range(len(equations))), False
    while waiting:
        terms = [
            (b, c, *((c * low[b], c * high[b]) if c > 0 else (c * high[b], c * low[b])))
            for b, c in equations[waiting.pop()].items()
        ]
        least, most = sum(term[2] for term in terms), sum(term[3] for term in terms)
        for bundle, coefficient, own_least, own_most in terms:
            down, up = (
                (most - own_most) // abs(coefficient),
                (own_least - least) // abs(coefficient),
            )
            if coefficient < 0:
                down, up = up, down
            if -down > low[bundle] or up < high[bundle]:
                low[bundle], high[bundle] = max(low[bundle], -down), min(high[bundle], up)
                waiting.update(holding[bundle])
                changed = True
    return changed


def _bundle(ranges: Ranges) -> bool:
    """Merge two bundles wherever an equation says only that they change alike."""
    parent, merged = ranges.bundle, False

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for equation in [ranges.over_bundles(equation) for equation in ranges.equations]:
        if len(equation) == 2 and sum(equation.values()) == 0:
            first, second = sorted(map(root, equation))
            parent[second], merged = first, True
            ranges.low[first] = max(ranges.low[first], ranges.low[second])
            ranges.high[first] = min(ranges.high[first], ranges.high[second])
    ranges.bundle = [root(item) for item in range(len(parent))]
    return merged


def _apply_evidence(ranges: Ranges, wanted: set[int]) -> None:
    network = ranges.network
    # In an assembler's graph, a thin segment may spare two loose ends.
    doubt = DOUBT if network.walks else 2 * ASSEMBLY_END_MOST
    for bundle, items in ranges.open_bundles().items():
        weight = sum(network.weights[item] for item in items)
        if weight > 0:
            pull = sum(network.weights[i] * (network.targets[i] - ranges.start[i]) for i in items)
            best, copies = pull / weight, max(network.targets[item] for item in items)
            # However long a segment is, its depth may be off by a share of itself.
            certainty = sum(network.own(item)[1] for item in items) + 1e-9
            reach = max(sqrt(doubt / certainty + (best - round(best)) ** 2), 0.6 + 0.05 * copies)
            if any(item < network.first_link and network.weights[item] > 0 for item in items):
                reach = min(reach, 1.5 + 0.05 * copies)
            ranges.low[bundle] = max(ranges.low[bundle], min(ceil(best - reach), 0))
            spare = int(wanted.issuperset(items))
            ranges.high[bundle] = min(ranges.high[bundle], max(floor(best + reach), spare))
