"""A first answer: paths and loops through unexplained depth, added greedily and never undone.

It keeps the model feasible whatever presolve fixes, and windows start from it.
"""

import heapq
from math import inf

from quasm.genome.depth.copy_number import Evidence
from quasm.genome.graphs.euler import euler_walks
from quasm.genome.graphs.graph import Exit, Graph, Walk
from quasm.genome.graphs.link_pairs import TieGuide, Ties
from quasm.problems.tangle.network import Network, weighted_network

HOP = 1e-3  # makes the shorter of two free paths the better


def greedy_counts(network: Network, open_walks: bool = False) -> list[int]:
    """A count for every item. With `open_walks`, exactly `network.walks` walks, and no circles."""
    flow = _Flow(network)
    gains = [-cost for cost in flow.costs[: network.first_link]]
    components = [list(range(len(gains)))] if open_walks else network.graph.components
    heaviest = max(range(len(gains)), key=gains.__getitem__)
    for members in components:
        seeds = sorted(members, key=lambda segment: -gains[segment])
        flow.fill(seeds, forced=seeds[0] == heaviest, open_walks=open_walks)
    return flow.counts


def walks_of(network: Network, counts: list[int], ties: Ties) -> list[Walk]:
    links = counts[network.first_link : network.first_end]
    return euler_walks(network.graph, links, counts, TieGuide(network.graph, ties, links))


def first_walks(graph: Graph, evidence: Evidence) -> list[Walk]:
    network = weighted_network(graph, evidence)
    return walks_of(network, greedy_counts(network), evidence.ties)


class _Flow:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.counts = [0] * len(network.weights)
        self.costs = [network.marginal(item, self.counts) for item in range(len(self.counts))]

    def fill(self, seeds: list[int], forced: bool, open_walks: bool) -> None:
        """Add walks and loops through one component's segments while they lower the cost."""
        allowed, walks, empty = self.network.walks, 0, True
        for _ in range(allowed or 0 if open_walks else 0):
            self.add(
                min(self.walks_through(2 * min(seeds, key=self.costs.__getitem__)), key=self.cost)
            )
            walks, empty = walks + 1, False
        for _ in range(2):  # a loop that touched nothing at first may do so now
            for seed in seeds:
                while self.costs[seed] < 0 or (forced and empty):
                    options = (
                        self.walks_through(2 * seed) if allowed is None or walks < allowed else []
                    )
                    reach = inf if empty else 500 - 50 * self.costs[seed]
                    loop = self.search(2 * seed, reach, loop=True)
                    if loop and (empty or allowed is None or any(self.counts[i] for i in loop)):
                        options.append(loop)
                    best = min(options, key=self.cost, default=None)
                    if best is None or (self.cost(best) >= 0 and not (forced and empty)):
                        break
                    self.add(best)
                    walks, empty = walks + (best is not loop), False
        while walks and walks < (
            allowed or 0
        ):  # a haplotype that the graph fits poorly is there too
            self.add(
                min(self.walks_through(2 * next(s for s in seeds if self.counts[s])), key=self.cost)
            )
            walks += 1

    def cost(self, items: list[int]) -> float:
        total = 0.0
        for item in items:
            total += self.network.marginal(item, self.counts)
            self.counts[item] += 1
        for item in items:
            self.counts[item] -= 1
        return total

    def add(self, items: list[int]) -> None:
        for item in items:
            self.counts[item] += 1
        groups = (group for item in items for group in self.network.groups_of.get(item, ()))
        for item in {*items, *(segment for group in groups for segment in group.segments)}:
            self.costs[item] = self.network.marginal(item, self.counts)

    def walks_through(self, node: int) -> list[list[int]]:
        """End to end, by the cheapest ways out and, for a known number of walks, the richest."""
        halves = []
        for start in (node, node ^ 1):
            halves.append([self.search(start, inf)])
            if self.network.walks:
                halves[-1].append(self.richest_way_out(start))
        return [[node >> 1, *a, *b] for a in halves[0] for b in halves[1] if a and b]

    def richest_way_out(self, start: int) -> list[int]:
        """The items of the way to an end that gains most without looping or turning back."""
        network, costs, first_link = self.network, self.costs, self.network.first_link

        def by_promise(node: int) -> list[Exit]:
            ways = network.graph.exits[node]
            return sorted(ways, key=lambda way: -costs[first_link + way.link])

        best: dict[int, tuple[float, int, int]] = {}  # by finished node: cost, arc, next node
        stack, on_stack = [(start, by_promise(start))], {start >> 1}
        while stack:
            node, untried = stack[-1]
            if untried:
                target = untried.pop().target
                if target not in best and target >> 1 not in on_stack:
                    stack.append((target, by_promise(target)))
                    on_stack.add(target >> 1)
                continue
            options = [(inf, -1, -1)]
            if (end := network.end_at.get(node)) is not None:
                options.append((costs[end], end, -1))
            for target, link, _ in network.graph.exits[node]:
                if target in best and target >> 1 not in on_stack:
                    step = HOP + costs[first_link + link] + costs[target >> 1]
                    options.append((step + best[target][0], first_link + link, target))
            best[node] = min(options)
            on_stack.remove(stack.pop()[0] >> 1)
        items, node = [], start
        while node >= 0 and best[start][0] < inf:
            _, arc, node = best[node]
            items += [arc] if node < 0 else [arc, node >> 1]
        return items

    def search(self, start: int, reach: float, loop: bool = False) -> list[int]:
        """The items of the cheapest way from `start` to an end, or back to it; last first."""
        network, costs, first_link = self.network, self.costs, self.network.first_link
        goal = -1
        came_by: dict[int, tuple[int, int]] = {}
        heap = [(0.0, start, start, 0)]
        while heap:
            distance, node, previous, arc = heapq.heappop(heap)
            if node in came_by:
                continue
            came_by[node] = previous, arc
            if node == goal:
                break
            end = None if loop else network.end_at.get(node)
            if end is not None:
                heapq.heappush(heap, (distance + costs[end], goal, node, end))
            for target, link, _ in network.graph.exits[node]:
                arc = first_link + link
                further = distance + HOP + max(costs[arc] + costs[target >> 1], 0)
                if further <= reach:
                    heapq.heappush(
                        heap, (further, goal if loop and target == start else target, node, arc)
                    )
        else:
            return []
        items, node = [start >> 1] * loop, goal
        while node != start:
            node, arc = came_by[node]
            items += [arc] if node == start else [arc, node >> 1]
        return items
