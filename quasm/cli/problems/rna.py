"""`quasm encode rna`, and how its answer is written."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from quasm.cli.common import INPUT, NOT_NEGATIVE, POSITIVE, Number, examples, log, subcommand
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


@command(epilog=examples("quasm encode rna --pseudoknots test-data/rna.fa > model.json"))
@click.argument("fasta", type=INPUT, default="-")
@heading("Model")
@click.option("--pseudoknots", is_flag=True, help="Let helices cross.")
@click.option(
    "--model",
    type=click.Choice(["helices", "quartets"]),
    help="What a bit stands for. Default: helices.",
)
@paper_option
@click.option(
    "--stacked",
    type=Number(max=0),
    metavar="R",
    help="r of Eq. 2, for stacked quartets. Default: -2.",
)
@click.option(
    "--au-end", type=NOT_NEGATIVE, metavar="P", help="p, for a stem that ends in AU. Default: 0.5."
)
@click.option(
    "--penalty",
    type=POSITIVE,
    metavar="T",
    help="t, for a conflict. Default: more than a quartet can gain.",
)
@subcommand
def rna(
    fasta: str, pseudoknots: bool, model: str | None, paper: bool, output: str, **constants: Any
) -> None:
    """The secondary structure of each RNA.

    FASTA may hold any number of records, or bare sequences, one a line.
    """
    constants = paper_settings(paper, constants)

    from quasm.formats.families import read_rna
    from quasm.problems.rna.encode import encode_rna
    from quasm.problems.rna.quartets import Constants

    write_encoded(
        encode_rna(read_rna(fasta), pseudoknots, paper, model, Constants(**constants)), output
    )


def _structures(samples: "Samples", request: Request) -> Iterable[str]:
    from quasm.formats.structures import format_bpseq, format_ct, format_dot_bracket
    from quasm.problems.rna.decode import decode_rna

    structures, unsolved = decode_rna(samples, request.top)
    warn_unsolved(unsolved, "its helices are left out")
    pairs = sum(len(alternatives[0].pairs) for alternatives in structures)
    log.info(f"{counted(len(structures), 'record')}, {counted(pairs, 'pair')}")
    write = {"ct": format_ct, "bpseq": format_bpseq}.get(request.form, format_dot_bracket)
    return (line for alternatives in structures for line in write(alternatives))


DECODER = Decoder(_structures, ("dot-bracket", "dbn", "ct", "bpseq"), ("--top",))
