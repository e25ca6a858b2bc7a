"""RNAs to fold, with their constraints: FASTA, bare lines, dot-bracket, CT and BPSEQ."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from quasm.errors import InputError
from quasm.formats.families import without_gaps
from quasm.formats.sequences import parse_records, record_of
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source, open_input
from quasm.genome.dna import Record
from quasm.problems.rna.strand import bases_of, bracketed_pairs
from quasm.progress import counted

log = logging.getLogger(__name__)

_ODD_LETTER = re.compile(r"(?i)[^-.~ACGUTNRYKMSWBDHVXIPΨ]")
_MARKS = re.compile(r"[.xX|<>()\[\]{}]+")
_STRUCTURE = re.compile(r"[.<>()\[\]{}A-Za-z]+")
_ENERGY = re.compile(r"\s[(\[{]?\s*[-+]?\d+\.\d+.*")  # with all that RNAfold -p adds to it
_TITLE = re.compile(r">(?![.xX|<>()]*[.|<()][.xX|<>()]*$)")  # a constraint may begin with >
_CT_TITLE = re.compile(r"\s*(\d+)\s*(?:(?:ENERGY|dG)\s*=\s*\S+\s*(?:\[.*?\])?)?\s*(.*)", re.I)


class Rnas(NamedTuple):
    records: list[Record]
    constraints: list[str]  # by record; empty if it has none


@dataclass
class _Entry:
    title: str
    line: int
    letters: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    folded: bool = False  # it came with a finished structure, which is no constraint


def _entries(source: Source) -> Iterator[_Entry]:
    """Without titles each line of letters is a sequence, as in RNAfold."""
    entry, titled = None, False
    for number, line in source.lines():
        if not (line := line.strip()) or line[0] in "#;!":
            continue
        if _TITLE.match(line):
            yield from [entry] if entry else ()
            entry, titled = _Entry(line[1:], number), True
            continue
        energy = _ENERGY.search(line)
        text = "".join(line[: energy.start() if energy else None].split())
        marks = _MARKS.fullmatch(text) and (text.strip("xX") or (entry and _fills(entry, text)))
        knotted = re.search(r"[\[{]", text) and _STRUCTURE.fullmatch(text)
        if entry and entry.folded and (marks or re.fullmatch(r"[.\d]+|frequency.*", text)):
            continue
        if entry and entry.letters and (energy or knotted):
            entry.folded = True
            continue
        if not entry or (not titled and (not marks or not entry.letters)):
            yield from [entry] if entry else ()
            entry = _Entry("", number)
        if marks:
            entry.marks.append(text)
        else:  # dots between lines of letters are gaps
            entry.letters, entry.marks = [*entry.letters, *entry.marks, text], []
    yield from [entry] if entry else ()


def _fills(entry: _Entry, text: str) -> bool:
    """A line of x alone might be unknown bases."""
    return bool(entry.marks) or len(text) == sum(map(len, entry.letters))


def _listed_bases(source: Source) -> Iterator[Record]:
    """CT and BPSEQ have a row for each base. Several folds of one sequence are one record."""
    title, letters, stated, last = "", list[str](), None, None
    for number, line in [*source.lines(), (0, "#")]:
        row = re.fullmatch(r"\s*(\d{1,9})\s+(\S)(\s+\d+|(\s+-?\d+){4,})\s*", line)
        if letters and line.strip() and not (row and row[1] != "1"):
            if stated not in (None, len(letters)):
                cause = f"{title!r} should have {stated} bases, but has {len(letters)}"
                raise InputError(source.name, f"{cause}; was the file cut short?", number or None)
            if (record := record_of(title, "".join(letters))) != last:
                yield (last := record)
            title, letters, stated = "", [], None
        if row and int(row[1]) != len(letters) + 1:
            raise InputError(source.name, f"base {len(letters) + 1} was expected here", number)
        if row:
            letters.append(row[2])
        elif found := _CT_TITLE.fullmatch(line):
            stated, title = int(found[1][:12]), found[2]
        elif line.strip() and not title:
            title = line.strip().removeprefix("#").removeprefix("Filename:").strip()
    if stated is not None:
        raise InputError(source.name, f"{title!r} has no bases; was the file cut short?")


def _checked(marks: str, record: Record, name: str, line: int) -> str:
    what = f"the constraint of {record.name or 'the sequence'}"
    if len(marks) != len(record.sequence):
        cause = f"{what} has {counted(len(marks), 'mark')} for {len(record.sequence):,} bases"
        raise InputError(name, cause, line)
    marks = "".join(m for m, base in zip(marks, record.sequence, strict=True) if base not in "-.~")
    try:
        bracketed_pairs(marks)
    except ValueError as error:
        raise InputError(name, f"in {what}, {error}", line) from None
    return marks.lower() if marks.strip(".") else ""


def _check_letters(name: str, number: int, record: Record) -> None:
    text, where = record.sequence.upper(), f"record {number} ({record.name or 'no name'})"
    odd = _ODD_LETTER.search(record.sequence)
    if not odd and sum(map(text.count, "ACGUTN-.~")) < len(text) / 2:
        odd = re.search("[IP]", text)
    if odd:
        hint = "; two strands cannot be folded together" * (odd[0] == "&")
        hint += "; is it protein?" * odd[0].isalpha()
        raise InputError(name, f"{where}: {odd[0]!r} at position {odd.start() + 1}{hint}")
    if not text.strip("-.~"):
        raise InputError(name, f"{where} has no sequence")


def read_rnas(path: PathLike) -> Rnas:
    """N and the other IUPAC codes pass, and will stay unpaired."""
    records, constraints, folded = [], [], 0
    with open_input(path) as source:
        source.expect("FASTA", Kind.FASTA, Kind.FASTQ, Kind.SEQUENCE, Kind.STRUCTURE)
        if source.kind in (Kind.FASTQ, Kind.STRUCTURE):
            records = list((parse_records if source.kind is Kind.FASTQ else _listed_bases)(source))
            constraints = [""] * len(records)
            folded = len(records) * (source.kind is Kind.STRUCTURE)
        for entry in () if records else _entries(source):
            records.append(record_of(entry.title, "".join(entry.letters)))
            _check_letters(source.name, len(records), records[-1])
            marks, folded = "".join(entry.marks), folded + entry.folded
            marks *= bool(marks.strip(".")) and not entry.folded
            constraints.append(marks and _checked(marks, records[-1], source.name, entry.line))
    for number, record in enumerate(records, 1):
        _check_letters(source.name, number, record)
    if folded:
        log.warning(
            f"{source.name}: ignored the finished structure of {counted(folded, 'record')};"
            " --constraints would hold a fold to it"
        )
    if held := sum(map(bool, constraints)):
        log.info(f"{counted(held, 'record')} will be held to the constraint under the sequence")
    return Rnas(without_gaps(source.name, records), constraints)


def read_constraints(path: PathLike, records: Sequence[Record], given: Sequence[str]) -> list[str]:
    """`given` with those of a file, which go by their titles, or else by their order."""
    entries, names = list[_Entry](), [record.name for record in records]
    with open_input(path) as source:
        if source.kind in (Kind.EMPTY, Kind.BINARY, Kind.STRUCTURE):
            source.expect("a line of constraints")
        for number, line in source.lines():
            text = "".join(_ENERGY.sub("", line).split())
            if _TITLE.match(text):
                entries.append(_Entry(line.strip()[1:], number))
            elif _MARKS.fullmatch(text):
                if not entries or (entries[-1].marks and not entries[-1].title and names[1:]):
                    entries.append(_Entry("", number))
                entries[-1].marks.append(text)
            elif text.isalpha() and entries and entries[-1].title and not entries[-1].marks:
                entries[-1].letters.append(text)
            elif text.isalpha():
                entries.append(_Entry("", number, [text]))
            elif text and text[0] not in "#;!":
                odd = _MARKS.sub("", text)[0]
                raise InputError(source.name, f"{odd!r} is none of . x | < > ( ) [ ]", number)
    found, entries = list(given), [entry for entry in entries if entry.marks]
    owners = match_records(source.name, [record_of(e.title, "").name for e in entries], names)
    for entry, owner in zip(entries, owners, strict=True):
        letters, record = "".join(entry.letters), records[owner]
        if letters and bases_of(letters) != bases_of(record.sequence):
            raise InputError(source.name, f"the bases are not those of {record.name!r}", entry.line)
        if given[owner]:
            raise InputError(source.name, f"{record.name!r} has a constraint already", entry.line)
        found[owner] = _checked("".join(entry.marks), record, source.name, entry.line)
    return found


def match_records(name: str, titles: Sequence[str], names: Sequence[str]) -> list[int]:
    """The record that each entry of a file is for: by name, or by order if names do not say."""
    if titles and all(names.count(own) == 1 for own in titles) and len({*titles}) == len(titles):
        return [names.index(title) for title in titles]
    misplaced = any(a in names and a != b for a, b in zip(titles, names, strict=False))
    if len(titles) != len(names) or misplaced:
        stranger = next((own for own in titles if own and own not in names), None)
        cause = f"has data for {len(titles)} of {counted(len(names), 'record')}"
        hint = f"no record is named {stranger!r}" if stranger else "give each a >name line"
        raise InputError(name, f"{cause}, and does not say which; {hint}")
    return list(range(len(names)))
