"""The paths of a graph that a user names as the reference, and the walks that lie along them."""

import numpy as np

from quasm.errors import QuasmError
from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.graph import Graph, Path, Walk
from quasm.progress import listed


def reference_paths(graph: Graph, name: str | None) -> list[Path]:
    """The path of that name, or those of the haplotype that it names. By default, the first's."""
    if not graph.paths:
        raise QuasmError("the graph has no P or W line that could serve as a reference")
    wanted = name or graph.paths[0].haplotype
    named = [path for path in graph.paths if path.name == wanted]
    named = named or [path for path in graph.paths if path.name.startswith(wanted + "#")]
    names = dict.fromkeys(path.name for path in named or graph.paths)
    if not named:
        raise QuasmError(f"the graph has no path {wanted!r}; it has {listed(names)}")
    if len({path.haplotype for path in named}) > 1:
        raise QuasmError(f"{wanted!r} names several haplotypes; choose one of {listed(names)}")
    if len(names) < len(named) or any(path.start is None for path in named):
        raise QuasmError(f"path {wanted!r} is in pieces, or takes a link that the graph lacks")
    return named


def walks_along(assembly: Assembly, reference: Path) -> list[int]:
    """The walks of the reference's component."""
    first = int(reference.nodes[0]) >> 1
    members = next(set(own) for own in assembly.graph.components if first in own)
    return [i for i, walk in enumerate(assembly.walks) if walk.nodes[0] >> 1 in members]


def runs_against(graph: Graph, walk: Walk, reference: Path) -> bool:
    nodes = np.array(walk.nodes)
    along, against = (
        np.isin(own, reference.nodes) @ graph.lengths[own >> 1] for own in (nodes, nodes ^ 1)
    )
    return bool(against > along)
