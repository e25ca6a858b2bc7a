"""Write a multiple alignment. Biopython's writers would cut long names short."""

import logging
from collections.abc import Iterator, Sequence
from itertools import count

from quasm.genome.dna import Record

log = logging.getLogger(__name__)

BLOCK = 60


def _padded(rows: Sequence[Record], least: int = 0) -> list[tuple[str, str]]:
    width = max(least, *(len(row.name) + 1 for row in rows))
    return [(row.name.ljust(width), row.sequence) for row in rows]


def format_clustal(rows: Sequence[Record]) -> Iterator[str]:
    yield "CLUSTAL format alignment by quasm\n\n"
    padded = _padded(rows, 16)
    for start in range(0, len(rows[0].sequence), BLOCK):
        pieces = [sequence[start : start + BLOCK] for _, sequence in padded]
        yield "\n"
        yield from (f"{name}{piece}\n" for (name, _), piece in zip(padded, pieces, strict=True))
        marks = (
            "*" if len(set(column)) == 1 else " "
            for column in zip(*map(str.upper, pieces), strict=True)
        )
        yield " " * len(padded[0][0]) + "".join(marks) + "\n"


def format_stockholm(rows: Sequence[Record]) -> Iterator[str]:
    yield "# STOCKHOLM 1.0\n"
    taken, rows = {row.name for row in rows}, list(rows)
    for number, (name, text, title) in enumerate(rows):
        if name.startswith(("#", "//")):
            new = next(own for n in count(1) if (own := "_" * n + name) not in taken)
            log.warning(f"Stockholm would take the name {name} for a comment, so it is {new}")
            rows[number] = Record(new, text, title)
    yield from (f"#=GS {row.name} DE {row.description}\n" for row in rows if row.description)
    yield from (f"{name}{sequence}\n" for name, sequence in _padded(rows))
    yield "//\n"


def format_phylip(rows: Sequence[Record]) -> Iterator[str]:
    """Relaxed PHYLIP, which is strict too while every name has fewer than ten letters."""
    yield f" {len(rows)} {len(rows[0].sequence)}\n"
    yield from (f"{name}{sequence}\n" for name, sequence in _padded(rows, 10))
