"""Read alignments: GAF against a graph, and PAF between reads."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa, parse_steps
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, Source, open_input
from quasm.genome.dna import Record
from quasm.genome.graphs.graph import GraphAlignment, Walk, reverse_nodes

_INTERVAL = re.compile(r"(.+):(\d{1,18})-(\d{1,18})")


class Row(NamedTuple):
    """The twelve columns that GAF and PAF share."""

    line: int
    read: str
    read_length: int
    read_start: int
    read_end: int
    reverse: bool
    path: str  # "*" if the read is not aligned
    path_length: int
    start: int
    end: int
    secondary: bool


def parse_rows(source: Source) -> Iterator[Row]:
    source.expect("GAF or PAF alignments", Kind.GAF)
    for number, line in source.lines():
        if not line.strip() or re.match(r"#|@[A-Z]{2}\t", line):
            continue
        fields = line.rstrip("\t ").split("\t")
        if len(fields) < 12:
            raise InputError(
                source.name, f"{len(fields)} columns, not 12; was the file cut short?", number
            )
        if fields[5] == "*" or fields[4] == "*":
            yield Row(number, fields[0], 0, 0, 0, False, "*", 0, 0, 0, False)
            continue
        figures = [fields[i] for i in (1, 2, 3, 6, 7, 8)]
        if fields[4] not in ("+", "-") or not all(
            re.fullmatch(r"\d{1,18}", text) for text in figures
        ):
            raise InputError(
                source.name, "the columns are not GAF's; is there a tab in the read's name?", number
            )
        size, first, last, length, start, end = map(int, figures)
        if not (first <= last <= size and start <= end <= length):
            raise InputError(
                source.name, "the alignment runs past the end of its read or path", number
            )
        yield Row(
            number,
            fields[0],
            size,
            first,
            last,
            fields[4] == "-",
            fields[5],
            length,
            start,
            end,
            "tp:A:S" in fields[12:],
        )


def read_paf(path: PathLike, records: Sequence[Record]) -> list[tuple[int, ...]]:
    """Rows for `Overlaps.of`. minimap2 marks all overlaps as secondary, so those count."""
    numbers, rows = {record.name: i for i, record in enumerate(records)}, list[tuple[int, ...]]()
    with open_input(path) as source:
        if len(numbers) < len(records):
            raise InputError(source.name, "cannot be used, since the reads' names are not distinct")
        for row in (row for row in parse_rows(source) if row.path != "*"):
            for name, length in ((row.read, row.read_length), (row.path, row.path_length)):
                if name not in numbers or len(records[numbers[name]].sequence) != length:
                    cause = f"no read {name!r} has {length} bases; is this the PAF of other reads?"
                    raise InputError(source.name, cause, row.line)
            if row.read != row.path:
                query = numbers[row.read], row.read_start, row.read_end
                rows.append((*query, numbers[row.path], row.start, row.end, row.reverse))
    return rows


class _Resolver:
    """From a GAF path to nodes. rGFA's stable coordinates go through the SN and SO tags."""

    def __init__(self, gfa: Gfa) -> None:
        self.gfa = gfa
        self.stable: dict[str, list[tuple[int, int]]] = {}
        for segment, line in enumerate(gfa.segment_lines):
            name, offset = line.tag("SN"), line.tag("SO")
            if name and offset and offset.isdecimal():
                self.stable.setdefault(name, []).append((int(offset), segment))
        for placed in self.stable.values():
            placed.sort()

    def covering(self, name: str, start: int, end: int) -> tuple[list[int], int]:
        """The nodes under an interval of a stable sequence, and where the first begins."""
        placed = self.stable.get(name, [])
        first, last = (
            bisect_right(placed, (place, len(self.gfa.numbers))) - 1
            for place in (start, max(end - 1, start))
        )
        if first < 0:
            hint = (
                ""
                if self.stable
                else ", or in stable coordinates that need SN tags (or minigraph --vc)"
            )
            raise ValueError(f"the graph has no {name!r}; is this the GAF of another graph{hint}?")
        return [2 * segment for _, segment in placed[first : last + 1]], placed[first][0]

    def nodes(self, row: Row) -> tuple[list[int], int]:
        """With the offset of the path's coordinates from the first node."""
        numbers = self.gfa.numbers
        if row.path[0] not in "<>" and row.path not in numbers:
            return self.covering(row.path, row.start, row.end)
        nodes = []
        for name, reverse in parse_steps(row.path) if row.path[0] in "<>" else [(row.path, False)]:
            if name in numbers:
                run = [2 * numbers[name]]
            elif interval := _INTERVAL.fullmatch(name):
                run, _ = self.covering(interval[1], int(interval[2]), int(interval[3]))
            else:
                run, _ = self.covering(name, -1, -1)
            nodes += reverse_nodes(run) if reverse else run
        return nodes, -1

    def alignment(self, row: Row) -> GraphAlignment:
        graph, (nodes, shift) = self.gfa.graph, self.nodes(row)
        if not nodes or not all(step in graph.steps for step in pairwise(nodes)):
            raise ValueError(
                "the path follows a link that the graph lacks; is it of another graph?"
            )
        length = graph.walk_length(Walk(nodes))
        if length != row.path_length if shift < 0 else row.end - shift > length:
            raise ValueError(
                f"the path has {row.path_length} bases, but {length} here; another graph's GAF?"
            )
        start, end = row.start - max(shift, 0), row.end - max(shift, 0)
        if row.reverse:
            nodes, start, end = reverse_nodes(nodes), length - end, length - start
        return GraphAlignment(row.read, nodes, start, end)


def read_gaf(path: PathLike, gfa: Gfa) -> Iterator[GraphAlignment]:
    """Every part of each read's best alignment, along the read."""
    resolver, found = _Resolver(gfa), False
    with open_input(path) as source:
        for row in parse_rows(source):
            if row.path not in ("*", "") and not row.secondary:
                try:
                    alignment, found = resolver.alignment(row), True
                except ValueError as error:
                    raise InputError(source.name, str(error), row.line) from None
                yield alignment
        if not found:
            raise InputError(source.name, "holds no aligned read")
