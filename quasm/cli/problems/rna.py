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
from quasm.errors import OptionError
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.model.samples import Samples


@command(epilog=examples("quasm encode rna --pseudoknots test-data/rna.fa > model.json"))
@click.argument("fasta", type=INPUT, default="-")
@heading("What is known")
@click.option(
    "--shape",
    type=INPUT,
    multiple=True,
    metavar="FILE",
    help="SHAPE or DMS reactivities, as .shape or .map. Repeat it for several records.",
)
@click.option(
    "--constraints",
    type=INPUT,
    metavar="FILE",
    help="A line of . x | < > ( ) for each record. It may instead stand under the sequence.",
)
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
    fasta: str,
    shape: tuple[str, ...],
    constraints: str | None,
    pseudoknots: bool,
    model: str | None,
    paper: bool,
    output: str,
    **constants: Any,
) -> None:
    """The secondary structure of each RNA.

    FASTA may hold any number of records, or bare sequences, one a line. Dot-bracket, CT and
    BPSEQ files give their sequences.
    """
    constants = paper_settings(paper, constants)

    from quasm.formats.rna.reactivities import read_reactivities
    from quasm.formats.rna.strands import read_constraints, read_rnas
    from quasm.problems.rna.encode import encode_rna
    from quasm.problems.rna.quartets import Constants

    records, marks = read_rnas(fasta)
    known = (
        read_reactivities(shape, records) if shape else None,
        read_constraints(constraints, records, marks) if constraints else marks,
    )
    write_encoded(
        encode_rna(records, pseudoknots, paper, model, Constants(**constants), *known), output
    )


def _structures(samples: "Samples", request: Request) -> Iterable[str]:
    from quasm.formats import structures as forms
    from quasm.problems.rna.decode import decode_rna

    structures, unsolved = decode_rna(samples, request.top)
    warn_unsolved(unsolved, "its helices are left out")
    pairs = sum(len(alternatives[0].pairs) for alternatives in structures)
    log.info(f"{counted(len(structures), 'record')}, {counted(pairs, 'pair')}")
    if request.top > 1 and "charge" in samples.problem:
        log.info("folds after the first are classical variations of the solver's")
    if request.form == "tsv":
        return forms.format_pair_table(structures)
    if request.form == "confidence" and "charge" not in samples.problem:
        raise OptionError("this model has no confidences; encode it again, by helices")
    writers = {
        "ct": forms.format_ct,
        "bpseq": forms.format_bpseq,
        "confidence": forms.format_confidences,
    }
    write = writers.get(request.form, forms.format_dot_bracket)
    return (line for alternatives in structures for line in write(alternatives))


DECODER = Decoder(
    _structures, ("dot-bracket", "dbn", "ct", "bpseq", "confidence", "tsv"), ("--top",)
)
