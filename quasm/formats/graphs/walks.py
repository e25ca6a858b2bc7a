"""Write walks through a graph: as GFA paths and walks, or as GAF."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from quasm.errors import QuasmError
from quasm.formats.graphs.gfa import cigar_of
from quasm.genome.graphs.graph import Graph, Walk


def _check_names(graph: Graph, walks: Mapping[str, Walk], marks: str, where: str) -> None:
    for name in (graph.segments[node >> 1].name for walk in walks.values() for node in walk.nodes):
        if mark := re.search(marks, name):
            raise QuasmError(f"{name!r} cannot stand in {where}, for its {mark[0]!r}; rename it")


def _steps(graph: Graph, walk: Walk) -> str:
    return "".join("><"[node & 1] + graph.segments[node >> 1].name for node in walk.nodes)


def _walk_lines(graph: Graph, walks: Mapping[str, Walk], sample: str, ploidy: int) -> Iterator[str]:
    """Haplotypes are numbered within each component, or in turn if no two walks share one."""
    homes = [int(graph.component_of[walk.nodes[0] >> 1]) for walk in walks.values()]
    earlier = Counter[int]()
    for (name, walk), component in zip(walks.items(), homes, strict=True):
        key = component if len(set(homes)) < len(homes) else 0
        copy, size = earlier[key] % ploidy + (ploidy > 1), graph.walk_length(walk)
        earlier[key] += 1
        yield f"W\t{sample}\t{copy}\t{name}\t0\t{size}\t{_steps(graph, walk)}\n"


def format_gfa(
    graph: Graph,
    walks: Mapping[str, Walk],
    owner: tuple[str, int] | None = None,
    as_paths: bool = True,
) -> Iterator[str]:
    """The graph, with a P line for each named walk. Given their sample's name and ploidy, they are
    W lines too, unless the graph has overlaps, which those cannot express."""
    if not graph.is_blunt or any(re.search("[<>]", own.name) for own in graph.segments):
        owner = None
    _check_names(graph, walks if as_paths else {}, r"[-+],", "a P line")
    yield f"H\tVN:Z:{'1.1' if owner else '1.0'}\n"
    for name, length, sequence in graph.segments:
        yield f"S\t{name}\t{sequence or '*'}\tLN:i:{length}\n"
    for source, target, *overlaps in graph.links:
        ends = (f"{name[:-1]}\t{name[-1]}" for name in map(graph.node_name, (source, target)))
        yield "\t".join(["L", *ends, cigar_of(*overlaps)]) + "\n"
    for name, walk in walks.items() if as_paths else ():
        steps = ",".join(map(graph.node_name, walk.nodes))
        yield f"P\t{name}\t{steps}\t*" + "\tTP:Z:circular" * walk.circular + "\n"
    if owner:
        yield from _walk_lines(graph, walks, *owner)


def format_gaf(graph: Graph, walks: Mapping[str, Walk]) -> Iterator[str]:
    """Each walk as a contig aligned perfectly to the graph."""
    _check_names(graph, walks, "[<>]", "a GAF path")
    for name, walk in walks.items():
        path = _steps(graph, walk)
        size, whole = graph.walk_length(walk), graph.walk_length(Walk(walk.nodes))
        fields = (name, size, 0, size, "+", path, whole, whole - size, whole, size, size, 255)
        yield "\t".join(map(str, fields)) + "\n"
