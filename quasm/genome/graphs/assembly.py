"""What every assembler ends in: walks through a graph, and the contigs that they spell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import NamedTuple

from quasm.arrays import Array
from quasm.genome.dna import Record
from quasm.genome.graphs.graph import Graph, Link, Segment, Walk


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
