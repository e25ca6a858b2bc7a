"""Choose one link at each end of each read: what stays ambiguous after reduction."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from quasm.genome.graphs.euler import euler_walks
from quasm.genome.graphs.graph import Exit, Graph, Link
from quasm.model.builder import MARGIN, Builder
from quasm.model.part import Part
from quasm.problems.packing import describe, split_packing

SURE_READS = 4  # a shorter unbranched run may be a tip or an arm of a bubble, and so left out
LOOSE_END = 3.0  # the cost of ending a contig; a link gains its overlap's share of the longest
RIVAL = 0.75  # of the longest overlap at a side
LEAST_HANG = 200  # unmatched bases that noise explains; a link with three times that costs 1


class Layout:
    """Links with no rival join reads into runs. The rest are the solver's to choose."""

    def __init__(
        self, graph: Graph, all_reads: bool, hangs: Mapping[Link, int] | None = None
    ) -> None:
        """`hangs` are the bases at the ends of each overlap that did not match."""
        self.graph = graph
        unmatched = np.array([(hangs or {}).get(link, 0) for link in graph.links])
        usual = max(LEAST_HANG, 3 * np.median(unmatched)) if graph.links else 1
        self.doubts = np.clip((unmatched - usual) / (2 * usual), 0, 1)
        alone = [
            not all_reads and all(len(graph.exits[s]) == 1 for s in link.sides)
            for link in graph.links
        ]
        self.settled = [int(sure) for sure in alone]
        self.runs = euler_walks(graph, self.settled, [1] * len(graph.segments))
        self.run_of = {node >> 1: i for i, run in enumerate(self.runs) for node in run.nodes}
        self.needed = {
            i for i, run in enumerate(self.runs) if all_reads or len(run.nodes) >= SURE_READS
        }
        for members in graph.components:
            runs = sorted({self.run_of[segment] for segment in members})
            self.needed.add(max(runs, key=lambda run: graph.walk_length(self.runs[run])))
        forks = set() if all_reads else self._forks()
        self.open = [
            n for n, link in enumerate(graph.links) if not alone[n] and forks.isdisjoint(link.sides)
        ]

    def _forks(self) -> set[int]:
        """Sides that lead about as well into two long runs: a repeat that no read spans, left
        unjoined. Where a link has a far longer rival, the solver chooses."""
        best = [max((way.overlap for way in ways), default=0) for ways in self.graph.exits]

        def counts(way: Exit) -> bool:
            rival = max(best[side] for side in self.graph.links[way.link].sides)
            reads = len(self.runs[self.run_of[way.target >> 1]].nodes)
            return reads >= 2 * SURE_READS and way.overlap >= RIVAL * rival

        return {side for side, ways in enumerate(self.graph.exits) if sum(map(counts, ways)) > 1}

    def parts(self) -> list[tuple[Part, dict[str, Any]]]:
        at_side: dict[int, list[int]] = {}
        for item, number in enumerate(self.open):
            for side in self.graph.links[number].sides:
                at_side.setdefault(side, []).append(item)
        longest = max((link.overlap for link in self.graph.links), default=1)
        costs = np.array(
            [self.doubts[n] - self.graph.links[n].overlap / longest for n in self.open]
        )
        through = []  # a run that may be left out costs a loose end only if one side is joined
        for number, run in enumerate(self.runs):
            left, right = at_side.get(run.nodes[0] ^ 1, []), at_side.get(run.nodes[-1], [])
            np.add.at(costs, left + right, -LOOSE_END if number in self.needed else LOOSE_END)
            through += [(a, b) for a in left for b in right if number not in self.needed]
        rivals = {pair for items in at_side.values() for pair in combinations(items, 2)}
        conflicts, ties = (
            np.array(sorted(pairs), np.int64).reshape(-1, 2) for pairs in (rivals, through)
        )
        alone, groups = split_packing(len(self.open), conflicts, ties)
        for item in alone:
            self.settled[self.open[item]] = int(costs[item] < 0)
        most = -costs + 2 * LOOSE_END * np.bincount(
            ties.ravel(), minlength=len(costs)
        )  # that a link gains
        parts = []
        for number, (items, clashes) in enumerate(groups, 1):
            builder, links = Builder(f"junction{number}"), [self.open[item] for item in items]
            ends = (self.graph.links[link][:2] for link in links)
            variables = builder.variables(
                ">".join(map(self.graph.node_name, pair)) for pair in ends
            )
            builder.add_many(costs[items], np.array(variables)[:, None])
            builder.add_many(
                -2 * LOOSE_END, np.searchsorted(items, ties[np.isin(ties[:, 0], items)])
            )
            builder.conflicts(clashes, MARGIN * np.maximum(most[items][clashes].min(axis=1), 1))
            parts.append((builder.build(), describe(links)))
        return parts

    def needed_reads(self) -> list[int]:
        return sorted(node >> 1 for run in self.needed for node in self.runs[run].nodes)
