"""How far a way through the reads' assembly strays from the walks through the given graph."""

from functools import cache
from math import exp, log, log1p

import edlib

from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.assembly import Contig
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.read_links import Nodes, starts_along

FLANK = 600  # bases of a node by which it is found
PLACES, EDIT = 4, 0.5  # the places that are tried for a node; nats for each edit more
ONWARD, BACK, STEP = 0.5, 2.0, 100  # nats for each factor of e in a jump, from so many bases


class Guide:
    def __init__(self, graph: Graph, guides: list[Contig]) -> None:
        texts = [text * (1 + circular) for text, circular in guides]
        self.graph, self.size = graph, sum(map(len, texts))
        self.strands = [strand for text in texts for strand in (text, reverse_complement(text))]
        self.distance, self.places = cache(self._distance), cache(self._places)

    def _distance(self, text: str) -> int:
        return int(min(edlib.align(text, strand, "HW")["editDistance"] for strand in self.strands))

    def edits(self, nodes: Nodes, flanked: tuple[bool, bool]) -> int:
        """Wherever it fits best, beyond those of the `flanked` first and last nodes' own bases."""
        text, sides = self.graph.spell(Walk(list(nodes))), (nodes[0], nodes[-1] ^ 1)
        head, tail = (
            max(self.graph.length(s) - FLANK, 0) * f for s, f in zip(sides, flanked, strict=True)
        )
        flanks = (self.graph.sequence(s)[-FLANK:] for s, f in zip(sides, flanked, strict=True) if f)
        return self.distance(text[head : len(text) - tail]) - sum(map(self.distance, flanks))

    def _places(self, node: int) -> list[tuple[float, int, int]]:
        """Where the node may end: the chance, the strand and the place on it."""
        text, strands, found = self.graph.sequence(node)[-FLANK:], list(self.strands), []
        for _ in range(PLACES):
            hits = (edlib.align(text, strand, "HW") for strand in strands)
            edits, number, end = min(
                (hit["editDistance"], n, hit["locations"][0][1] + 1) for n, hit in enumerate(hits)
            )
            found.append((edits, number, end))
            start = max(end - len(text) // 2, 0)  # hidden, so that the next place is another
            strands[number] = strands[number][:start] + "-" * (end - start) + strands[number][end:]
        odds = [exp(EDIT * (found[0][0] - edits)) for edits, _, _ in found]
        return [(own / sum(odds), *place[1:]) for own, place in zip(odds, found, strict=True)]

    def disorder(self, nodes: Nodes) -> float:
        """Nats for the jump along the guides from the first node to the last."""
        gap = starts_along(self.graph, nodes)[-1] - self.graph.length(nodes[0])
        total = 0.0
        for chance, strand, end in self.places(nodes[0]):
            for other, opposite, back in self.places(nodes[-1] ^ 1):
                jump = len(self.strands[opposite]) - back - end - gap
                jump = jump if opposite == strand ^ 1 else -self.size
                nats = (ONWARD if jump > 0 else BACK) * log1p(abs(jump) / STEP)
                total += chance * other * exp(-nats)
        return -log(total)
