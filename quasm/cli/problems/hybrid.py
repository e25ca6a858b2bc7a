"""`quasm encode hybrid`, and how its answer is written."""

from typing import Any

import click

from quasm.cli.common import COUNT, INPUT, POSITIVE, Pair, examples, graph_options, log, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.problems.common import (
    ASSEMBLY,
    depth_option,
    depths_option,
    paper_option,
    paper_settings,
    write_encoded,
)


def _check_order(short: int, long: int) -> None:
    if long and short > max(2 * long, 500):
        log.warning(
            f"the short reads have about {short:,} bases, and those of --long {long:,}; were the"
            " files exchanged?"
        )
    elif 0 < long < 1.5 * short:
        log.warning(f"the reads of --long have about {long:,} bases; are they short reads too?")


@command(
    epilog=examples(
        "quasm encode hybrid test-data/short.fq.gz --long test-data/long.fq.gz > model.json"
    )
)
@click.argument("short", type=INPUT, nargs=-1)
@heading("Evidence")
@click.option(
    "--graph",
    type=INPUT,
    metavar="GFA",
    help="A graph from SPAdes or Unicycler, in place of SHORT.",
)
@click.option(
    "--long", "long_reads", type=INPUT, multiple=True, metavar="READS", help="Long reads."
)
@click.option(
    "--alignments",
    type=INPUT,
    metavar="GAF",
    help="Long reads aligned to --graph, in place of --long.",
)
@click.option(
    "-k",
    type=click.IntRange(3, 251),
    metavar="N",
    help="The odd overlap of the de Bruijn graph. Default: two thirds of a read.",
)
@depth_option
@depths_option
@heading("The published model")
@paper_option
@click.option("--alpha", type=POSITIVE, metavar="W", help="The reward for a step. Default: 2.")
@click.option(
    "--beta",
    type=POSITIVE,
    metavar="W",
    help="That for a step at a rare node. Default: 1.",
)
@click.option(
    "--gamma",
    type=POSITIVE,
    metavar="W",
    help="The penalty for a step that is no link. Default: 20.",
)
@click.option(
    "--eta",
    type=POSITIVE,
    metavar="W",
    help="The reward for agreeing with a long read. Default: 10.",
)
@click.option(
    "--penalties",
    type=Pair(POSITIVE),
    metavar="A,B",
    help="Those of Eqs. 3 and 4, with B below A. Default: 4.5 and 1.5 times alpha.",
)
@click.option(
    "--positions",
    type=COUNT,
    metavar="N",
    help="The longest path. Default: four more than the nodes.",
)
@graph_options
@subcommand
def hybrid(
    short: tuple[str, ...],
    graph: str | None,
    long_reads: tuple[str, ...],
    alignments: str | None,
    k: int | None,
    depth: float | None,
    table: str | None,
    paper: bool,
    sequences: str | None,
    overlap: int | None,
    output: str,
    **weights: Any,
) -> None:
    """Join the unitigs of short reads across repeats, by long reads.

    Give SHORT reads or --graph, and --long or --alignments.
    """
    weights = paper_settings(paper, weights)
    for wrong, message in (
        (bool(short) == bool(graph), "give either short reads or --graph"),
        (long_reads and alignments, "give either --long or --alignments"),
        (not (long_reads or alignments or paper), "give --long or --alignments"),
        (
            short and (alignments or sequences or overlap or table),
            "--alignments, --depths, --sequences and --overlap need --graph",
        ),
        (k and (graph or k % 2 == 0), "-k must be odd, and has no effect with --graph"),
    ):
        if wrong:
            raise click.UsageError(message)

    import numpy as np

    from quasm.formats.families import read_long_reads
    from quasm.formats.graphs.gaf import read_gaf
    from quasm.formats.graphs.gfa import read_gfa
    from quasm.formats.graphs.gfa_depth import read_evidence
    from quasm.formats.reads import read_batches
    from quasm.genome.depth.copy_number import evidence_from_depths
    from quasm.genome.depth.debruijn import de_bruijn_graph
    from quasm.genome.dna import Batch, as_dna, n50
    from quasm.problems.hybrid.encode import encode_hybrid
    from quasm.problems.hybrid.published import Weights

    reads, aligned = [as_dna(record.sequence) for record in read_long_reads(long_reads)], []
    if graph:
        file = read_gfa(graph, sequences, overlap)
        unitigs, evidence = file.graph, read_evidence(file, depth, table=table)
        aligned = list(read_gaf(alignments, file)) if alignments else []
    else:
        batch = Batch.joined(b.packed() for b in read_batches(short))
        _check_order(n50(batch.ends - batch.starts), n50(np.array(list(map(len, reads)))))
        unitigs, depths, _ = de_bruijn_graph(batch, k)
        evidence = evidence_from_depths(unitigs, depths, depth)
    model = encode_hybrid(
        unitigs,
        evidence.copies,
        reads,
        aligned,
        Weights(**weights) if paper else None,
        evidence.units,
    )
    write_encoded(model, output)


DECODER = ASSEMBLY
