"""A weighted graph to a model."""

import logging
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from quasm import limits
from quasm.errors import OptionError, QuasmError
from quasm.genome.depth.copy_number import Evidence
from quasm.genome.depth.layers import Layer, find_layers, in_layers, tell_layers
from quasm.genome.graphs.assembly import Contig
from quasm.genome.graphs.graph import Graph
from quasm.genome.graphs.link_pairs import HAPLOTYPE_WEIGHT, Ties, count_ties, repeat_links
from quasm.genome.haplotypes.evidence import PanelEvidence
from quasm.genome.novel.ends import ends_in_repeats
from quasm.model.part import Model, Part
from quasm.problems.tangle.flow import find_tangles, flow_part
from quasm.problems.tangle.network import published_network, weighted_network
from quasm.problems.tangle.passage_costs import weigh_passages
from quasm.problems.tangle.passages import find_clusters
from quasm.problems.tangle.positions import Positions, binary_part, one_hot_part
from quasm.problems.tangle.presolve import Ranges, full_ranges, presolve
from quasm.problems.tangle.start import greedy_counts, walks_of
from quasm.problems.tangle.strands import published_positions, tangle_positions
from quasm.problems.tangle.unrolled import rings, unroll
from quasm.progress import counted

log = logging.getLogger(__name__)

ENCODINGS = ("haplotypes", "flow", "onehot", "binary")
# Energies this close, in bases of the wrong depth, do not tell two assemblies apart.
MAPPED_TIE, ASSEMBLY_TIE = 5.0, 50.0
Encoded = tuple[list[tuple[Part, dict[str, Any]]], dict[str, Any]]  # parts, and what is settled


def encode_tangle(
    graph: Graph, evidence: Evidence, encoding: str | None = None, paper: bool = False
) -> Model:
    """The default encoding is haplotypes where the reads were weighed on a panel, else flow; and
    onehot with `paper`."""
    given, guides = evidence, list[Contig]()
    graph, pangenome = graph.first(len(evidence.copies), len(evidence.link_copies)), {}
    if evidence.novel and not paper and encoding != "haplotypes":
        guides = [Contig(graph.spell(walk), walk.circular) for walk in evidence.novel.guides]
        pangenome = {"pangenome": graph.to_json()} if graph.paths else {}
        graph, evidence, _ = evidence.novel
    panel = isinstance(evidence, PanelEvidence)
    encoding = encoding or ("onehot" if paper else "haplotypes" if panel else "flow")
    if encoding not in ENCODINGS:
        raise OptionError(f"the encoding is one of {', '.join(ENCODINGS)}, not {encoding!r}")
    if encoding != "haplotypes":
        if paper:
            _check_copies(graph, evidence)
            parts, settled = _published(graph, evidence, encoding)
        elif evidence.ploidy is None:
            parts, settled = _replicons(graph, evidence, encoding)
        else:
            _check_copies(graph, evidence)
            parts, settled = _presolved(graph, evidence, encoding, guides)
            settled |= _resolution(evidence)
        settled["ties"] = [[*pair, weight] for pair, weight in _ties(graph, evidence).items()]
    elif isinstance(evidence, PanelEvidence) and not paper:
        from quasm.problems.tangle.mosaic import encode_mosaic

        parts, settled = encode_mosaic(graph, evidence)
    else:
        raise OptionError(
            "--encoding haplotypes needs `quasm map`'s output for a graph with paths, and goes"
            " with none of --paper, --depth and --depth-tag"
        )
    origin = {"sample": given.sample, "region": given.region, "mated": given.mated}
    problem = {
        "kind": "tangle",
        "encoding": encoding,
        "paper": paper,
        "ploidy": evidence.ploidy or 1,
        **{key: value for key, value in origin.items() if value},
        "copies": evidence.copies.round(2).tolist(),
        "one_copy": round(evidence.one_copy, 3),
        **settled,
        "parts": {part.name: described for part, described in parts},
        "graph": graph.to_json(),
        **pangenome,
    }
    return Model([part for part, _ in parts], problem)


def _resolution(evidence: Evidence) -> dict[str, float]:
    """The longest repeat that a read or a pair spans, and the energy of one nat."""
    if not (links := evidence.links):
        return {"tie": MAPPED_TIE} | ({} if evidence.ties else {"reach": 0})
    mated = links.mates.size + links.mates.spread if links.mates else 0
    return {"tie": round(2 / links.rate, 3), "reach": round(max(*links.lengths, mated))}


def _replicons(graph: Graph, evidence: Evidence, encoding: str) -> Encoded:
    """An assembler's graph, which may hold any number of them."""
    size = len(graph.segments)
    units = np.full(size, evidence.one_copy) if evidence.units is None else evidence.units
    layers = [Layer(np.arange(size), units, evidence.copies * units, np.zeros(size, bool))]
    if evidence.units is not None:
        layers = find_layers(graph, evidence.copies, units)
    tell_layers(graph, layers)
    whole, split = in_layers(graph, replace(evidence, units=units), layers)
    guests = np.concatenate([layer.guest for layer in layers])
    _check_copies(whole, replace(split, weights=split.weights * ~guests))
    parts, settled = _presolved(whole, split, encoding, [])
    return parts, settled | {
        "tie": ASSEMBLY_TIE,
        "reach": 0,
        "layers": [layer.segments.tolist() for layer in layers[1:]],
        "copies": split.copies.round(2).tolist(),
        "units": np.concatenate([layer.units for layer in layers]).round(3).tolist(),
    }


def _check_copies(graph: Graph, evidence: Evidence) -> None:
    most = float(evidence.copies.max())
    if most < 0.5:
        raise QuasmError(
            f"no segment has half the depth of one copy ({evidence.one_copy:g}); is --depth right?"
        )
    limits.require("copies of a segment", most, limits.COPIES, "is --depth right?")
    lengths = [segment.length for segment in graph.segments]
    faint = float(np.dot(lengths, (evidence.copies < 0.5) & (evidence.weights > 0))) / max(
        sum(lengths), 1
    )
    if evidence.ploidy is None and faint > 0.2:  # in a pangenome that is usual
        log.warning(
            f"{faint:.0%} of the bases have under half a copy and may be left out; see --depth"
        )


def _ties(graph: Graph, evidence: Evidence) -> Ties:
    """What orders repeats that have no passages: reads, and less strongly the graph's paths."""
    ties, known = dict(evidence.ties), graph.haplotypes
    if known:
        present = (evidence.link_copies >= 0.5).tolist()
        telling = [
            a and b
            for a, b in zip(repeat_links(graph, evidence.copies.tolist()), present, strict=True)
        ]
        for pair, count in count_ties(graph, known, telling).items():
            ties[pair] = round(ties.get(pair, 0) + HAPLOTYPE_WEIGHT * count / len(known), 3)
    return ties


def _position_part(
    name: str, walk: Positions, encoding: str, step_penalty: float, link_penalty: float
) -> tuple[Part, dict[str, Any]]:
    if encoding == "onehot":
        part = one_hot_part(name, walk, step_penalty, link_penalty)
    else:
        part = binary_part(name, walk, step_penalty)
    return part, walk.describe(part.variables)


def _settled(ranges: Ranges, counts: list[int]) -> dict[str, Any]:
    first_link = ranges.network.first_link
    return {"ends": ranges.network.ends, "visits": counts[:first_link], "arcs": counts[first_link:]}


def _published(graph: Graph, evidence: Evidence, encoding: str) -> Encoded:
    copies, walks = [int(value + 0.5) for value in evidence.copies], evidence.ploidy or 1
    if encoding != "flow":
        walk = published_positions(graph, copies, encoding, walks)
        return [_position_part("walk", walk, encoding, 10, 5)], {}
    limits.require("segments in one flow", len(copies), 1000, "leave out --paper")
    network = published_network(graph, copies, walks)
    ranges = full_ranges(network, greedy_counts(network, open_walks=True))
    (whole,) = find_tangles(ranges, split=False)
    return [flow_part("walk", ranges, whole)], _settled(ranges, [0] * len(ranges.start))


def _flow(ranges: Ranges, evidence: Evidence, guides: list[Contig]) -> Encoded:
    """With passages wherever reads were followed through repeats."""
    graph, barred, settled = ranges.network.graph, list[list[int]](), {}
    if links := evidence.links:
        walks = walks_of(ranges.network, ranges.start, _ties(graph, evidence))
        clusters = find_clusters(ranges, walks, links)
        if left := sum(not cluster.complete for cluster in clusters):
            log.info(
                f"{counted(left, 'cluster')} of repeats had too many passages to list them all"
            )
        if clusters := [cluster for cluster in clusters if cluster.complete]:
            weigh_passages(ranges.network, clusters, links, guides)
            ranges, numbers = unroll(ranges, clusters, links, bool(guides))
            barred = [[numbers[passage] for passage in ring] for ring in rings(clusters, walks)]
            settled["passages"] = list(map(list, numbers))
    tangles = enumerate(find_tangles(ranges, rings=barred), 1)
    parts = [flow_part(f"tangle{number}", ranges, tangle) for number, tangle in tangles]
    return parts, _settled(ranges, list(map(ranges.least, range(len(ranges.start))))) | settled


def _presolved(graph: Graph, evidence: Evidence, encoding: str, guides: list[Contig]) -> Encoded:
    linear = [text for text, circular in guides if not circular]
    network = weighted_network(graph, evidence, ends_in_repeats(graph, evidence.copies, linear))
    ranges = presolve(network, greedy_counts(network))
    links = range(network.first_link, network.first_end)
    log.info(
        f"presolve settled {sum(not ranges.is_open(i) for i in links):,} of {len(links):,} links"
    )
    if encoding == "flow":
        return _flow(ranges, evidence, guides)
    parts, counts = [], ranges.start.copy()
    counts[network.first_end :] = [0] * len(network.ends)
    for number, (walk, passages) in enumerate(tangle_positions(ranges, encoding), 1):
        penalty = walk.safe_penalty()
        parts.append(_position_part(f"tangle{number}", walk, encoding, penalty, penalty))
        for segment in walk.segments:
            counts[segment] = ranges.least(segment)
        for step in (step for passage in passages for step in pairwise(passage.with_ends())):
            counts[network.first_link + graph.steps[step].link] -= 1
    return parts, _settled(ranges, counts)
