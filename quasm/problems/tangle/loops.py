"""Find loops that a flow could run round without any walk entering them."""

from collections.abc import Iterator
from typing import NamedTuple

from quasm.problems.tangle.network import ASSEMBLY_END_MOST
from quasm.problems.tangle.presolve import Ranges

LONGEST_LOOP = 8  # links
STEPS_FROM_A_NODE = 200
UNIONS = 200
MOST_CHOICES, STEPS_ROUND = 4, 2000  # open bundles on a subcircle; links followed to find them


class Island(NamedTuple):
    """If any of the `inner` links is used, one of the `entries` must be."""

    inner: list[int]
    entries: list[int]


def islands(ranges: Ranges) -> Iterator[Island]:
    """Short loops, and unions of them, that no settled link ties to the rest."""
    network, graph, start = ranges.network, ranges.network.graph, ranges.start
    roots = set()  # a circular genome is a loop that nothing enters
    for members in graph.components:
        sides = (2 * segment + strand for segment in members for strand in (0, 1))
        circular = not any(start[network.end_at[side]] for side in sides if side in network.end_at)
        if circular and any(start[segment] for segment in members):
            roots.add(max(members, key=lambda s: network.weights[s] * bool(start[s])))
    for nodes in _with_unions(list(dict.fromkeys(_cycles(ranges)))):
        segments = {node >> 1 for node in nodes}
        inner, entries, leavers = list[int](), list[int](), list[int]()
        one_way = len(segments) == len(nodes)
        for side in sorted({*nodes, *(node ^ 1 for node in nodes)}):
            for arc in (arc for arc in network.arcs_at[side] if ranges.most(arc)):
                sides_met = network.sides(arc)
                if len(sides_met) == 2 and all(other >> 1 in segments for other in sides_met):
                    inner.append(arc)
                    one_way &= (sides_met[0] in nodes) != (sides_met[1] in nodes)
                else:
                    (leavers if side in nodes else entries).append(arc)
        if roots & segments or any(ranges.least(arc) for arc in entries + leavers):
            continue
        # Where no inner link turns a walk round, as many enter as leave: either list will do.
        entries = min(entries, leavers, key=len) if one_way else entries + leavers
        if any(start[arc] for arc in entries) or not any(start[arc] for arc in inner):
            yield Island(sorted(set(inner)), entries)


def _cycles(ranges: Ranges) -> Iterator[frozenset[int]]:
    network = ranges.network
    in_doubt = [any(map(ranges.is_open, arcs)) for arcs in network.arcs_at]
    passages = 2 * network.passages  # loops through those are barred as rings
    in_doubt[len(in_doubt) - passages :] = [False] * passages
    for first in range(0, len(in_doubt), 2):
        paths = [[first]] if in_doubt[first] or in_doubt[first + 1] else []
        for path in paths:
            room = len(path) < LONGEST_LOOP and len(paths) < STEPS_FROM_A_NODE
            for target, link, _ in network.graph.exits[path[-1]]:
                if not ranges.most(network.first_link + link):
                    continue
                if target == first:
                    yield frozenset(path)
                elif room and target > first and target not in path and in_doubt[target]:
                    paths.append([*path, target])


def _with_unions(cycles: list[frozenset[int]]) -> list[frozenset[int]]:
    through: dict[int, list[frozenset[int]]] = {}
    for cycle in cycles:
        for node in cycle:
            through.setdefault(node >> 1, []).append(cycle)
    found, seen = list(cycles), set(cycles)
    for nodes in found:
        for node in sorted(nodes):
            for cycle in through[node >> 1]:
                union = nodes | (cycle if node in cycle else {other ^ 1 for other in cycle})
                if union not in seen and len(found) < len(cycles) + UNIONS:
                    seen.add(union)
                    found.append(union)
    return found


def subcircles(ranges: Ranges) -> Iterator[tuple[int, ...]]:
    """The open bundles of each circle through single-copy segments that leaves out a long one."""
    network, graph = ranges.network, ranges.network.graph
    for members in graph.components if network.walks is None else ():
        long = [
            s
            for s in members
            if network.weights[s] > 2 * ASSEMBLY_END_MOST and 0.6 < network.targets[s] < 1.5
        ]
        found = {
            choices
            for first in (long if long[1:] else ())
            for passed, choices in _circles_from(ranges, first)
            if choices and not passed.issuperset(long)
        }
        yield from sorted(found)


def _circles_from(ranges: Ranges, first: int) -> Iterator[tuple[set[int], tuple[int, ...]]]:
    network = ranges.network
    stack = [(2 * first, {first}, frozenset[int]())]
    for _ in range(STEPS_ROUND):
        if not stack:
            return
        node, passed, chosen = stack.pop()
        for target, link, _ in network.graph.exits[node]:
            arc = network.first_link + link
            choices = chosen if ranges.least(arc) else chosen | {ranges.bundle[arc]}
            if not ranges.most(arc) or len(choices) > MOST_CHOICES:
                continue
            if target == 2 * first:
                yield passed, tuple(sorted(choices))
            elif target >> 1 not in passed and network.targets[target >> 1] < 1.5:
                stack.append((target, passed | {target >> 1}, choices))
