"""Sequences to fold, align or overlap: held in memory, and checked letter by letter."""

import logging
import re
from collections.abc import Iterable

from quasm.errors import InputError
from quasm.formats import aligned
from quasm.formats.sequences import parse_records, read_records
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, display_name, open_input
from quasm.genome.dna import BASES, Record
from quasm.progress import counted

log = logging.getLogger(__name__)

_GAPS = re.compile(r"[-.~]")


def without_gaps(name: str, records: list[Record]) -> list[Record]:
    if gapped := sum(bool(_GAPS.search(record.sequence)) for record in records):
        log.warning(f"{name}: removed the gaps from {counted(gapped, 'sequence')}")
    return [record._replace(sequence=_GAPS.sub("", record.sequence)) for record in records]


def read_rna(path: PathLike) -> list[Record]:
    """The sequences alone. `read_rnas` gives their constraints too."""
    from quasm.formats.rna.strands import read_rnas

    records, constraints = read_rnas(path)
    if any(constraints):
        log.warning(f"{display_name(path)}: its constraints are left out; use read_rnas")
    return records


def read_family(path: PathLike) -> list[Record]:
    """Sequences to align. Names must be distinct, since an alignment is read by them."""
    with open_input(path) as source:
        source.expect("FASTA or an alignment", Kind.FASTA, Kind.FASTQ, *aligned.KINDS)
        parse = aligned.parse_aligned if source.kind in aligned.KINDS else parse_records
        name, records = source.name, list(parse(source))
    for number, (title, sequence, _) in enumerate(records, 1):
        if odd := re.search(r"[^-.~*?A-Za-z]", sequence):
            cause = f"{odd[0]!r} at position {odd.start() + 1} is not a residue"
            raise InputError(name, f"record {number} ({title or 'no name'}): {cause}")
    records = without_gaps(name, records)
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
