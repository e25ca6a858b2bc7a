"""A graph that is parsed and indexed, for many samples. It is NumPy's zip, and holds no code."""

import io
import json
import zipfile
import zlib
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from quasm import __version__
from quasm.arrays import offsets
from quasm.errors import InputError
from quasm.formats.graphs.gfa import Gfa, Line
from quasm.formats.regions import Locus, Region
from quasm.formats.streams import PathLike, open_input
from quasm.genome.depth.kmers import KmerIndex
from quasm.genome.depth.placement import Atlas
from quasm.genome.graphs.graph import Graph, Link, Path, Segment
from quasm.genome.haplotypes.panel import Panel, Site
from quasm.genome.weigh import Prepared

LAYOUT = 1  # an index is a cache: one of another layout or release is made again


class Index(NamedTuple):
    gfa: Gfa
    locus: Locus
    prepared: Prepared


def format_index(index: Index) -> bytes:
    gfa, (region, reference, length), (k, panel, laid) = index
    graph, place = gfa.graph, {id(line): number for number, line in enumerate(gfa.lines)}
    facts = {
        "made by": [__version__, LAYOUT],
        "name": gfa.name,
        "lines": [(line.number, line.fields, line.tags) for line in gfa.lines],
        "segment_lines": [place[id(line)] for line in gfa.segment_lines],
        "link_lines": [[place[id(line)] for line in own] for own in gfa.link_lines],
        "segments": graph.segments,
        "links": graph.links,
        "paths": [(path.name, path.start, len(path.nodes)) for path in graph.paths],
        "locus": (region, reference, length),
        "k": k,
        "panel": panel and ([(s.alleles, s.anchor) for s in panel.sites], panel.haplotypes),
    }
    arrays: dict[str, Any] = {
        "quasm": np.frombuffer(json.dumps(facts).encode(), np.uint8),
        "nodes": np.concatenate([np.empty(0, np.int32), *(path.nodes for path in graph.paths)]),
    }
    if panel and laid:
        bounds, (_, kmers, positions) = laid
        arrays |= dict(carried=panel.carried, bounds=bounds, positions=positions, **kmers._asdict())
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def _index(facts: dict[str, Any], arrays: Any) -> Index:
    lines, nodes = [Line(*row) for row in facts["lines"]], arrays["nodes"]
    spans = pairwise(offsets([size for *_, size in facts["paths"]]).tolist())
    graph = Graph(
        list(map(Segment._make, facts["segments"])),
        list(map(Link._make, facts["links"])),
        [Path(p[0], nodes[a:b], p[1]) for p, (a, b) in zip(facts["paths"], spans, strict=True)],
    )
    gfa = Gfa(
        facts["name"],
        graph,
        lines,
        [lines[number] for number in facts["segment_lines"]],
        [[lines[number] for number in own] for own in facts["link_lines"]],
        {segment.name: number for number, segment in enumerate(graph.segments)},
    )
    (region, reference, length), prepared = facts["locus"], Prepared(facts["k"])
    if facts["panel"]:
        sites = [Site(list(map(tuple, own)), tuple(anchor)) for own, anchor in facts["panel"][0]]
        kmers = KmerIndex(*(arrays[key] for key in KmerIndex._fields))
        laid = arrays["bounds"], Atlas(facts["k"], kmers, arrays["positions"])
        prepared = Prepared(facts["k"], Panel(sites, facts["panel"][1], arrays["carried"]), laid)
    return Index(gfa, Locus(region and Region(*region), reference, length), prepared)


def read_index(path: PathLike) -> Index:
    with open_input(path) as source:
        try:
            with np.load(io.BytesIO(source.stream.read())) as arrays:
                facts = json.loads(arrays["quasm"].tobytes())
                if facts["made by"] != [__version__, LAYOUT]:
                    raise InputError(source.name, "is another release's; run `quasm index` again")
                return _index(facts, arrays)
        except (
            zipfile.BadZipFile,
            zlib.error,
            LookupError,
            ValueError,
            EOFError,
            RuntimeError,
            OSError,
        ):
            raise InputError(source.name, "is damaged; run `quasm index` again") from None
