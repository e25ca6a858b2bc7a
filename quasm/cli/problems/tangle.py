"""`quasm encode tangle`, and how its answer is written."""

import click

from quasm.cli.common import INPUT, examples, graph_options, log, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.problems.common import (
    ASSEMBLY,
    Decoder,
    depth_option,
    depths_option,
    paper_option,
    write_encoded,
)


@command(epilog=examples("quasm encode tangle test-data/assembly.gfa > model.json"))
@click.argument("gfa", type=INPUT, default="-")
@heading("Model")
@click.option(
    "--encoding",
    type=click.Choice(["haplotypes", "flow", "onehot", "binary"]),
    help="Default: haplotypes where the graph has them, else flow; onehot with --paper.",
)
@depth_option
@depths_option
@click.option(
    "--depth-tag", metavar="TAG", help="The segment tag that holds depth. Default: recognised."
)
@click.option(
    "--ploidy",
    type=click.IntRange(1, 8),
    metavar="N",
    help="Walks through each component. Default: as mapped; any number for an assembler's graph.",
)
@paper_option
@graph_options
@subcommand
def tangle(
    gfa: str,
    encoding: str | None,
    depth: float | None,
    table: str | None,
    depth_tag: str | None,
    ploidy: int | None,
    paper: bool,
    sequences: str | None,
    overlap: int | None,
    output: str,
) -> None:
    """Walks that explain a graph's copy numbers.

    GFA is the output of `quasm map`, or any assembler's GFA or FASTG with depths.
    """
    if table and depth_tag:
        raise click.UsageError("give either --depths or --depth-tag")

    from quasm.formats.graphs.gfa import read_gfa
    from quasm.formats.graphs.gfa_depth import read_evidence
    from quasm.problems.tangle.encode import encode_tangle

    file = read_gfa(gfa, sequences, overlap)
    evidence = read_evidence(file, depth, ploidy, depth_tag, table)
    log.info(f"one copy has depth {evidence.one_copy:.3g}")
    write_encoded(encode_tangle(file.graph, evidence, encoding, paper), output)


DECODER = Decoder(
    ASSEMBLY.write, (*ASSEMBLY.formats, "vcf"), (*ASSEMBLY.options, "--reference", "--sample")
)
