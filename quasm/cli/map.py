"""`quasm map`."""

import click

from quasm.cli.common import INPUT, check_stdin, examples, graph_options, log, subcommand
from quasm.progress import counted


@click.command(
    "map",
    epilog=examples("quasm map test-data/pangenome.gfa test-data/sample.fq.gz > weighted.gfa"),
)
@click.argument("graph", type=INPUT)
@click.argument("reads", type=INPUT, nargs=-1)
@click.option(
    "--alignments",
    type=INPUT,
    metavar="GAF",
    help="Weigh by an aligner's output, in place of READS.",
)
@click.option(
    "--ploidy",
    type=click.IntRange(1, 8),
    default=1,
    metavar="N",
    help="Copies of the genome in the sample. Default: 1.",
)
@click.option(
    "-k",
    type=click.IntRange(3, 255),
    metavar="N",
    help="The k-mer length. Default: 21, or enough to cross the graph's overlaps.",
)
@graph_options
@subcommand
def map_reads(
    graph: str,
    reads: tuple[str, ...],
    alignments: str | None,
    ploidy: int,
    k: int | None,
    sequences: str | None,
    overlap: int | None,
    output: str,
) -> None:
    """Weigh a pangenome by a sample's reads.

    GRAPH is GFA; READS are FASTQ, FASTA or BAM, compressed or not. The output is the same graph
    with depth (DP) and copy number (CN) on segments and read support (RC) on links.
    """
    from quasm.formats.gfa import read_gfa
    from quasm.formats.gfa_depth import format_weighted
    from quasm.formats.output import write_output
    from quasm.progress import track

    if alignments and (reads or k):
        raise click.UsageError("--alignments takes the place of READS and -k")
    if not alignments and not reads:
        reads = ("-",)
        check_stdin([graph, sequences or "", *reads])
    gfa = read_gfa(graph, sequences, overlap)
    if alignments:
        from quasm.formats.gaf import read_gaf
        from quasm.genome.alignment_depth import weigh_by_alignments

        evidence = weigh_by_alignments(gfa.graph, track(read_gaf(alignments, gfa), "reads"), ploidy)
    else:
        from quasm.formats.reads import read_batches
        from quasm.genome.kmer_depth import weigh_by_kmers

        evidence = weigh_by_kmers(gfa.graph, track(read_batches(reads), "batches"), k, ploidy)
    write_output(output, format_weighted(gfa, evidence))
    present = counted(int((evidence.copies >= 0.5).sum()), "segment")
    log.info(
        f"{present} of {len(evidence.copies):,} present; one copy has depth {evidence.one_copy:.1f}"
    )
