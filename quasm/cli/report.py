"""`quasm report`."""

import click

from quasm.cli.common import INPUT, examples, subcommand
from quasm.cli.headings import command


@command(
    epilog=examples(
        "quasm encode rna test-data/rna.fa | quasm solve --method pce | quasm report -o report.html"
    )
)
@click.argument("samples", type=INPUT, nargs=-1, default=["-"])
@click.option(
    "--format",
    "form",
    type=click.Choice(["html", "svg", "png"]),
    help="Default: by the name given to -o, else html.",
)
@click.option(
    "--part",
    "names",
    multiple=True,
    metavar="NAME",
    help="A part to plot. Default: the widest four.",
)
@subcommand
def report(samples: tuple[str, ...], form: str | None, names: tuple[str, ...], output: str) -> None:
    """Draw a run, or a comparison, as one self-contained page or as a figure.

    It shows the answer, each part's convergence, and its energies beside the controls and the
    optimum. SAMPLES are one samples file, all the shards of a run, or a table from compare.
    """
    from quasm.cli.summary import cautions, summarise
    from quasm.formats.models.answers import read_answers, unless_damaged
    from quasm.formats.models.scores_file import parse_scores, readable_rows
    from quasm.formats.output import write_output
    from quasm.formats.sniff import Kind
    from quasm.formats.streams import open_input
    from quasm.report.page import render, render_scores

    form = form or next((kind for kind in ("svg", "png") if output.endswith("." + kind)), "html")
    with open_input(samples[0]) as first:
        if first.kind is Kind.SCORES:
            if samples[1:]:
                raise click.UsageError("one comparison is drawn at a time; join tables with cat")
            scores = parse_scores(first)
            return write_output(output, render_scores(scores, readable_rows(scores), form, names))
        found = read_answers([first, *samples[1:]])
    with unless_damaged(samples[0]):
        content = render(found, [*summarise(found), *cautions(found)], form, names)
    write_output(output, content)
