"""A region of a reference, as samtools writes it, and the names that its contig goes by."""

import re
from collections.abc import Collection
from typing import NamedTuple

from quasm.errors import OptionError

_RANGE = re.compile(r"(.+):([\d,]{1,24})(?:-([\d,]{1,24})?)?")


class Region(NamedTuple):
    contig: str
    start: int = 0  # from 0, and `stop` is past the end
    stop: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Region":
        """CONTIG, CONTIG:FIRST or CONTIG:FIRST-LAST, counted from 1."""
        if not (match := _RANGE.fullmatch(text.strip())):
            return cls(text.strip())
        first = int("0" + match[2].replace(",", ""))
        last = int("0" + match[3].replace(",", "")) if match[3] else None
        if first < 1 or (last is not None and last < first):
            raise OptionError(f"--region {text}: positions count from 1, and the lower comes first")
        return cls(match[1], first - 1, last)

    def __str__(self) -> str:
        whole = not self.start and self.stop is None
        return self.contig if whole else f"{self.contig}:{self.start + 1}-{self.stop or ''}"


class Locus(NamedTuple):
    """Which reads to take from a BAM or CRAM."""

    region: Region | None = None
    fasta: str | None = None  # what a CRAM was compressed against
    contig_length: int | None = None  # where known, a file that gives another is refused


def same_contig(name: str, known: Collection[str]) -> str | None:
    """The known name for this contig: itself, or the only one that differs just by a "chr" or a
    PanSN prefix."""

    def bare(text: str) -> str:
        return text.rpartition("#")[2].removeprefix("chr")

    alike = [other for other in known if bare(other) == bare(name)]
    return name if name in known else alike[0] if len(alike) == 1 else None
