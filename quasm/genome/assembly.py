"""What every assembler ends in: walks through a graph, and the contigs that they spell."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from quasm.genome.dna import Record
from quasm.genome.graph import Graph, Link, Segment, Walk


class Contig(NamedTuple):
    sequence: str
    circular: bool = False


@dataclass
class Assembly:
    graph: Graph
    walks: list[Walk]
    unsolved: list[str] = field(default_factory=list)  # parts with no feasible sample

    def named_walks(self) -> dict[str, Walk]:
        """Longest first."""
        walks = sorted(self.walks, key=self.graph.walk_length, reverse=True)
        return {f"contig_{number}": walk for number, walk in enumerate(walks, 1)}

    def contigs(self) -> list[Contig]:
        return [
            Contig(self.graph.spell(walk), walk.circular) for walk in self.named_walks().values()
        ]


def _longest_first(contigs: Iterable[Contig]) -> list[Contig]:
    return sorted((c for c in contigs if c.sequence), key=lambda c: len(c.sequence), reverse=True)


def contig_records(contigs: Iterable[Contig]) -> list[Record]:
    return [
        Record(
            f"contig_{number}", sequence, f"length={len(sequence)}" + " circular=true" * circular
        )
        for number, (sequence, circular) in enumerate(_longest_first(contigs), 1)
    ]


def contig_graph(contigs: Iterable[Contig]) -> Graph:
    """A segment for each contig; a circle is linked to itself."""
    kept = list(enumerate(_longest_first(contigs)))
    segments = [Segment(f"contig_{i + 1}", len(text), text) for i, (text, _) in kept]
    return Graph(segments, [Link(2 * i, 2 * i) for i, contig in kept if contig.circular])
