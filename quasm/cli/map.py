"""`quasm map`."""

from typing import TYPE_CHECKING

import click

from quasm.cli.common import (
    INPUT,
    check_stdin,
    examples,
    graph_options,
    locus_options,
    log,
    subcommand,
)
from quasm.cli.headings import command, heading
from quasm.errors import InputError
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.formats.graphs.gfa import Gfa
    from quasm.formats.regions import Locus
    from quasm.genome.depth.copy_number import Evidence


vcf_option = click.option(
    "--vcf",
    type=INPUT,
    metavar="PANEL",
    help="Phased haplotypes, as VCF or BCF. GRAPH is then their reference, as FASTA.",
)
k_option = click.option(
    "-k",
    type=click.IntRange(3, 255),
    metavar="N",
    help="The k-mer length. Default: 21, or enough to cross the graph's overlaps.",
)


def read_graph(
    graph: str, vcf: str | None, locus: "Locus", sequences: str | None, overlap: int | None
) -> "tuple[Gfa, Locus]":
    from quasm.formats.graphs.gfa import read_gfa
    from quasm.formats.graphs.gfa_depth import split_novel

    if not vcf:
        return split_novel(read_gfa(graph, sequences, overlap))[0], locus
    from quasm.formats.variants.vcf_panel import read_panel

    return read_panel(graph, vcf, locus)


def _weigh_alignments(gfa: "Gfa", path: str, ploidy: int) -> "Evidence":
    from quasm.formats.graphs.gaf import read_gaf
    from quasm.genome.weigh import weigh_by_paths
    from quasm.progress import track

    return weigh_by_paths(gfa.graph, track(read_gaf(path, gfa), "reads"), ploidy)


@command(
    "map",
    epilog=examples("quasm map test-data/pangenome.gfa test-data/sample.fq.gz > weighted.gfa"),
)
@click.argument("graph", type=INPUT)
@click.argument("reads", type=INPUT, nargs=-1)
@heading("Evidence")
@vcf_option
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
@k_option
@click.option(
    "--no-novel",
    is_flag=True,
    help="Keep to the graph as given, even where the reads show sequence that it lacks.",
)
@locus_options
@graph_options
@subcommand
def map_reads(
    graph: str,
    reads: tuple[str, ...],
    vcf: str | None,
    alignments: str | None,
    ploidy: int,
    k: int | None,
    no_novel: bool,
    sample: str | None,
    region: str | None,
    cram_reference: str | None,
    sequences: str | None,
    overlap: int | None,
    output: str,
) -> None:
    """Weigh a pangenome by a sample's reads.

    GRAPH is GFA, a reference with --vcf, or their index. READS are FASTQ, FASTA, BAM or CRAM;
    mates are found by name. The output is the graph with depth (DP) and copy number (CN) on
    segments and read support (RC) on links, and, if it has paths, what the reads say of each site.
    Where a small locus's reads show sequence that the graph lacks, their own assembly is added.
    """
    from quasm import api
    from quasm.formats.graphs.gfa_depth import format_weighted
    from quasm.formats.output import write_output
    from quasm.formats.peek import is_alignment_file, is_variant_file, kind_of, sample_name
    from quasm.formats.regions import Locus, Region
    from quasm.formats.sniff import Kind

    if not vcf and reads and is_variant_file(reads[0]):
        vcf, reads = reads[0], reads[1:]
    if not vcf and kind_of(graph) is Kind.FASTA and not (reads and kind_of(reads[0]) is Kind.GFA):
        cause = "looks like FASTA, but a GFA graph was expected; a reference needs --vcf PANEL"
        raise InputError(graph, cause, 1)
    if alignments and (reads or k):
        raise click.UsageError("--alignments takes the place of READS and -k")
    if vcf and (alignments or sequences or overlap):
        raise click.UsageError("--alignments, --sequences and --overlap need a GFA, and not --vcf")
    if not alignments and not reads:
        reads = ("-",)
        check_stdin([graph, sequences or "", vcf or "", *reads])
    if region and not vcf and not any(map(is_alignment_file, reads)):
        raise click.UsageError("--region needs --vcf, or reads in an indexed BAM or CRAM file")
    locus = Locus(Region.parse(region) if region else None, cram_reference)
    prepared = None
    if kind_of(graph) is Kind.INDEX:
        if vcf or sequences or overlap or k:
            raise click.UsageError("an index has its --vcf, --sequences, --overlap and -k already")
        from quasm.formats.graphs.index_file import read_index

        gfa, known, prepared = read_index(graph)
        locus = Locus(
            locus.region or known.region, cram_reference or known.fasta, known.contig_length
        )
    else:
        gfa, locus = read_graph(graph, vcf, locus, sequences, overlap)
    if alignments:
        evidence = _weigh_alignments(gfa, alignments, ploidy)
    else:
        evidence = api.map_reads(
            gfa, *reads, ploidy=ploidy, k=k, locus=locus, novel=not no_novel, prepared=prepared
        )
    evidence.sample = sample or (
        sample_name(reads or [str(alignments)]) if gfa.graph.paths else None
    )
    evidence.region = str(locus.region) if locus.region else None
    write_output(output, format_weighted(gfa, evidence))
    present = counted(int((evidence.copies >= 0.5).sum()), "segment")
    log.info(
        f"{present} of {len(evidence.copies):,} seen; one copy has depth {evidence.one_copy:.3g}"
    )
