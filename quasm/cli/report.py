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
    """Draw a run as one self-contained page, or as a figure.

    It shows the answer, each part's convergence, and its energies beside the controls and the
    optimum. SAMPLES are one samples file, or all the shards of a run.
    """
    from quasm.cli.summary import summarise
    from quasm.formats.models.answers import read_answers, unless_damaged
    from quasm.formats.output import write_output
    from quasm.report.page import render

    found = read_answers(samples)
    form = form or next((kind for kind in ("svg", "png") if output.endswith("." + kind)), "html")
    with unless_damaged(samples[0]):
        content = render(found, list(summarise(found)), form, names)
    write_output(output, content)
