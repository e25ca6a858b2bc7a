"""`quasm decode`."""

import click

from quasm.cli.common import COUNT, INPUT, examples, locus_options, subcommand
from quasm.cli.encode import PROBLEMS
from quasm.cli.headings import command, heading
from quasm.cli.problems.common import Decoder, Request
from quasm.errors import InputError, OptionError

DECODERS: dict[str, Decoder] = {name: module.DECODER for name, module in PROBLEMS.items()}
FORMATS = list(dict.fromkeys(form for decoder in DECODERS.values() for form in decoder.formats))


@command(epilog=examples("quasm encode rna test-data/rna.fa | quasm solve | quasm decode"))
@click.argument("samples", type=INPUT, nargs=-1, default=["-"])
@heading("The answer")
@click.option(
    "--reads",
    type=INPUT,
    multiple=True,
    metavar="FILE",
    help="Polish an assembly with these reads. Repeat it for each file.",
)
@click.option(
    "--format", "form", type=click.Choice(FORMATS), help="Default: fasta, or dot-bracket for RNA."
)
@click.option(
    "--reference",
    metavar="PATH_NAME",
    help="The graph's path to give variants against, and the strand to write. Default: its first.",
)
@click.option(
    "--top", type=COUNT, metavar="N", help="Write up to N tied assemblies, or RNA structures."
)
@click.option(
    "--model", type=INPUT, metavar="MODEL", help="The model, for bitstrings from another solver."
)
@locus_options
@subcommand
def decode(
    samples: tuple[str, ...],
    reads: tuple[str, ...],
    form: str | None,
    top: int | None,
    model: str | None,
    output: str,
    **locus: str | None,
) -> None:
    """Turn bitstrings into contigs, variants, an alignment or RNA structures.

    SAMPLES are one samples file, all the shards of a run in any order, or with --model a table of
    bitstrings. The bits are read as they are: nothing is solved again.
    """
    from quasm.formats.models.answers import read_answers, unless_damaged
    from quasm.formats.output import write_output
    from quasm.formats.streams import display_name

    found, name = read_answers(samples, model), display_name(model or samples[0])
    kind = found.problem.get("kind")
    if not isinstance(kind, str) or kind not in DECODERS:
        what = "names no problem" if kind is None else f"is of an unknown problem, {kind!r}"
        raise InputError(
            name, f"{what}, so there is nothing to decode; `solve --format tsv` gives the bits"
        )
    decoder = DECODERS[kind]
    if form not in (None, *decoder.formats):
        raise OptionError(f"--format for {kind} is one of {', '.join(decoder.formats)}")
    for key, value in {"reads": reads, "top": top, **locus}.items():
        if value and (flag := "--" + key.replace("_", "-")) not in decoder.options:
            raise OptionError(f"{flag} has no effect on {kind}")
    request = Request(form or decoder.formats[0], reads, top or 1, **locus)
    with unless_damaged(model or samples[0]):
        text = "".join(decoder.write(found, request))
    write_output(output, text)
