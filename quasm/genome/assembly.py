"""What every assembler ends in: walks through a graph, and the contigs that they spell."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from quasm.genome.dna import Record
from quasm.genome.graph import Graph, Walk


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


def contig_records(contigs: Iterable[Contig]) -> list[Record]:
    kept = sorted((c for c in contigs if c.sequence), key=lambda c: len(c.sequence), reverse=True)
    return [
        Record(
            f"contig_{number}", sequence, f"length={len(sequence)}" + " circular=true" * circular
        )
        for number, (sequence, circular) in enumerate(kept, 1)
    ]
