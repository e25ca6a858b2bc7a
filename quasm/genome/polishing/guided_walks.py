"""Walk the de Bruijn graph of a sample's reads, guided through its repeats by a draft."""

import heapq
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, combinations, pairwise
from math import ceil

import numpy as np

from quasm.arrays import Array, group_by
from quasm.genome.depth.debruijn import word_counts
from quasm.genome.depth.kmers import find_kmers, hash_batch, index_kmers
from quasm.genome.depth.unitigs import Unitigs
from quasm.genome.dna import Batch
from quasm.genome.graphs.euler import euler_walks
from quasm.genome.graphs.graph import Exit, Graph, Walk, reverse_nodes
from quasm.genome.graphs.link_pairs import TieGuide, branching_links, count_ties
from quasm.genome.graphs.loop_orders import reordered

SEED = 21  # the k-mers by which unitigs are found in a draft, which differs from them
DRAFT_GAP = 10**8  # between drafts, on one line of coordinates
LOOSE_END, DEAD_END, UNSEEN_LINK = 400.0, 20.0, 30.0  # costs, in words of the wrong depth
MATE_REACH = 1000
LOOKS_AHEAD = 300


def read_paths(graph: Graph, reads: Batch, k: int) -> list[list[int]]:
    """The nodes that each read's words lie on, in order."""
    starts, hashes = hash_batch(
        Batch.of([segment.sequence or "" for segment in graph.segments]), k + 1
    )
    index, paths = index_kmers(hashes), []
    for first in range(0, len(reads.starts), 50_000):
        piece = Batch(reads.letters, *(column[first : first + 50_000] for column in reads[1:]))
        bounds, keys = hash_batch(piece, k + 1)
        places = find_kmers(index, keys)
        found = np.flatnonzero(places >= 0)
        nodes = 2 * (np.searchsorted(starts, places[found], "right") - 1) + (
            hashes[places[found]] != keys[found]
        )
        read = np.searchsorted(bounds, found, "right") - 1
        # A new visit, unless the word follows on from the last in the same node.
        onward = np.diff(places[found], prepend=0) * (1 - 2 * (nodes & 1)) > 0
        fresh = (np.diff(read, prepend=-1) > 0) | (np.diff(nodes, prepend=-1) != 0) | ~onward
        cuts, visits = (
            np.searchsorted(read[fresh], np.arange(len(bounds))).tolist(),
            nodes[fresh].tolist(),
        )
        paths += [visits[a:b] for a, b in pairwise(cuts)]
    return paths


def balanced_counts(
    graph: Graph, copies: Array, weights: Array, seen: Array
) -> tuple[list[int], list[int]]:
    """Whole counts for links and segments that balance at every side and best fit the depths."""
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import coo_array, eye_array, hstack

    size, sides = (
        len(copies),
        np.array([link.sides for link in graph.links], np.int64).reshape(-1, 2),
    )
    # A count is the sum of steps, each dearer than the last.
    owners = np.repeat(np.arange(size), [ceil(1.3 * value) + 2 for value in copies])
    taken = np.arange(len(owners)) - np.searchsorted(owners, owners)
    steps = (weights / np.maximum(copies, 1))[owners] * (2 * (taken - copies[owners]) + 1)
    steps[taken == 0] -= weights * np.minimum(copies, 1) ** 2  # what was assembled is surely there

    def meeting(ends: Array) -> coo_array:
        cells = ends.ravel(), np.repeat(np.arange(len(ends)), 2)
        return coo_array((np.ones(ends.size), cells), (2 * size, len(ends)))

    matrix = hstack([meeting(sides), -meeting(2 * owners[:, None] + [0, 1]), eye_array(2 * size)])
    ends = [LOOSE_END if ways else DEAD_END for ways in graph.exits]
    costs = np.concatenate([UNSEEN_LINK * ~seen, steps, ends])
    most = np.concatenate(
        [np.full(len(sides), np.inf), np.ones(len(owners)), np.full(2 * size, np.inf)]
    )
    found = milp(
        costs,
        integrality=1,
        bounds=(0, most),
        constraints=LinearConstraint(matrix, 0, 0),
        options={"node_limit": 2000},
    )
    counts = np.round(found.x).astype(int)
    return counts[: len(sides)].tolist(), np.bincount(
        owners, counts[len(sides) : -2 * size]
    ).astype(int).tolist()


def draft_places(graph: Graph, drafts: Sequence[str]) -> dict[int, int]:
    """Where nodes start along the drafts, by the k-mers that both hold just once.

    The other strand of a draft has negative places, so that a walk always counts upwards.
    """
    starts, hashes = hash_batch(
        Batch.of([segment.sequence or "" for segment in graph.segments]), SEED
    )
    draft_starts, draft_hashes = hash_batch(Batch.of(drafts), SEED)
    index, first = index_kmers(draft_hashes), index_kmers(hashes).first
    places = find_kmers(index, hashes)
    once = (np.bincount(first)[first] == 1) & (places >= 0)
    once[once] = np.bincount(index.first)[index.first[places[once]]] == 1
    seeds, places = np.flatnonzero(once), places[once]
    segments, draft = (
        np.searchsorted(starts, seeds, "right") - 1,
        np.searchsorted(draft_starts, places, "right") - 1,
    )
    along = places - draft_starts[draft] + (draft + 1) * DRAFT_GAP
    along = np.where(draft_hashes[places] == hashes[seeds], along, -along - SEED) - (
        seeds - starts[segments]
    )
    bounds, order = group_by(segments, len(graph.segments))
    found = {}
    for segment in np.unique(segments).tolist():
        own = along[order[bounds[segment] : bounds[segment + 1]]]
        # Each end is placed by the seeds near it, since the draft may be rearranged in between.
        head, tail = (int(np.sort(near)[len(near) // 2]) for near in (own[:60], own[-60:]))
        found[2 * segment], found[2 * segment + 1] = head, -tail - graph.length(2 * segment)
    return found


def _as_text(nodes: list[int]) -> str:
    return "".join(f"<{node}>" for node in nodes)


class DraftGuide(TieGuide):
    """Reads decide a turn where they span the repeat, else their mates, else the draft.

    The last two work between *markers*, the unitigs that are passed once.
    """

    def __init__(
        self,
        graph: Graph,
        paths: list[list[int]],
        mates: int,
        counts: tuple[list[int], list[int]],
        places: dict[int, int],
    ) -> None:
        linked = [p for p in paths if len(p) > 2 and all(s in graph.steps for s in pairwise(p))]
        super().__init__(graph, dict(count_ties(graph, linked, branching_links(graph))), counts[0])
        self.threads = Counter(_as_text(min(path, reverse_nodes(path))) for path in linked)
        self.visits, self.places = counts[1], places
        self.mates: Counter[tuple[int, int]] = Counter()
        for one, other in zip(paths[:mates], paths[mates:], strict=False):
            self.mates.update(
                pair for a in one for b in other if a != b ^ 1 for pair in ((a, b ^ 1), (b, a ^ 1))
            )

    def explained(self, nodes: list[int]) -> float:
        """The reads, and the pairs of mates on markers, that a walk accounts for."""
        strands = _as_text(nodes), _as_text(reverse_nodes(nodes))
        total = sum(
            n for thread, n in self.threads.items() if thread in strands[0] or thread in strands[1]
        )
        steps = (self.graph.length(b) - self.graph.steps[a, b].overlap for a, b in pairwise(nodes))
        ends = zip(nodes, accumulate(steps, initial=0), strict=True)
        markers = [(node, end) for node, end in ends if self.visits[node >> 1] == 1 and self.mates]
        for (a, a_end), (b, b_end) in combinations(markers, 2):
            total += self.mates[a, b] * (b_end - self.graph.length(b) - a_end < MATE_REACH)
        return total

    def markers_ahead(self, way: Exit, unused: Sequence[int]) -> dict[int, int]:
        """With how far on each starts."""
        heap, seen, found = [(-way.overlap, way.target)], set[int](), {}
        while heap and len(seen) < LOOKS_AHEAD:
            distance, node = heapq.heappop(heap)
            if node not in seen:
                seen.add(node)
                if self.visits[node >> 1] == 1:
                    found[node] = distance
                    if node in self.places:
                        continue
                for target, link, overlap in self.graph.exits[node]:
                    if unused[link]:
                        heapq.heappush(heap, (distance + self.graph.length(node) - overlap, target))
        return found

    def markers_behind(self, nodes: list[int]) -> dict[int, int]:
        """The last few, with how far back each ends."""
        found, distance = dict[int, int](), 0
        for i in range(len(nodes) - 1, max(len(nodes) - LOOKS_AHEAD, 0) - 1, -1):
            if self.visits[nodes[i] >> 1] == 1:
                found[nodes[i]] = distance
                if len(found) >= 3 and not found.keys().isdisjoint(self.places.keys()):
                    break
            if i:
                distance += (
                    self.graph.length(nodes[i]) - self.graph.steps[nodes[i - 1], nodes[i]].overlap
                )
        return found

    def __call__(self, nodes: list[int], ways: list[Exit], unused: Sequence[int]) -> Exit:
        behind, scores = self.markers_behind(nodes), []
        for way, vote in zip(ways, self.votes(nodes, ways), strict=True):
            mated = agreement = 0.0
            for ahead, forward in self.markers_ahead(way, unused).items():
                for last, back in behind.items():
                    if back + forward < MATE_REACH:
                        mated = max(mated, self.mates[last, ahead])
                    if last ^ 1 in self.places and ahead in self.places:
                        miss = abs(self.places[ahead] + self.places[last ^ 1] - back - forward)
                        agreement = max(agreement, 1 / (1 + miss / 100))
            # With nothing to go by, loops come before the way out, which is used least.
            scores.append(vote + mated / (mated + 3) / 2 + agreement / 4 + 1e-4 * unused[way.link])
        return ways[scores.index(max(scores))]


def guided_walks(
    unitigs: Unitigs, copies: Array, reads: Batch, mates: int, drafts: Sequence[str]
) -> list[Walk]:
    """Read i is the mate of read i + `mates`."""
    graph, sizes = unitigs.graph, word_counts(unitigs)
    paths = read_paths(graph, reads, graph.length(0) - int(sizes[0]))
    crossed = {graph.steps[s].link for path in paths for s in pairwise(path) if s in graph.steps}
    # Neighbouring words come from the same reads, so even a short unitig's depth tells something.
    counts = balanced_counts(
        graph, copies, sizes + 20.0, np.isin(np.arange(len(graph.links)), list(crossed))
    )
    guide = DraftGuide(graph, paths, mates, counts, draft_places(graph, drafts))
    walks = euler_walks(graph, *counts, guide)
    return [reordered(graph, walk, guide.explained, list(drafts)) for walk in walks]
