"""Read the rows of an alignment: Clustal, Stockholm, MSF, NEXUS, PHYLIP or PIR."""

import io
import re
import warnings
from collections.abc import Iterator

from quasm.errors import InputError
from quasm.formats.sniff import Kind
from quasm.formats.streams import Source
from quasm.genome.dna import Record

KINDS = (Kind.ALIGNMENT, Kind.PHYLIP, Kind.PIR)
STRICT = 10  # the letters of a name in strict PHYLIP
_FORMS = {"# STOCKHOLM": "stockholm", "#NEXUS": "nexus", "!!": "msf", "PILEUP": "msf"}


def _plain_clustal(lines: list[str]) -> list[str]:
    """Biopython wants one of a few headers, straight columns, and no lost line of marks."""
    blocks, names = list[str](), set[str]()
    for words in (line.split() for line in lines[1:] if line.strip(" \t*:.")):
        if not blocks or words[0] in names:
            blocks, names = [*blocks, ""], set()
        blocks.append(f"{words[0]} {''.join(word for word in words[1:] if not word.isdigit())}")
        names.add(words[0])
    width = max((len(line.partition(" ")[0]) for line in blocks), default=0)
    rows = (line.partition(" ") for line in blocks)
    return ["CLUSTAL", "", *(name and f"{name:{width}} {text}" for name, _, text in rows), ""]


def _by_biopython(source: Source, lines: list[str]) -> list[Record]:
    from Bio import SeqIO

    title = lines[0].upper().strip()
    form = next((form for start, form in _FORMS.items() if title.startswith(start)), "clustal")
    form = "pir" if source.kind is Kind.PIR else form
    if form == "stockholm":
        ends = sum(line == "//" for line in lines)
        if ends != 1:
            cause = f"holds {ends} alignments; give one" if ends else "lacks its // line"
            raise InputError(source.name, cause + "; was it cut short?" * (not ends))
        lines[0] = "# STOCKHOLM 1.0"
    if form == "clustal" and len(lines := _plain_clustal(lines)) < 5:
        return []  # on which Biopython would never stop
    if form == "msf":  # whose header Biopython finds by the spaces round its words
        lines = [re.sub(r"^\s*(\S+\s+)?MSF:", " x MSF:", line) for line in lines]
    text = "\n".join(lines) + "\n"
    try:
        with warnings.catch_warnings(action="ignore"):
            found = list(SeqIO.parse(io.StringIO(text), form))
    except Exception as error:  # its parsers raise many kinds
        cause = " ".join(str(error).split())[:120] or "a line is out of place"
        raise InputError(source.name, f"cannot be read as {form.title()}: {cause}") from None
    titles = (
        "" if row.description in (row.id, "<unknown description>") else row.description
        for row in found
    )
    return [Record(row.id, str(row.seq), own) for row, own in zip(found, titles, strict=True)]


def _readings(lines: list[str], count: int, width: int) -> Iterator[list[Record]]:
    """PHYLIP does not say whether its names are strict, or its rows interleaved."""

    def letters(text: str) -> str:
        return re.sub(r"[\s\d]", "", text)

    for strict in (False, True):

        def row(line: str, strict: bool = strict) -> list[str]:
            name, rest = (
                (line[:STRICT], line[STRICT:]) if strict else (*line.split(None, 1), "")[:2]
            )
            return ["_".join(name.split()), letters(rest)]

        rows = list(map(row, lines[:count]))
        for number, line in enumerate(lines[count:]):
            name, rest = row(line)
            rows[number % count][1] += rest if name == rows[number % count][0] else letters(line)
        yield [Record(*own) for own in rows]
        rows = []
        for line in lines:
            if rows and len(rows[-1][1]) < width:
                rows[-1][1] += letters(line)
            else:
                rows.append(row(line))
        yield [Record(*own) for own in rows]


def _phylip(source: Source, lines: list[str]) -> list[Record]:
    """Biopython must be told which of four forms it is, and lacks one of them."""
    count, width = map(int, lines[0].split()[:2])
    for rows in _readings(list(filter(None, lines[1:])), max(count, 1), width):
        if len(rows) == count > 0 and all(len(row.sequence) == width for row in rows):
            first = rows[0].sequence  # a dot stands for the first row's letter
            return [
                Record(
                    name, "".join(b if a == "." else a for a, b in zip(text, first, strict=True))
                )
                for name, text, _ in rows
            ]
    cause = f"does not hold the {count} rows of {width} letters that its first line promises"
    raise InputError(source.name, cause, 1)


def parse_aligned(source: Source) -> list[Record]:
    lines = [line.rstrip() for _, line in source.lines()]
    start = re.compile(r"[^#;!]|# STOCKHOLM|#NEXUS|!!", re.I)
    lines = lines[next((n for n, line in enumerate(lines) if start.match(line)), 0) :]
    if source.kind is Kind.PHYLIP:
        return _phylip(source, lines)
    if not (rows := _by_biopython(source, lines)):
        raise InputError(source.name, "holds no sequence")
    return rows
