"""Read GFA 1.x and rGFA, and the dovetail edges of GFA 2; FASTG too."""

import logging
import re
from dataclasses import dataclass, field
from itertools import pairwise, repeat

import numpy as np

from quasm.errors import InputError
from quasm.formats.graphs.fastg import fastg_rows
from quasm.formats.sequences import read_records
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source, open_input
from quasm.genome.dna import BASES
from quasm.genome.graphs.graph import Graph, Link, Path, Segment
from quasm.progress import counted

log = logging.getLogger(__name__)

_TAG = re.compile(r"[A-Za-z][A-Za-z0-9]:[A-Za-z]:")
# A segment or link with nothing to mend. A large graph is millions of these.
_USUAL = re.compile(
    rf"(?:(S\t\S+\t[A-Za-z]+)|L\t\S+\t[-+]\t\S+\t[-+]\t\d+M)(?:\t{_TAG.pattern}\S*)*"
)
_CIGAR = re.compile(r"(\d{1,18})([MIDX=])")
_STEP = re.compile(r"([<>])([^<>]+)")
_STEP_MARKS = {"W": (">{}", "<{}"), "P": ("{}+", "{}-")}


@dataclass(slots=True)
class Line:
    """A line of the file: its fixed fields, then its tags as written."""

    number: int
    fields: list[str]
    tags: list[str] = field(default_factory=list)

    def tag(self, name: str) -> str | None:
        for tag in self.tags:
            if tag[:2] == name:
                return tag[5:]
        return None


@dataclass
class Gfa:
    """A graph with the lines that it came from, so that it can be written back."""

    name: str
    graph: Graph
    lines: list[Line]
    segment_lines: list[Line]
    link_lines: list[list[Line]]  # a link may be given twice, or once for each strand
    numbers: dict[str, int]  # segments by name

    def header_tag(self, name: str) -> str | None:
        tags = (line.tag(name) for line in self.lines if line.fields[0] == "H")
        return next((tag for tag in tags if tag is not None), None)


def read_gfa(path: PathLike, sequences: PathLike | None = None, overlap: int | None = None) -> Gfa:
    """Read a graph. `sequences` is a FASTA for '*' segments; `overlap` stands in for '*' ones."""
    with open_input(path) as source:
        source.expect("a GFA graph", Kind.GFA, Kind.FASTG)
        if source.kind is Kind.FASTG:
            return gfa_of_lines(source.name, [Line(*row) for row in fastg_rows(source)], {})
        given = {r.name: r.sequence for r in read_records(sequences)} if sequences else {}
        return parse_gfa(source, given, overlap)


def parse_gfa(
    source: Source, sequences: dict[str, str], overlap: int | None = None, spelled: bool = True
) -> Gfa:
    """Unless the graph is to be `spelled`, an overlap that is too long gets only a warning."""
    lines = []
    for number, text in source.lines():
        if usual := _USUAL.fullmatch(text):
            fields, fixed = text.split("\t"), 3 if usual[1] else 6
            lines.append(Line(number, fields[:fixed], fields[fixed:]))
        elif text.strip():
            lines.append(_split(source.name, number, text))
    return gfa_of_lines(source.name, lines, sequences, overlap, spelled)


def gfa_of_lines(
    name: str,
    lines: list[Line],
    sequences: dict[str, str],
    overlap: int | None = None,
    spelled: bool = True,
) -> Gfa:
    gfa = Gfa(name, Graph([], []), lines, [], [], {})
    for line in lines:
        if line.fields[0] == "S":
            _add_segment(gfa, line, sequences)
    if not gfa.graph.segments:
        raise InputError(gfa.name, "has no segments (S lines)")
    _add_links(gfa, overlap)
    if fault := _overlong(gfa):
        if spelled:
            raise fault
        log.warning(fault)
    _add_paths(gfa)
    return gfa


def _split(name: str, number: int, text: str) -> Line:
    fields = text.split("\t")
    if " " in text:
        fields = [field.strip(" ") for field in fields]
    kind = fields[0]
    if len(kind) != 1 and not text.startswith("#"):
        hint = "; GFA fields are separated by tabs" if text[1:2] in " ,;" else ""
        raise InputError(name, f"not a GFA line: {text[:30]!r}{hint}", number)
    if kind not in ("H", "S", "L", "E"):
        return Line(number, text.rstrip("\t ").split("\t"))
    if kind == "S" and len(fields) > 3 and _is_number(fields[2]):  # GFA 2 has a length column
        fields = ["S", fields[1], fields[3], f"LN:i:{fields[2]}", *fields[4:]]
    if kind == "L" and len(fields) >= 5 and (len(fields) == 5 or _TAG.match(fields[5])):
        fields.insert(5, "*")
    fixed = {"H": 1, "S": 3, "L": 6, "E": 9}[kind]
    if len(fields) < fixed:
        cause = f"{kind} line has {len(fields)} fields, not {fixed}; was the file cut short?"
        raise InputError(name, cause, number)
    tags = [tag for tag in fields[fixed:] if tag]
    for tag in tags:
        if not _TAG.match(tag):
            raise InputError(name, f"{tag[:30]!r} is not a tag of the form XX:T:value", number)
    line = Line(number, fields[:fixed], tags)
    return _edge_as_link(name, line) if kind == "E" else line


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 19


def _edge_as_link(name: str, line: Line) -> Line:
    """A GFA 2 edge is a link if it joins an end of one segment to an end of another."""
    import gfapy

    _, _, first, second, *places, _ = line.fields
    if not all(_is_number(place.removesuffix("$")) for place in places):
        raise InputError(name, "GFA2 edge has a position that is not a number", line.number)
    start1, end1, start2, end2 = (int(place.removesuffix("$")) for place in places)
    # gfapy is given stand-in names, since it allows fewer than we do, and no alignment, which may
    # be a trace: the positions tell the overlap.
    names, sizes = {"a": first[:-1], "b": second[:-1]}, {"a": end1 - start1, "b": end2 - start2}
    try:
        edge = gfapy.Line(
            ["E", "*", "a" + first[-1:], "b" + second[-1:], *places, "*"], version="gfa2"
        )
        kind, a, leaving, b, entering, *_ = edge.to_gfa1_s().split("\t")
    except (gfapy.Error, ValueError):
        kind = None
    if kind == "C":  # a whole segment that lies at the other's very end overlaps it as a link does
        start, end = places[:2] if a == "a" else places[2:]
        at_head, at_tail = start == "0", end.endswith("$")
        if leaving == "-":
            at_head, at_tail = at_tail, at_head
        kind = "L" if at_head or at_tail else None
        if not at_tail or (at_head and a == "b"):
            a, leaving, b, entering = b, entering, a, leaving
    if kind != "L":
        raise InputError(name, "GFA2 edge is not a dovetail, so it is no link", line.number)
    return Line(
        line.number,
        ["L", names[a], leaving, names[b], entering, cigar_of(sizes[b], sizes[a])],
        line.tags,
    )


def cigar_of(on_target: int, on_source: int) -> str:
    """For an overlap of these lengths."""
    extra = on_source - on_target
    return f"{min(on_target, on_source)}M" + f"{abs(extra)}{'D' if extra > 0 else 'I'}" * bool(
        extra
    )


def _add_segment(gfa: Gfa, line: Line, sequences: dict[str, str]) -> None:
    _, name, text = line.fields
    if not name:
        raise InputError(gfa.name, "segment has no name", line.number)
    if name in gfa.numbers:
        first = gfa.segment_lines[gfa.numbers[name]].number
        raise InputError(gfa.name, f"segment {name!r} is already on line {first}", line.number)
    sequence = sequences.get(name) if text == "*" else text
    if sequence and (odd := sequence.encode().translate(None, BASES)):
        cause = f"segment {name!r} holds {odd.decode()[0]!r}, which is not a base"
        raise InputError(gfa.name, cause, line.number)
    stated = line.tag("LN")
    if stated is not None and not _is_number(stated):
        raise InputError(gfa.name, f"segment {name!r} has LN {stated!r}, not a length", line.number)
    length = int(stated or 0) if sequence is None else len(sequence)
    if stated is not None and int(stated) != length:
        cause = f"segment {name!r} has {length} bases but LN:i:{stated}"
        raise InputError(gfa.name, cause, line.number)
    if sequence is not None:
        line.fields[2] = sequence
        sequence = sequence.upper().replace("U", "T")
    gfa.numbers[name] = len(gfa.graph.segments)
    gfa.graph.segments.append(Segment(name, length, sequence))
    gfa.segment_lines.append(line)


def _node(gfa: Gfa, line: Line, name: str, strand: str) -> int:
    if name not in gfa.numbers:
        cause = f"link names segment {name!r}, which has no S line; was the file cut short?"
        raise InputError(gfa.name, cause, line.number)
    if strand not in ("+", "-"):
        raise InputError(gfa.name, f"link has orientation {strand!r}, not + or -", line.number)
    return 2 * gfa.numbers[name] + (strand == "-")


def _overlaps(gfa: Gfa, line: Line, unknown: int) -> tuple[int, int]:
    """The overlap's length on the target and on the source."""
    cigar = line.fields[5]
    if cigar == "0M":
        return 0, 0
    if cigar in ("*", ""):
        sizes = unknown, unknown
    elif _CIGAR.sub("", cigar):
        raise InputError(gfa.name, f"overlap {cigar!r} is not a CIGAR of M, I and D", line.number)
    else:
        runs = _CIGAR.findall(cigar)
        sizes = (
            sum(int(n) for n, op in runs if op != "D"),
            sum(int(n) for n, op in runs if op != "I"),
        )
    return sizes


def _add_links(gfa: Gfa, overlap: int | None) -> None:
    known: dict[int, int] = {}
    unstated, differing = [], []
    for line in gfa.lines:
        if line.fields[0] != "L":
            continue
        _, first, leaving, second, entering, cigar = line.fields
        source, target = _node(gfa, line, first, leaving), _node(gfa, line, second, entering)
        link = Link(source, target, *_overlaps(gfa, line, overlap or 0))
        if cigar in ("*", ""):
            unstated.append(line.number)
            line.fields[5] = "*" if overlap is None else f"{overlap}M"
        number = known.setdefault(
            min(source << 32 | target, (target ^ 1) << 32 | source ^ 1), len(known)
        )
        if number == len(gfa.link_lines):
            gfa.graph.links.append(link)
            gfa.link_lines.append([])
        elif sorted(link[2:]) != sorted(gfa.graph.links[number][2:]):
            differing.append(line.number)
        gfa.link_lines[number].append(line)
    if unstated and overlap is None:
        log.warning(
            f"{gfa.name}:{unstated[0]}: unknown overlap on {counted(len(unstated), 'link')},"
            " taken as 0; --overlap sets another"
        )
    if differing:
        log.warning(
            f"{gfa.name}:{differing[0]}: {counted(len(differing), 'link')} repeated with"
            " another overlap; the first is used"
        )


def _overlong(gfa: Gfa) -> InputError | None:
    for link, lines in zip(gfa.graph.links, gfa.link_lines, strict=True):
        if not (link.overlap or link.back_overlap):
            continue
        for node, size in ((link.target, link.overlap), (link.source, link.back_overlap)):
            name, length, sequence = gfa.graph.segments[node >> 1]
            if size > length and (length or sequence is not None):
                cause = f"overlap of {size} is longer than segment {name!r} ({length} bases)"
                return InputError(gfa.name, cause, lines[0].number)
    return None


def parse_steps(path: str) -> list[tuple[str, bool]]:
    """The names in a path like ">a<b", each with whether it is reversed."""
    return [(name, arrow == "<") for arrow, name in _STEP.findall(path)]


def _path_fields(line: Line) -> tuple[str, int, list[str]]:
    """A P or W line's name, its start on the named sequence, and its steps as written."""
    fields = [field.strip(" ") for field in line.fields] + [""] * 6
    if fields[0] == "W":
        start = int(fields[4]) if _is_number(fields[4]) else 0
        steps = fields[6].replace(">", "\t>").replace("<", "\t<").split("\t")[1:]
        return "#".join(fields[1:4]), start, steps
    text = fields[2]
    for mark in ("+,", "-,", "+;", "-;"):  # a name may hold a comma of its own
        text = text.replace(mark, mark[0] + "\t")
    offset = next((tag[5:] for tag in fields[4:] if tag.startswith("SO:i:")), "")
    return fields[1], int(offset) if _is_number(offset) else 0, text.split("\t")


def _add_paths(gfa: Gfa) -> None:
    """Each P or W line, cut wherever the graph does not bear it out."""
    numbers: dict[str, dict[str, int]] = {}
    for line in (line for line in gfa.lines if line.fields[0] in _STEP_MARKS):
        if (kind := line.fields[0]) not in numbers:
            marked = (mark.format(name) for name in gfa.numbers for mark in _STEP_MARKS[kind])
            numbers[kind] = {step: node for node, step in enumerate(marked)}
        name, start, steps = _path_fields(line)
        nodes = np.fromiter(map(numbers[kind].get, steps, repeat(-1)), np.int32, len(steps))
        cuts = np.flatnonzero(gfa.graph.links_between(nodes[:-1], nodes[1:]) < 0) + 1
        if len(cuts):
            pieces = (nodes[a:b] for a, b in pairwise([0, *cuts.tolist(), len(nodes)]) if b - a > 1)
            gfa.graph.paths += [Path(name, piece, None) for piece in pieces]
        elif len(nodes) and nodes[0] >= 0:
            gfa.graph.paths.append(Path(name, nodes, start))
