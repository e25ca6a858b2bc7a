"""Write walks through a graph: as GFA paths or as GAF."""

from collections.abc import Iterator, Mapping

from quasm.genome.graph import Graph, Walk


def _cigar(on_target: int, on_source: int) -> str:
    extra = on_source - on_target
    return f"{min(on_target, on_source)}M" + (
        f"{abs(extra)}{'D' if extra > 0 else 'I'}" * bool(extra)
    )


def format_gfa(graph: Graph, walks: Mapping[str, Walk]) -> Iterator[str]:
    """The graph, with a P line for each named walk."""
    yield "H\tVN:Z:1.0\n"
    for name, length, sequence in graph.segments:
        yield f"S\t{name}\t{sequence or '*'}\tLN:i:{length}\n"
    for source, target, *overlaps in graph.links:
        ends = (f"{name[:-1]}\t{name[-1]}" for name in map(graph.node_name, (source, target)))
        yield "\t".join(["L", *ends, _cigar(*overlaps)]) + "\n"
    for name, walk in walks.items():
        steps = ",".join(map(graph.node_name, walk.nodes))
        yield f"P\t{name}\t{steps}\t*" + "\tTP:Z:circular" * walk.circular + "\n"


def format_gaf(graph: Graph, walks: Mapping[str, Walk]) -> Iterator[str]:
    """Each walk as a contig aligned perfectly to the graph."""
    for name, walk in walks.items():
        path = "".join("><"[node & 1] + graph.segments[node >> 1].name for node in walk.nodes)
        size, whole = graph.walk_length(walk), graph.walk_length(Walk(walk.nodes))
        fields = (name, size, 0, size, "+", path, whole, whole - size, whole, size, size, 255)
        yield "\t".join(map(str, fields)) + "\n"
