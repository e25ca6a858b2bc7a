"""Reads to a model of their order."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from quasm.errors import OptionError
from quasm.genome.dna import Record, as_dna, n50
from quasm.genome.graphs.graph import Graph, Segment
from quasm.genome.overlapping.cleaning import cleaned_reads
from quasm.genome.overlapping.overlaps import Overlaps, are_noisy, exact_overlaps, noisy_overlaps
from quasm.genome.overlapping.string_graph import StringGraph, reduced, string_graph
from quasm.model.part import Model
from quasm.problems.overlap.layout import SURE_READS, Layout
from quasm.problems.overlap.published import position_part

log = logging.getLogger(__name__)

SHORT = 400  # reads shorter than this must match exactly, unless they are plainly noisy
PARTING = 0.25  # the share of overlaps that end inside both reads, from which to warn
TIE = 0.2  # of the longest overlap


def _strays(built: StringGraph, graph: Graph, overlaps: Overlaps, read_count: int) -> set[int]:
    """Segments of tiny components that only repeat, less well, what a larger one holds, or that
    are two or three stray reads in a deep sample."""
    size, reads = np.zeros(read_count, np.int64), np.array(built.reads)
    for members in graph.components:
        size[reads[members]] = len(members)
    hits = overlaps.both_ways()
    lesser = (size[hits.query] < SURE_READS) & (size[hits.target] > size[hits.query])
    shadowed = set(hits.query[lesser].tolist())
    if len(reads) and np.average(built.depths, weights=built.shares + 1e-12) >= 5 * SURE_READS:
        shadowed.update(reads[(size[reads] < SURE_READS) & (built.depths < SURE_READS)].tolist())
    tiny = (members for members in graph.components if shadowed.issuperset(reads[members].tolist()))
    return {segment for members in tiny for segment in members}


def encode_overlap(
    records: Sequence[Record],
    overlaps: Overlaps | None = None,
    all_reads: bool = False,
    paper: bool = False,
    penalties: tuple[float, float] | None = None,
) -> Model:
    """With `all_reads` nothing is reduced: the solver orders every read that is not contained."""
    uses = Counter(record.name for record in records)
    records = [
        Record(name if name and uses[name] == 1 else f"{name}#{number}", as_dna(sequence))
        for number, (name, sequence, _) in enumerate(records, 1)
    ]
    problem: dict[str, Any] = {"kind": "overlap", "paper": paper}
    if paper:
        if overlaps is not None or all_reads:
            raise OptionError(
                "--paper orders all reads by exact overlaps, and takes no other option"
            )
        segments = [Segment(name, len(sequence), sequence) for name, sequence, _ in records]
        part = position_part(segments, penalties)
        problem |= {"parts": {part.name: {"variables": part.variables}}}
        return Model([part], problem | {"graph": Graph(segments, []).to_json()})
    sequences = [record.sequence for record in records]
    short = n50(np.array(list(map(len, sequences)))) < SHORT
    exact = overlaps is None and short and not are_noisy(sequences)
    if exact:
        overlaps = exact_overlaps(sequences)
    elif overlaps is None:
        records = cleaned_reads(records)
        overlaps = noisy_overlaps([record.sequence for record in records])
    assert overlaps is not None
    built = string_graph(records, overlaps, exact)
    if len(records) > 1 and not built.graph.links and not built.contained:
        log.warning("no two reads overlap, so each is a contig of its own")
    if built.parting > PARTING:
        log.warning(
            f"in {built.parting:.0%} of the overlaps the reads then part: there are long repeats,"
            " chimeras, or replicons that share a backbone, which may be joined or lost"
        )
    hangs = dict(zip(built.graph.links, built.hangs, strict=True))
    layout = Layout(built.graph if all_reads else reduced(built.graph), all_reads, hangs)
    parts = layout.parts()
    log.info(
        f"of {len(records):,} reads, {built.contained:,} are contained, {built.unrelated:,}"
        f" overlap no other and {built.trimmed:,} lost a tenth or more;"
        f" presolve settled {sum(layout.settled):,} joins"
    )
    strays = _strays(built, layout.graph, overlaps, len(records))
    problem |= {
        "links": layout.settled,
        "noisy": not exact,
        "tie": TIE,
        "depths": built.depths.round(1).tolist(),
        "shares": built.shares.round(6).tolist(),
        "needed": [segment for segment in layout.needed_reads() if segment not in strays],
        "parts": {part.name: described for part, described in parts},
        "graph": layout.graph.to_json(),
    }
    return Model([part for part, _ in parts], problem)
