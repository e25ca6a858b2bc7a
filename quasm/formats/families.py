"""Sequences to fold, align or overlap: held in memory, and checked letter by letter."""

import logging
import re
from collections.abc import Iterable

from quasm.errors import InputError
from quasm.formats.sequences import parse_records, read_records
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, display_name, open_input
from quasm.genome.dna import BASES, Record
from quasm.progress import counted

log = logging.getLogger(__name__)

_GAPS = re.compile(r"[-.~]")


def _read_ungapped(path: PathLike, odd_letter: str, bare: bool) -> tuple[str, list[Record]]:
    with open_input(path) as source:
        source.expect("FASTA", Kind.FASTA, Kind.FASTQ, *[Kind.SEQUENCE] * bare)
        if source.kind is Kind.SEQUENCE:  # as in RNAfold, each line is a sequence
            lines = (line.strip() for _, line in source.lines())
            records = [Record("", line) for line in lines if line and line[0] not in "#;!"]
        else:
            records = list(parse_records(source))
    for number, (name, sequence, _) in enumerate(records, 1):
        if odd := re.search(odd_letter, sequence):
            hints = {
                "&": "; two strands cannot be folded together",
                "(": "; leave out structure lines",
            }
            hint = hints.get(odd[0], "; is it protein?" * odd[0].isalpha())
            cause = (
                f"record {number} ({name or 'no name'}): {odd[0]!r} at position {odd.start() + 1}"
            )
            raise InputError(source.name, cause + (hint if bare else " is not a residue"))
    if gapped := sum(bool(_GAPS.search(record.sequence)) for record in records):
        log.warning(f"{source.name}: removed the gaps from {counted(gapped, 'sequence')}")
    return source.name, [r._replace(sequence=_GAPS.sub("", r.sequence)) for r in records]


def read_rna(path: PathLike) -> list[Record]:
    """N and the other IUPAC codes pass, and will stay unpaired."""
    name, records = _read_ungapped(path, r"(?i)[^-.~ACGUTNRYKMSWBDHVX]", bare=True)
    for number, record in enumerate(records, 1):
        if not record.sequence:
            raise InputError(name, f"record {number} ({record.name}) has no sequence")
    return records


def read_family(path: PathLike) -> list[Record]:
    """Sequences to align. Names must be distinct, since an alignment is read by them."""
    name, records = _read_ungapped(path, r"[^-.~*A-Za-z]", bare=False)
    first: dict[str, int] = {}
    for number, record in enumerate(records, 1):
        if not record.name:
            raise InputError(name, f"record {number} has no name")
        if first.setdefault(record.name, number) != number:
            raise InputError(
                name, f"record {number} is named {record.name!r}, like record {first[record.name]}"
            )
        if not record.sequence:
            raise InputError(name, f"record {number} ({record.name}) has no sequence")
    return records


def read_long_reads(paths: Iterable[PathLike]) -> list[Record]:
    """Reads with their names, all in memory."""
    records: list[Record] = []
    for path in paths:
        own = [record for record in read_records(path) if record.sequence]
        if not own:
            raise InputError(display_name(path), "holds no reads")
        for number, (name, sequence, _) in enumerate(own, 1):
            if odd := sequence.encode().translate(None, BASES):
                cause = f"record {number} ({name}): {chr(odd[0])!r} is not a base of DNA"
                raise InputError(display_name(path), cause)
        records += own
    return records
