"""What a cohort needs besides the four steps: `quasm sheet`, `quasm index` and `quasm merge`."""

import json
from dataclasses import asdict

import click

from quasm.cli.common import INPUT, examples, graph_options, log, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.map import k_option, read_graph, vcf_option
from quasm.progress import counted, listed


@command(epilog=examples("quasm sheet workflows/snakemake/samples.tsv"))
@click.argument("table", metavar="SHEET", type=INPUT)
@subcommand
def sheet(table: str, output: str) -> None:
    """Check a workflow's sample sheet, and write it as JSON.

    SHEET is CSV or TSV with the columns sample, graph and reads, and perhaps vcf and ploidy. Rows
    of one sample are its lanes. Paths are relative to the sheet.
    """
    from quasm.formats.output import write_output
    from quasm.formats.sheet import can_be_merged, read_sheet

    entries = read_sheet(table)
    document = {"samples": list(map(asdict, entries)), "cohort": can_be_merged(entries)}
    write_output(output, json.dumps(document, indent=1) + "\n")
    files = sum(len(entry.reads) for entry in entries)
    log.info(f"{counted(len(entries), 'sample')}, {counted(files, 'file')} of reads")


@command(epilog=examples("quasm index test-data/locus.fa --vcf test-data/locus.vcf -o locus.qidx"))
@click.argument("graph", type=INPUT)
@heading("The graph")
@vcf_option
@click.option("--region", metavar="CONTIG:FIRST-LAST", help="Only this part of a panel.")
@k_option
@graph_options
@subcommand
def index(
    graph: str,
    vcf: str | None,
    region: str | None,
    k: int | None,
    sequences: str | None,
    overlap: int | None,
    output: str,
) -> None:
    """Prepare a graph once, for `quasm map` to take in its place.

    The index holds the parsed graph and, if that has haplotypes, their sites and k-mers. It is a
    cache for this release of quasm, and no substitute for the graph.
    """
    if region and not vcf:
        raise click.UsageError("--region needs --vcf")

    from quasm.formats.graphs.index_file import Index, format_index
    from quasm.formats.output import write_output
    from quasm.formats.regions import Locus, Region
    from quasm.genome.weigh import prepare

    locus = Locus(Region.parse(region) if region else None)
    gfa, locus = read_graph(graph, vcf, locus, sequences, overlap)
    write_output(output, format_index(Index(gfa, locus, prepare(gfa.graph, k))))


@command(
    epilog=examples(
        "quasm map test-data/locus.fa --vcf test-data/locus.vcf test-data/thin.fq.gz"
        " | quasm encode tangle | quasm solve | quasm decode --format vcf | quasm merge"
    )
)
@click.argument("calls", type=INPUT, nargs=-1, default=["-"])
@heading("What to write")
@click.option(
    "--format",
    "form",
    type=click.Choice(["vcf", "multiqc"]),
    default="vcf",
    help="The variants, or a table of quality for a file named *_mqc.tsv. Default: vcf.",
)
@click.option(
    "--failed", multiple=True, metavar="SAMPLE", help="A sample that has no file, for that table."
)
@subcommand
def merge(calls: tuple[str, ...], form: str, failed: tuple[str, ...], output: str) -> None:
    """Join the VCF files of several samples.

    CALLS are from `quasm decode --format vcf`, against one reference. A sample has the reference's
    allele where it has no variant, and no call where another of its variants overlaps.
    """
    from quasm.formats.output import write_output
    from quasm.formats.variants.cohort import (
        check_cohort,
        format_cohort,
        format_quality,
        read_called,
    )

    cohort = list(map(read_called, calls))
    check_cohort(cohort)
    write_output(output, format_cohort(cohort) if form == "vcf" else format_quality(cohort, failed))
    log.info(counted(len(cohort), "sample"))
    if failed:
        log.warning(f"the cohort lacks {listed(failed)}")
