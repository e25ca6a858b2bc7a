"""`quasm encode`: a subcommand for each problem."""

from typing import TYPE_CHECKING

import click

from quasm.cli.common import INPUT, POSITIVE, counted, examples, graph_options, log, subcommand

if TYPE_CHECKING:
    from quasm.model.part import Model

paper_option = click.option(
    "--paper", is_flag=True, help="Build exactly the published Hamiltonian: no presolve, no parts."
)


@click.group(epilog=examples("quasm encode tangle test-data/assembly.gfa > model.json"))
def encode() -> None:
    """Turn a biological problem into a polynomial over bits."""


def _write(model: "Model", output: str) -> None:
    from quasm.formats.model_file import write_model

    write_model(model, output)
    sizes = [part.variables for part in model.parts]
    terms = sum(len(part.polynomial) for part in model.parts)
    log.info(
        f"{counted(len(sizes), 'part')}, {counted(sum(sizes), 'variable')}"
        f" ({max(sizes, default=0):,} in the widest), {counted(terms, 'term')}"
    )


@encode.command(epilog=examples("quasm encode tangle test-data/assembly.gfa > model.json"))
@click.argument("gfa", type=INPUT, default="-")
@click.option(
    "--encoding",
    type=click.Choice(["flow", "onehot", "binary"]),
    help="Default: flow, or onehot with --paper.",
)
@click.option(
    "--depth", type=POSITIVE, metavar="ONE_COPY", help="The depth of one copy. Default: estimated."
)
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
    depth_tag: str | None,
    ploidy: int | None,
    paper: bool,
    sequences: str | None,
    overlap: int | None,
    output: str,
) -> None:
    """Walks that explain a graph's copy numbers.

    GFA is the output of `quasm map`, or any assembler's graph with depth tags.
    """
    from quasm.formats.gfa import read_gfa
    from quasm.formats.gfa_depth import read_evidence
    from quasm.problems.tangle.encode import encode_tangle

    file = read_gfa(gfa, sequences, overlap)
    evidence = read_evidence(file, depth, ploidy, depth_tag)
    log.info(f"one copy has depth {evidence.one_copy:.3g}")
    _write(encode_tangle(file.graph, evidence, encoding, paper), output)


@encode.command(epilog=examples("quasm encode rna --pseudoknots test-data/rna.fa > model.json"))
@click.argument("fasta", type=INPUT, default="-")
@click.option("--pseudoknots", is_flag=True, help="Let helices cross.")
@click.option(
    "--model",
    type=click.Choice(["helices", "quartets"]),
    help="What a bit stands for. Default: helices.",
)
@paper_option
@subcommand
def rna(fasta: str, pseudoknots: bool, model: str | None, paper: bool, output: str) -> None:
    """The secondary structure of each RNA.

    FASTA may hold any number of records, or bare sequences, one a line.
    """
    from quasm.formats.families import read_rna
    from quasm.problems.rna.encode import encode_rna

    _write(encode_rna(read_rna(fasta), pseudoknots, paper, model), output)
