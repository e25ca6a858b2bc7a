"""The FASTG of SPAdes and MEGAHIT, as the lines of a GFA file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from quasm.errors import InputError
from quasm.formats.sequences import parse_fasta
from quasm.formats.streams import Source
from quasm.genome.dna import reverse_complement

_EDGE = re.compile(
    r"(?:EDGE|NODE)_([^\s:,;']+?)_length_(\d{1,18})_cov_([\d.eE+-]+?)(?:_ID_\d+)?('?)"
)
LONGEST_OVERLAP = 1000


class _Edge(NamedTuple):
    name: str
    length: str
    depth: str
    strand: str


def _edge(source: Source, text: str, number: int) -> _Edge:
    if not (found := _EDGE.fullmatch(text)):
        cause = f"{text[:40]!r} is not a FASTG name such as EDGE_1_length_90_cov_7.5"
        raise InputError(source.name, cause, number)
    return _Edge(found[1], found[2], found[3], "-" if found[4] else "+")


def _common_overlap(pairs: list[tuple[str, str]]) -> int:
    """FASTG does not state k. It is the longest overlap that every link has."""
    most = min(LONGEST_OVERLAP, *(len(text) - 1 for pair in pairs for text in pair))
    return next((k for k in range(most, 0, -1) if all(a[-k:] == b[:k] for a, b in pairs)), 0)


def fastg_rows(source: Source) -> Iterator[tuple[int, list[str], list[str]]]:
    """The number of each one's line, its fields and its tags."""
    lines = list(source.lines())
    numbers = [number for number, text in lines if text.lstrip().startswith(">")]
    texts, links = dict[tuple[str, str], str](), []
    for number, record in zip(numbers, parse_fasta(iter(lines), source.name), strict=True):
        title, _, onward = (
            (record.name + record.description).replace(" ", "").rstrip(";").partition(":")
        )
        edge, text = _edge(source, title, number), record.sequence.upper()
        forward = text if edge.strand == "+" else reverse_complement(text)
        if (edge.name, "+") not in texts:
            texts[edge.name, "+"], texts[edge.name, "-"] = forward, reverse_complement(forward)
            yield number, ["S", edge.name, forward or "*"], [f"DP:f:{edge.depth}"]
        if forward != texts[edge.name, "+"] or len(text) != int(edge.length):
            cause = f"edge {edge.name} differs from its name or its other strand; was it cut short?"
            raise InputError(source.name, cause, number)
        links += [(number, edge, _edge(source, own, number)) for own in onward.split(",") if own]
    for number, _, edge in links:
        if (edge.name, "+") not in texts:
            raise InputError(source.name, f"edge {edge.name} is linked to, but missing", number)
    pairs = [(texts[a.name, a.strand], texts[b.name, b.strand]) for _, a, b in links]
    overlap = _common_overlap(pairs) if pairs else 0
    for number, a, b in links:
        yield number, ["L", a.name, a.strand, b.name, b.strand, f"{overlap}M"], []
