"""The sample sheet of the workflows."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from quasm.errors import InputError
from quasm.formats.peek import as_name, kind_of
from quasm.formats.sequences import READ_KINDS
from quasm.formats.sniff import TABLES, Kind
from quasm.formats.streams import PathLike, open_input
from quasm.formats.tables import Row, column_of, heading_of, read_table, text_of

SAMPLE = ("sample", "sample_id", "sample_name", "sampleid", "name", "id")
GRAPH, PANEL = ("graph", "gfa", "reference"), ("vcf", "panel")
_READS = re.compile(r"(reads?|fastq|fq|r)_?[12]?|bam|cram")
_UNFIT = re.compile(r"[/{}\x00-\x1f]|^\.+$|^(cohort|index)$")  # for a folder among the results


@dataclass
class Entry:
    sample: str
    label: str  # as VCF and GFA can hold it
    graph: str
    vcf: str | None
    ploidy: int
    reads: list[str] = field(default_factory=list)


def _cells(row: Row, column: int | None) -> str:
    return "" if column is None else "".join(row.cells[column : column + 1])


def _file(sheet: str, row: Row, folder: Path, text: str) -> str:
    path = os.path.abspath(folder / os.path.expanduser(text))
    if not os.path.exists(path) or os.path.isdir(path):
        raise InputError(sheet, f"there is no file {path}", row.number)
    return path


def _entry(sheet: str, header: Row, row: Row, folder: Path) -> Entry:
    sample, graph, panel, ploidy = (
        _cells(row, column_of(header.cells, names)) for names in (SAMPLE, GRAPH, PANEL, ["ploidy"])
    )
    columns = [n for n, cell in enumerate(header.cells) if _READS.fullmatch(heading_of(cell))]
    # A sheet with commas splits a list of files that was not quoted.
    extra = row.cells[len(header.cells) :]
    if any(extra) and len(header.cells) - 1 not in columns:
        raise InputError(
            sheet, f"{len(row.cells)} cells under {len(header.cells)} headings", row.number
        )
    reads = [
        name.strip()
        for cell in (*(_cells(row, column) for column in columns), *extra)
        for name in ([cell] if os.path.isfile(folder / cell) else re.split("[,;]", cell))
        if name.strip()
    ]
    if lacking := [
        what for what, own in dict(sample=sample, graph=graph, reads=reads).items() if not own
    ]:
        raise InputError(sheet, f"the row has no {lacking[0]}", row.number)
    if _UNFIT.search(sample := text_of(sample)):
        raise InputError(sheet, f"{sample!r} cannot name a sample's folder", row.number)
    if not re.fullmatch(r"([1-8]([.,]0*)?)?", ploidy):
        raise InputError(sheet, f"the ploidy is {ploidy!r}, but 1 to 8 was expected", row.number)
    graph, *reads = (_file(sheet, row, folder, name) for name in (graph, *reads))
    vcf = _file(sheet, row, folder, panel) if panel else None
    if kind_of(graph) in set(READ_KINDS) - {Kind.FASTA if vcf else None}:
        cause = f"{graph} is no graph; are the columns exchanged, or is the vcf column missing?"
        raise InputError(sheet, cause, row.number)
    return Entry(sample, as_name(sample), graph, vcf, int(ploidy[:1] or 1), reads)


def read_sheet(path: PathLike) -> list[Entry]:
    """Rows of one sample are its lanes. Paths are relative to the sheet."""
    with open_input(path) as source:
        source.expect("a sample sheet, as CSV or TSV", *TABLES)
        name, lines = source.name, list(source.lines())

    def is_header(cells: list[str]) -> bool:
        return column_of(cells, SAMPLE) is not None and column_of(cells, GRAPH) is not None

    rows = list(read_table(lines, is_header))
    if not rows or not any(_READS.fullmatch(heading_of(cell)) for cell in rows[0].cells):
        raise InputError(
            name, "needs a header with sample, graph and reads", rows[0].number if rows else 1
        )
    entries, lines_of = dict[str, Entry](), dict[str, int]()
    for row in (row for row in rows[1:] if not row.cells[0].startswith("# ")):
        own = _entry(name, rows[0], row, Path(path).parent)
        first = entries.setdefault(own.label.lower(), own)
        if first.sample != own.sample:
            cause = f"{own.sample!r} and {first.sample!r} are too alike; one sample or two?"
            raise InputError(name, cause, row.number)
        if (first.graph, first.vcf, first.ploidy) != (own.graph, own.vcf, own.ploidy):
            raise InputError(name, f"{own.sample!r} has another graph or ploidy above", row.number)
        for reads in own.reads:
            if (key := f"{own.sample}/{os.path.realpath(reads)}") in lines_of:
                raise InputError(name, f"{reads} is on line {lines_of[key]} too", row.number)
            lines_of[key] = row.number
        first.reads += own.reads * (first is not own)
    if not entries:
        raise InputError(name, "has no sample", rows[0].number)
    return list(entries.values())


def can_be_merged(entries: list[Entry]) -> bool:
    """Whether all samples share a graph that has a path to give variants against."""
    if len({(entry.graph, entry.vcf) for entry in entries}) > 1:
        return False
    if entries[0].vcf:
        return True
    with open_input(entries[0].graph) as source:
        return any(line.startswith((b"P\t", b"W\t")) for line in source.stream)
