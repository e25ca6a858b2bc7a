"""The bidirected sequence graph that all three assemblers walk through.

A *node* is a segment read in one direction: 2 x segment, plus 1 if reversed. `node ^ 1` is the
other strand, and a link from a to b also leads from b ^ 1 to a ^ 1. A node's number also names
the *side* of its segment by which it is left, so that link joins sides a and b ^ 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array, connected_labels, pack, unpack
from quasm.errors import QuasmError
from quasm.genome.dna import reverse_complement


class Segment(NamedTuple):
    name: str
    length: int
    sequence: str | None = None


class Link(NamedTuple):
    source: int
    target: int
    overlap: int = 0  # bases at the start of the target that the source has spelled already
    back_overlap: int = 0  # the same for the other strand; it differs if the overlap has indels

    @property
    def sides(self) -> tuple[int, int]:
        return self.source, self.target ^ 1


class Exit(NamedTuple):
    """A way on from a node."""

    target: int
    link: int
    overlap: int


class Walk(NamedTuple):
    nodes: list[int]
    circular: bool = False

    def steps(self) -> Iterator[tuple[int, int]]:
        return pairwise(self.nodes + self.nodes[: self.circular])

    def reversed(self) -> "Walk":
        return Walk(reverse_nodes(self.nodes), self.circular)


class Path(NamedTuple):
    """A known haplotype, or a piece of one: a P or W line."""

    name: str  # of a W line: sample#haplotype#sequence
    nodes: Array
    start: int | None = 0  # on the named sequence; None for a piece of a line that is broken

    @property
    def haplotype(self) -> str:
        """The contigs of one haplotype share the first two fields of a PanSN name."""
        fields = self.name.split("#")
        return "#".join(fields[:2]) if fields[2:] else self.name


class GraphAlignment(NamedTuple):
    """A read, or a piece of it, on bases `start` to `end` of a walk."""

    read: str
    nodes: list[int]
    start: int
    end: int


def reverse_nodes(nodes: Sequence[int]) -> list[int]:
    return [node ^ 1 for node in reversed(nodes)]


def _step_keys(sources: Array, targets: Array) -> Array:
    """One number for a step and its reverse complement."""
    sides = sources.astype(np.int64), targets.astype(np.int64) ^ 1
    return np.asarray(np.minimum(*sides) << 32 | np.maximum(*sides))


@dataclass(eq=False)
class Graph:
    segments: list[Segment]
    links: list[Link]
    paths: list[Path] = field(default_factory=list)

    @cached_property
    def haplotypes(self) -> list[list[int]]:
        """The nodes of each path that follows a link."""
        return [path.nodes.tolist() for path in self.paths if len(path.nodes) > 1]

    @cached_property
    def lengths(self) -> Array:
        return np.array([segment.length for segment in self.segments], np.int64)

    @cached_property
    def link_ends(self) -> Array:
        """A row of source and target for each link."""
        return np.fromiter(chain.from_iterable(self.links), np.int64).reshape(-1, 4)[:, :2]

    @cached_property
    def is_blunt(self) -> bool:
        """Whether no link has an overlap."""
        return not any(link.overlap or link.back_overlap for link in self.links)

    @cached_property
    def _sorted_steps(self) -> tuple[Array, Array]:
        keys = _step_keys(*self.link_ends.T)
        order = np.argsort(keys)
        return np.append(keys[order], np.iinfo(np.int64).max), np.append(order, -1)

    def links_between(self, sources: Array, targets: Array) -> Array:
        """The link of each step, or -1: `steps` for millions at a time."""
        (known, links), keys = self._sorted_steps, _step_keys(sources, targets)
        places = np.searchsorted(known, keys)
        return np.where(known[places] == keys, links[places], -1)

    @cached_property
    def exits(self) -> list[list[Exit]]:
        exits: list[list[Exit]] = [[] for _ in range(2 * len(self.segments))]
        for number, (source, target, overlap, back_overlap) in enumerate(self.links):
            exits[source].append(Exit(target, number, overlap))
            if target ^ 1 != source:  # a hairpin is its own reverse complement
                exits[target ^ 1].append(Exit(source ^ 1, number, back_overlap))
        return exits

    @cached_property
    def steps(self) -> dict[tuple[int, int], Exit]:
        """The exit that leads from one node to another."""
        return {(node, way.target): way for node, ways in enumerate(self.exits) for way in ways}

    @cached_property
    def component_of(self) -> Array:
        """By segment, the first of those that it is connected to."""
        return connected_labels(len(self.segments), *(self.link_ends >> 1).T)

    @cached_property
    def first_paths(self) -> dict[int, str]:
        """The name of each component's first path, by `component_of`."""
        return {int(self.component_of[p.nodes[0] >> 1]): p.name for p in reversed(self.paths)}

    @cached_property
    def components(self) -> list[list[int]]:
        """The segments of each connected component."""
        members: dict[int, list[int]] = {}
        for segment, label in enumerate(self.component_of.tolist()):
            members.setdefault(label, []).append(segment)
        return list(members.values())

    def first(self, segments: int, links: int) -> "Graph":
        """Without the segments and links that come after so many."""
        if segments == len(self.segments):
            return self
        return Graph(self.segments[:segments], self.links[:links], self.paths)

    def links_within(self, segments: Array) -> Array:
        return np.flatnonzero(np.isin(self.link_ends >> 1, segments).all(axis=1))

    def within(self, segments: Array) -> "Graph":
        """These segments, which ascend, and the links among them."""
        kept = self.links_within(segments)
        ends = self.link_ends[kept]
        ends = (2 * np.searchsorted(segments, ends >> 1) + (ends & 1)).tolist()
        links = [Link(a, b, *self.links[n][2:]) for (a, b), n in zip(ends, kept, strict=True)]
        return Graph([self.segments[segment] for segment in segments], links)

    def joined(self, other: "Graph") -> "Graph":
        """With another's segments and links after its own."""
        shift = 2 * len(self.segments)
        links = [Link(a + shift, b + shift, *overlaps) for a, b, *overlaps in other.links]
        return Graph(self.segments + other.segments, self.links + links, self.paths)

    def length(self, node: int) -> int:
        return self.segments[node >> 1].length

    def node_name(self, node: int) -> str:
        return self.segments[node >> 1].name + "+-"[node & 1]

    def sequence(self, node: int, start: int = 0, stop: int | None = None) -> str:
        """The node's bases, or a slice of them."""
        name, length, sequence = self.segments[node >> 1]
        if sequence is None:
            raise QuasmError(
                f"segment {name!r} has no sequence ('*'); give the graph's FASTA with --sequences"
                " to map or encode, or decode with --format gfa or gaf"
            )
        stop = length if stop is None else min(stop, length)
        if node & 1:
            return reverse_complement(sequence[length - stop : length - start])
        return sequence[start:stop]

    def spell(self, walk: Walk) -> str:
        """The walk's sequence, with shared bases once, also where a circle closes."""
        nodes = walk.nodes
        if self.is_blunt:
            return "".join(map(self.sequence, nodes))
        closing = self.steps[nodes[-1], nodes[0]].overlap if walk.circular else 0
        rest = (self.sequence(b, self.steps[a, b].overlap) for a, b in pairwise(nodes))
        return self.sequence(nodes[0], closing) + "".join(rest)

    def walk_length(self, walk: Walk) -> int:
        shared = 0 if self.is_blunt else sum(self.steps[step].overlap for step in walk.steps())
        return sum(map(self.length, walk.nodes)) - shared

    def to_json(self) -> dict[str, Any]:
        paths = [(name, pack(nodes), start) for name, nodes, start in self.paths]
        return {"segments": self.segments, "links": self.links} | (
            {"paths": paths} if paths else {}
        )

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Graph":
        return cls(
            [Segment(*row) for row in data["segments"]],
            [Link(*row) for row in data["links"]],
            [Path(name, unpack(text), start) for name, text, start in data.get("paths", [])],
        )


def own_lengths(graph: Graph) -> Array:
    """The bases that each segment adds to a walk. In a graph of long k-mers they may be few."""
    if graph.is_blunt:
        return np.asarray(np.maximum(graph.lengths, 1))
    overlaps = [max((way.overlap for way in ways), default=0) for ways in graph.exits]
    return np.asarray(np.maximum(graph.lengths - np.reshape(overlaps, (-1, 2)).mean(axis=1), 1))
