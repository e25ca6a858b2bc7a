"""What every assembler ends in: walks through a graph, and the contigs that they spell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from math import inf
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import Record
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk, own_lengths

LEAST_CIRCLE = 200  # bases; a smaller one is a tandem repeat that the assembler cut loose


class Contig(NamedTuple):
    sequence: str
    circular: bool = False


class Track(NamedTuple):
    """How a walk through a panel was chosen. The arrays run along its sites."""

    starts: Array  # of the alleles, in the walk's bases
    ends: Array
    followed: Array  # the name of a known haplotype
    qualities: Array  # of the genotype, on the Phred scale
    phase_sets: Array  # the first site of the set; -1 where the sample's walks agree


@dataclass
class Assembly:
    graph: Graph
    walks: list[Walk]
    unsolved: list[str] = field(default_factory=list)  # parts with no feasible sample
    tracks: list[Track] = field(default_factory=list)  # by walk, where they follow a panel
    ploidy: int = 1
    mated: bool = True  # false if the model was made from reads that were not in pairs
    reordered: set[int] = field(default_factory=set)  # the walks that mates have since changed
    copies: list[float] = field(default_factory=list)  # by walk: its depth, in its `units`
    units: list[float] = field(default_factory=list)  # by walk: the depth of one copy
    reach: float = inf  # repeats this long are passed in an order that no read has told
    unexplained: float = 0.0  # the share of the depth, or of the reads, that no walk accounts for
    noisy: bool = False  # whether the graph is of reads with many errors

    def measure(self, copies: Array, units: Array) -> None:
        """Set the walks' depths from their segments', and what is left over."""
        nodes = [np.array(walk.nodes, np.int64) >> 1 for walk in self.walks]
        size, sizes = len(copies), own_lengths(self.graph)[: len(copies)]
        nodes = [own[own < size] for own in nodes]  # a segment that long reads added has no depth
        visits = np.bincount(np.concatenate([np.zeros(0, np.int64), *nodes]), minlength=size)
        self.copies = [sizes[n] @ (copies[n] / visits[n]) / max(sizes[n].sum(), 1) for n in nodes]
        self.units = [float(units[own[sizes[own].argmax()]]) if len(own) else 0.0 for own in nodes]
        # Scatter is forgiven up to half a copy, on segments that are used.
        missed = np.where(copies - visits > 0.5 * np.maximum(visits, 0.5), copies - visits, 0)
        self.unexplained = float(sizes @ (units * missed) / max(sizes @ (units * copies), 1e-9))

    def drafts(self) -> list[Contig]:
        """In the order of the walks."""
        return [Contig(self.graph.spell(walk), walk.circular) for walk in self.walks]

    def named_walks(self) -> dict[str, Walk]:
        """Longest first."""
        walks = sorted(self.walks, key=self.graph.walk_length, reverse=True)
        return {f"contig_{number}": walk for number, walk in enumerate(walks, 1)}

    def contigs(self) -> list[Contig]:
        """Longest first."""
        return sorted(self.drafts(), key=lambda contig: len(contig.sequence), reverse=True)


def without_scraps(graph: Graph, walks: list[Walk]) -> list[Walk]:
    """Without tiny circles, and lines that only repeat what longer walks hold."""
    kept, held = [], set[int]()
    order = sorted(walks, key=graph.walk_length, reverse=True)
    for walk in order:
        size, segments = graph.walk_length(walk), {node >> 1 for node in walk.nodes}
        tiny = size < min(LEAST_CIRCLE, graph.walk_length(order[0]) / 10)
        if not (tiny if walk.circular else segments <= held):
            kept.append(walk)
            held |= segments
    return kept


def _longest_first(contigs: Iterable[Contig]) -> list[Contig]:
    return sorted((c for c in contigs if c.sequence), key=lambda c: len(c.sequence), reverse=True)


def contig_records(contigs: Iterable[Contig], notes: Sequence[str] = ()) -> list[Record]:
    """Longest first. `notes` end the contigs' descriptions."""
    noted = [
        pair for pair in zip(contigs, chain(notes, repeat("")), strict=False) if pair[0].sequence
    ]
    return [
        Record(f"contig_{number}", text, f"length={len(text)}" + " circular=true" * circular + note)
        for number, ((text, circular), note) in enumerate(
            sorted(noted, key=lambda n: -len(n[0][0])), 1
        )
    ]


def contig_graph(contigs: Iterable[Contig]) -> Graph:
    """A segment for each contig; a circle is linked to itself."""
    kept = list(enumerate(_longest_first(contigs)))
    segments = [Segment(f"contig_{i + 1}", len(text), text) for i, (text, _) in kept]
    return Graph(segments, [Link(2 * i, 2 * i) for i, contig in kept if contig.circular])
