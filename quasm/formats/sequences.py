"""FASTA and FASTQ, a record at a time."""

import re
from collections.abc import Iterable, Iterator

from quasm.errors import InputError
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source, open_input
from quasm.genome.dna import Record

Lines = Iterator[tuple[int, str]]
READ_KINDS = (Kind.FASTA, Kind.FASTQ, Kind.SAM, Kind.BAM, Kind.CRAM)
LINE_WIDTH = 80
_NOT_A_LETTER = re.compile(r"[^A-Za-z.*~=-]")
_NOT_A_QUALITY = re.compile(r"[^!-~]")
_NOT_PRINTABLE = re.compile(r"[^!-=?-~]")  # nor ">", the sign of two files joined mid-line


def record_of(title: str, sequence: str) -> Record:
    name, description = (*title.split(maxsplit=1), "", "")[:2]
    return Record(name, sequence, description.strip())


def parse_fasta(lines: Lines, name: str) -> Iterator[Record]:
    title, pieces = None, list[str]()
    for number, line in lines:
        line = line.strip()
        if line.startswith(">"):
            if title is not None:
                yield record_of(title, "".join(pieces))
            title, pieces = line[1:], []
        elif line and line[0] not in "#;!":
            if title is None:
                raise InputError(name, "text before the first '>' header", number)
            pieces.append("".join(line.split()))
            if odd := _NOT_PRINTABLE.search(pieces[-1]):
                raise InputError(name, f"{odd[0]!r} in the sequence of {title!r}", number)
    if title is not None:
        yield record_of(title, "".join(pieces))


def parse_fastq(lines: Lines, name: str, done: int = 0) -> Iterator[Record]:
    """Wrapped records too: a quality ends by its length, since it may start with @ or +."""
    number = 0

    def fault(cause: str) -> InputError:
        return InputError(name, f"record {done}: {cause}", number)

    for number, title in lines:
        if not title.strip():
            continue
        done += 1
        if not title.startswith("@"):
            raise fault(f"expected a title that starts with '@', not {title[:20]!r}")
        pieces = []
        for number, line in lines:  # noqa: B007
            if line.startswith("+"):
                break
            pieces.append(line.rstrip())
            if odd := _NOT_A_LETTER.search(pieces[-1]):
                raise fault(f"{odd[0]!r} in the sequence")
        else:
            raise fault("ends before its '+' line; was the file cut short?")
        if line.rstrip()[1:] not in ("", title.rstrip()[1:], record_of(title[1:], "").name):
            raise fault(f"the '+' line names another read, {line[1:40]!r}")
        sequence, size, width = "".join(pieces), 0, 0
        while size < len(sequence) and (numbered := next(lines, None)):
            number, quality = numbered[0], numbered[1].rstrip(" \t")
            # Wrapped lines are equally long but for the last. Anything else that starts with @ is
            # the next title, after a quality that is too short.
            fits = len(quality) == width or (
                size + len(quality) == len(sequence) and len(quality) < width
            )
            if (
                size
                and quality.startswith("@")
                and not (fits and size + len(quality) <= len(sequence))
            ):
                break
            if odd := _NOT_A_QUALITY.search(quality):
                raise fault(f"{odd[0]!r} is not a quality character")
            size, width = size + len(quality), width or len(quality)
        if size != len(sequence):
            raise fault(f"{len(sequence)} bases but {size} quality values")
        yield record_of(title[1:], sequence)


def parse_records(source: Source) -> Iterator[Record]:
    if source.kind is Kind.FASTQ:
        return parse_fastq(source.lines(), source.name)
    if source.kind in (Kind.FASTA, Kind.EMPTY):
        return parse_fasta(source.lines(), source.name)
    from quasm.formats.bam import parse_bam

    return parse_bam(source)


def read_records(path: PathLike) -> Iterator[Record]:
    """The records of a FASTA, FASTQ, SAM, BAM or CRAM file."""
    with open_input(path) as source:
        source.expect("FASTA, FASTQ or BAM", *READ_KINDS)
        yield from parse_records(source)


def format_fasta(records: Iterable[Record]) -> Iterator[str]:
    for name, sequence, description in records:
        yield f">{name} {description}".rstrip() + "\n"
        for start in range(0, len(sequence), LINE_WIDTH):
            yield sequence[start : start + LINE_WIDTH] + "\n"
