"""The paths of a graph that a user names as the reference, and the walks that lie along them."""

from collections import Counter

import numpy as np

from quasm.errors import QuasmError
from quasm.genome.dna import reverse_complement
from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.graph import Graph, Path, Walk
from quasm.progress import listed

WORD, ALIKE = 17, 0.03  # bases; the share of words that a relative has, even at 80% identity


def reference_paths(graph: Graph, name: str | None) -> list[Path]:
    """The path of that name, or those of the haplotype that it names. By default, the first path
    of each component."""
    if not graph.paths:
        raise QuasmError("the graph has no P or W line that could serve as a reference")
    named = [path for path in graph.paths if path.name == name]
    named = named or [path for path in graph.paths if path.name.startswith(f"{name}#")]
    names = dict.fromkeys(path.name for path in named or graph.paths)
    if name is None:
        named = [path for path in graph.paths if path.name in graph.first_paths.values()]
    elif not named:
        raise QuasmError(f"the graph has no path {name!r}; it has {listed(names)}")
    elif len({path.haplotype for path in named}) > 1:
        raise QuasmError(f"{name!r} names several haplotypes; choose one of {listed(names)}")
    counts = Counter(path.name for path in named)
    if broken := [path for path in named if path.start is None or counts[path.name] > 1]:
        fault = "takes a link that the graph lacks" if broken[0].start is None else "is in pieces"
        raise QuasmError(f"path {broken[0].name!r} {fault}; give a whole one with --reference")
    return named


def _is_added(graph: Graph, walk: Walk) -> bool:
    """Whether it runs through the reads' own assembly, or anything else that no path does."""
    return graph.component_of[walk.nodes[0] >> 1] not in graph.first_paths


def _shared_words(graph: Graph, walk: Walk, reference: Path) -> list[float]:
    """The share of the walk's words that the reference has, on its own strand and on the other."""
    text, known = graph.spell(walk), graph.spell(Walk(reference.nodes.tolist()))
    words = {text[at : at + WORD] for at in range(0, len(text), WORD)}
    return [
        len(words.intersection(own[at : at + WORD] for at in range(len(own)))) / len(words)
        for own in (known, reverse_complement(known))
    ]


def walks_along(assembly: Assembly, reference: Path) -> list[int]:
    """The walks of the reference's component; failing those, the added ones that are like it."""
    graph, walks = assembly.graph, list(enumerate(assembly.walks))
    home = graph.component_of[reference.nodes[0] >> 1]
    return [i for i, walk in walks if graph.component_of[walk.nodes[0] >> 1] == home] or [
        i
        for i, walk in walks
        if _is_added(graph, walk) and max(_shared_words(graph, walk, reference)) >= ALIKE
    ]


def runs_against(graph: Graph, walk: Walk, reference: Path) -> bool:
    nodes = np.array(walk.nodes)
    along, against = (
        _shared_words(graph, walk, reference)
        if _is_added(graph, walk)
        else (np.isin(own, reference.nodes) @ graph.lengths[own >> 1] for own in (nodes, nodes ^ 1))
    )
    return bool(against > along)
