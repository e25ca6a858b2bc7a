"""`quasm encode`: a subcommand for each problem."""

from typing import TYPE_CHECKING, Any

import click

from quasm.cli.common import (
    COUNT,
    INPUT,
    POSITIVE,
    examples,
    graph_options,
    log,
    subcommand,
)
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.model.part import Model

depth_option = click.option(
    "--depth", type=POSITIVE, metavar="ONE_COPY", help="The depth of one copy. Default: estimated."
)
paper_option = click.option(
    "--paper", is_flag=True, help="Build exactly the published Hamiltonian: no presolve, no parts."
)


@click.group(epilog=examples("quasm encode tangle test-data/assembly.gfa > model.json"))
def encode() -> None:
    """Turn a biological problem into a polynomial over bits."""


def _paper_settings(paper: bool, settings: dict[str, Any]) -> dict[str, Any]:
    """Those that were given, which only the published model has."""
    given = {name: value for name, value in settings.items() if value is not None}
    if given and not paper:
        raise click.UsageError(f"--{next(iter(given)).replace('_', '-')} needs --paper")
    return given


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
    type=click.Choice(["haplotypes", "flow", "onehot", "binary"]),
    help="Default: haplotypes where the graph has them, else flow; onehot with --paper.",
)
@depth_option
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


@encode.command(epilog=examples("quasm encode overlap test-data/long.fq.gz > model.json"))
@click.argument("reads", type=INPUT, nargs=-1, default=["-"])
@click.option(
    "--paf",
    type=INPUT,
    metavar="PAF",
    help="Overlaps from `minimap2 -x ava-ont`. Default: our own.",
)
@click.option(
    "--all-reads", is_flag=True, help="Leave the order of all uncontained reads to the solver."
)
@paper_option
@subcommand
def overlap(
    reads: tuple[str, ...], paf: str | None, all_reads: bool, paper: bool, output: str
) -> None:
    """The order of reads along the genome, from their overlaps.

    READS are long and may be noisy, or short and exact.
    """
    from quasm.formats.families import read_long_reads
    from quasm.formats.gaf import read_paf
    from quasm.genome.overlaps import Overlaps
    from quasm.problems.overlap.encode import encode_overlap

    records = read_long_reads(reads)
    overlaps = Overlaps.of(read_paf(paf, records)) if paf else None
    _write(encode_overlap(records, overlaps, all_reads, paper), output)


@encode.command(
    epilog=examples(
        "quasm encode hybrid test-data/short.fq.gz --long test-data/long.fq.gz > model.json"
    )
)
@click.argument("short", type=INPUT, nargs=-1)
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
@paper_option
@click.option(
    "--alpha", type=POSITIVE, metavar="W", help="--paper: the reward for a step. Default: 2."
)
@click.option(
    "--beta",
    type=POSITIVE,
    metavar="W",
    help="--paper: that for a step at a rare node. Default: 1.",
)
@click.option(
    "--gamma",
    type=POSITIVE,
    metavar="W",
    help="--paper: the penalty for a step that is no link. Default: 20.",
)
@click.option(
    "--eta",
    type=POSITIVE,
    metavar="W",
    help="--paper: the reward for agreeing with a long read. Default: 10.",
)
@click.option(
    "--positions",
    type=COUNT,
    metavar="N",
    help="--paper: the longest path. Default: four more than the nodes.",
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
    paper: bool,
    sequences: str | None,
    overlap: int | None,
    output: str,
    **weights: Any,
) -> None:
    """Join the unitigs of short reads across repeats, by long reads.

    Give SHORT reads or --graph, and --long or --alignments.
    """
    weights = _paper_settings(paper, weights)
    for wrong, message in (
        (bool(short) == bool(graph), "give either short reads or --graph"),
        (long_reads and alignments, "give either --long or --alignments"),
        (not (long_reads or alignments or paper), "give --long or --alignments"),
        (
            short and (alignments or sequences or overlap),
            "--alignments, --sequences and --overlap need --graph",
        ),
        (k and (graph or k % 2 == 0), "-k must be odd, and has no effect with --graph"),
    ):
        if wrong:
            raise click.UsageError(message)

    from quasm.formats.families import read_long_reads
    from quasm.formats.gaf import read_gaf
    from quasm.formats.gfa import read_gfa
    from quasm.formats.gfa_depth import read_evidence
    from quasm.formats.reads import read_batches
    from quasm.genome.copy_number import evidence_from_depths
    from quasm.genome.debruijn import de_bruijn_graph
    from quasm.genome.dna import Batch, as_dna
    from quasm.problems.hybrid.encode import encode_hybrid
    from quasm.problems.hybrid.published import Weights

    reads, aligned = [as_dna(record.sequence) for record in read_long_reads(long_reads)], []
    if graph:
        file = read_gfa(graph, sequences, overlap)
        unitigs, evidence = file.graph, read_evidence(file, depth)
        aligned = list(read_gaf(alignments, file)) if alignments else []
    else:
        unitigs, depths, _ = de_bruijn_graph(
            Batch.joined(b.packed() for b in read_batches(short)), k
        )
        evidence = evidence_from_depths(unitigs, depths, depth)
    model = encode_hybrid(
        unitigs, evidence.copies, reads, aligned, Weights(**weights) if paper else None
    )
    _write(model, output)


@encode.command(epilog=examples("quasm encode msa test-data/family.fa > model.json"))
@click.argument("fasta", type=INPUT, default="-")
@click.option(
    "--alphabet",
    type=click.Choice(["dna", "rna", "protein"], case_sensitive=False),
    help="Default: guessed from the letters.",
)
@click.option(
    "--matrix",
    metavar="NAME",
    help="Weigh pairs by a matrix such as BLOSUM62, not by match probability.",
)
@paper_option
@click.option(
    "--penalties",
    type=POSITIVE,
    nargs=3,
    metavar="P1 P2 P3",
    help="--paper: those of Eq. 13. Default: 10 1 1.",
)
@click.option(
    "--extra-columns",
    type=click.IntRange(0, 10**6),
    metavar="N",
    help="--paper: columns beyond the longest sequence. Default: 0.",
)
@subcommand
def msa(
    fasta: str, alphabet: str | None, matrix: str | None, paper: bool, output: str, **settings: Any
) -> None:
    """A multiple alignment of DNA, RNA or protein."""
    settings = _paper_settings(paper, settings)

    from quasm.formats.families import read_family
    from quasm.problems.msa.encode import encode_msa
    from quasm.problems.msa.published import Settings

    _write(
        encode_msa(read_family(fasta), alphabet, matrix, Settings(**settings) if paper else None),
        output,
    )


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
