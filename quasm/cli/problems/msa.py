"""`quasm encode msa`, and how its answer is written."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from quasm.cli.common import INPUT, POSITIVE, examples, log, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.problems.common import (
    Decoder,
    Request,
    paper_option,
    paper_settings,
    warn_unsolved,
    write_encoded,
)
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.model.samples import Samples


@command(epilog=examples("quasm encode msa test-data/family.fa > model.json"))
@click.argument("fasta", type=INPUT, default="-")
@heading("Model")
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
@heading("The published model")
@paper_option
@click.option(
    "--penalties",
    type=POSITIVE,
    nargs=3,
    metavar="P1 P2 P3",
    help="Those of Eq. 13. Default: 10 1 1.",
)
@click.option(
    "--extra-columns",
    type=click.IntRange(0, 10**6),
    metavar="N",
    help="Columns beyond the longest sequence. Default: 0.",
)
@subcommand
def msa(
    fasta: str, alphabet: str | None, matrix: str | None, paper: bool, output: str, **settings: Any
) -> None:
    """A multiple alignment of DNA, RNA or protein."""
    settings = paper_settings(paper, settings)

    from quasm.formats.families import read_family
    from quasm.problems.msa.encode import encode_msa
    from quasm.problems.msa.published import Settings

    write_encoded(
        encode_msa(read_family(fasta), alphabet, matrix, Settings(**settings) if paper else None),
        output,
    )


def _alignment(samples: "Samples", request: Request) -> Iterable[str]:
    from quasm.formats.alignments import format_clustal, format_phylip, format_stockholm
    from quasm.formats.sequences import format_fasta
    from quasm.problems.msa.decode import decode_msa

    rows, objective, guide, unsolved = decode_msa(samples)
    warn_unsolved(unsolved, "it keeps the guide alignment")
    size = f"{counted(len(rows), 'sequence')}, {counted(len(rows[0].sequence), 'column')}"
    log.info(
        f"{size}; objective {objective:.2f}"
        + ("" if guide is None else f" (the guide's: {guide:.2f})")
    )
    writers = {"clustal": format_clustal, "stockholm": format_stockholm, "phylip": format_phylip}
    return writers[request.form](rows) if request.form in writers else format_fasta(rows)


DECODER = Decoder(_alignment, ("fasta", "clustal", "stockholm", "phylip"))
