"""`quasm decode`."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import click

from quasm.cli.common import COUNT, INPUT, examples, locus_options, log, subcommand
from quasm.errors import InputError, OptionError
from quasm.progress import counted

if TYPE_CHECKING:
    from quasm.model.samples import Samples


class Request(NamedTuple):
    form: str
    reads: tuple[str, ...]
    top: int
    reference: str | None = None
    sample: str | None = None
    region: str | None = None
    cram_reference: str | None = None


def warn_unsolved(names: list[str], consequence: str) -> None:
    for name in names[:10]:
        log.warning(f"part {name} has no feasible sample; {consequence}")
    if names[10:]:
        log.warning(f"nor have {counted(len(names) - 10, 'more part')}")


def _assembly(samples: "Samples", request: Request) -> Iterable[str]:
    from quasm.cli.decode_walks import write_assembly

    return write_assembly(samples, request)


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


def _structures(samples: "Samples", request: Request) -> Iterable[str]:
    from quasm.formats.structures import format_bpseq, format_ct, format_dot_bracket
    from quasm.problems.rna.decode import decode_rna

    structures, unsolved = decode_rna(samples, request.top)
    warn_unsolved(unsolved, "its helices are left out")
    pairs = sum(len(alternatives[0].pairs) for alternatives in structures)
    log.info(f"{counted(len(structures), 'record')}, {counted(pairs, 'pair')}")
    write = {"ct": format_ct, "bpseq": format_bpseq}.get(request.form, format_dot_bracket)
    return (line for alternatives in structures for line in write(alternatives))


class Decoder(NamedTuple):
    write: Callable[["Samples", Request], Iterable[str]]
    formats: tuple[str, ...]  # the first is the default
    options: tuple[str, ...] = ()


_READS = ("--reads", "--region", "--cram-reference")
DECODERS = {
    "tangle": Decoder(
        _assembly, ("fasta", "gfa", "gaf", "vcf"), (*_READS, "--reference", "--sample")
    ),
    "overlap": Decoder(_assembly, ("fasta", "gfa", "gaf"), _READS),
    "hybrid": Decoder(_assembly, ("fasta", "gfa", "gaf"), _READS),
    "msa": Decoder(_alignment, ("fasta", "clustal", "stockholm", "phylip")),
    "rna": Decoder(_structures, ("dot-bracket", "dbn", "ct", "bpseq"), ("--top",)),
}
FORMATS = list(dict.fromkeys(form for decoder in DECODERS.values() for form in decoder.formats))


@click.command(epilog=examples("quasm encode rna test-data/rna.fa | quasm solve | quasm decode"))
@click.argument("samples", type=INPUT, nargs=-1, default=["-"])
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
@locus_options
@click.option("--top", type=COUNT, metavar="N", help="RNA: write up to N distinct structures.")
@click.option(
    "--model", type=INPUT, metavar="MODEL", help="The model, for bitstrings from another solver."
)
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
    from quasm.formats.answers import read_answers, unless_damaged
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
