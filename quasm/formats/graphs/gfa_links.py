"""The comment lines in which `map` passes on threads, mates and guides. See docs/formats.md."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import inf

from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa, Line
from quasm.genome.graphs.graph import Graph, Walk
from quasm.genome.graphs.read_links import Mates, ReadLinks, canonical

COMMENTS = _READS, _THREAD, _FRAGMENTS, _MATES, _GUIDE = (
    "# reads",
    "# thread",
    "# fragments",
    "# mates",
    "# guide",
)


def _line(graph: Graph, fields: Iterable[object], nodes: Iterable[int] = ()) -> str:
    return "\t".join([*map(str, fields), *map(graph.node_name, nodes)]) + "\n"


def format_links(graph: Graph, links: ReadLinks | None) -> Iterator[str]:
    if not links:
        return
    yield _line(graph, (_READS, f"{links.rate:.6g}", *links.lengths))
    yield from (_line(graph, (_THREAD, count), nodes) for nodes, count in links.threads.items())
    if mates := links.mates:
        yield _line(graph, (_FRAGMENTS, *(f"{value:.6g}" for value in mates[:3])))
        yield from (_line(graph, (_MATES, *seen), pair) for pair, seen in mates.pairs.items())


def format_guides(graph: Graph, guides: list[Walk]) -> Iterator[str]:
    for nodes, circular in guides:
        yield _line(graph, (_GUIDE, "circular" if circular else "linear"), nodes)


def _positive(text: str) -> float:
    if not 0 < (value := float(text)) < inf:
        raise ValueError
    return value


def _nodes(gfa: Gfa, names: list[str], linked: bool = True) -> list[int]:
    nodes = [2 * gfa.numbers[name[:-1]] + "+-".index(name[-1]) for name in names]
    if not nodes or (linked and not all(step in gfa.graph.steps for step in pairwise(nodes))):
        raise ValueError
    return nodes


def _damaged(gfa: Gfa, line: Line) -> InputError:
    cause = "this line of `quasm map` is damaged, or no longer fits the graph"
    return InputError(gfa.name, cause, line.number)


def read_links(gfa: Gfa) -> ReadLinks | None:
    links = None
    for line in (line for line in gfa.lines if line.fields[0] in COMMENTS):
        kind, *fields = line.fields
        try:
            if kind == _READS and fields[1:]:
                links = ReadLinks({}, _positive(fields[0]), [int(_positive(n)) for n in fields[1:]])
            elif kind == _THREAD and links:
                links.threads[canonical(_nodes(gfa, fields[1:]))] = int(_positive(fields[0]))
            elif kind == _FRAGMENTS and links:
                size, spread, rate = map(_positive, fields)
                links.mates = Mates(size, spread, rate, {})
            elif kind == _MATES and links and links.mates:
                a, b = canonical(_nodes(gfa, fields[2:], linked=False))
                links.mates.pairs[a, b] = int(_positive(fields[0])), _positive(fields[1])
            elif kind != _GUIDE:
                raise ValueError
        except (ValueError, LookupError):
            raise _damaged(gfa, line) from None
    return links


def read_guides(gfa: Gfa) -> list[Walk]:
    guides = []
    for line in (line for line in gfa.lines if line.fields[0] == _GUIDE):
        try:
            circular = ("linear", "circular").index(line.fields[1])
            guides.append(Walk(_nodes(gfa, line.fields[2:]), bool(circular)))
            _nodes(gfa, [line.fields[-1], line.fields[2]], linked=bool(circular))
        except (ValueError, LookupError):
            raise _damaged(gfa, line) from None
    return guides
