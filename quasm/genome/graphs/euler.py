"""Join the uses of links into as few walks as they allow."""

from collections.abc import Callable, Sequence

from quasm.genome.graphs.graph import Exit, Graph, Walk, reverse_nodes

# Picks the way on, given the walk so far, the exits still open and each link's uses left.
Guide = Callable[[list[int], list[Exit], Sequence[int]], Exit]


def euler_walks(
    graph: Graph,
    link_counts: Sequence[int],
    least_visits: Sequence[int],
    guide: Guide | None = None,
) -> list[Walk]:
    """Walks that use each link exactly as often as counted, and no other link.

    Where a segment's two sides disagree, or fall short of `least_visits`, walks end.
    """
    degree = [0] * (2 * len(graph.segments))
    for link, count in zip(graph.links, link_counts, strict=True):
        for side in link.sides:
            degree[side] += count
    ends = [
        max(degree[side], degree[side ^ 1], least_visits[side >> 1]) - degree[side]
        for side in range(len(degree))
    ]
    tracer = _Tracer(graph, list(link_counts), guide)
    trails = []
    for side in (node ^ 1 for node in range(len(ends))):  # forward starts first
        while ends[side]:
            ends[side] -= 1
            trails.append(tracer.extend([side ^ 1]))
            ends[trails[-1][-1]] -= 1
    walks = [Walk(tracer.with_loops(trail)) for trail in trails]
    for node in sorted(range(0, len(degree), 2), key=lambda node: degree[node]):  # not in a repeat
        if tracer.open_exits(node):
            walks.append(Walk(tracer.with_loops([node])[:-1], circular=True))
    return [mostly_forward(graph, walk) for walk in walks]


class _Tracer:
    def __init__(self, graph: Graph, unused: list[int], guide: Guide | None) -> None:
        self.graph, self.unused, self.guide = graph, unused, guide

    def open_exits(self, node: int) -> list[Exit]:
        return [way for way in self.graph.exits[node] if self.unused[way.link]]

    def extend(self, nodes: list[int], closed: bool = False) -> list[int]:
        """Follow unused links until none is left or, if `closed`, until back at the last node."""
        home = nodes[-1]
        while ways := self.open_exits(nodes[-1]):
            way = self.guide(nodes, ways, self.unused) if self.guide and ways[1:] else ways[0]
            self.unused[way.link] -= 1
            nodes.append(way.target)
            if closed and way.target == home:
                break
        return nodes

    def with_loops(self, trail: list[int]) -> list[int]:
        """Splice in every loop that touches the trail (Hierholzer's algorithm)."""
        done, waiting = [], trail[::-1]
        while waiting:
            done.append(waiting.pop())
            if self.open_exits(done[-1]):
                before = len(done) - 1
                waiting += self.extend(done, closed=True)[before:][::-1]
                del done[before:]
        return done


def with_circles_joined(walks: list[Walk]) -> list[Walk]:
    """Each circle that shares a segment with another walk is spliced into it there."""
    walks = list(walks)
    for circle in [walk for walk in walks if walk.circular][::-1]:
        held = {node >> 1 for node in circle.nodes}
        meetings = (
            (number, at)
            for number, walk in enumerate(walks)
            if walk is not circle
            for at, node in enumerate(walk.nodes)
            if node >> 1 in held
        )
        if meeting := next(meetings, None):
            host, at = walks[meeting[0]].nodes, meeting[1]
            nodes = circle.nodes if host[at] in circle.nodes else reverse_nodes(circle.nodes)
            turn = nodes.index(host[at])
            host[at:at] = nodes[turn:] + nodes[:turn]
            walks = [walk for walk in walks if walk is not circle]
    return walks


def mostly_forward(graph: Graph, walk: Walk) -> Walk:
    backward = sum(graph.length(node) * (1 if node & 1 else -1) for node in walk.nodes)
    return Walk(reverse_nodes(walk.nodes), walk.circular) if backward > 0 else walk
