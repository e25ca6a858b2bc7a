"""`quasm compare`."""

import re
import sys
from math import inf
from typing import Any

import click

from quasm.cli.common import COUNT, INPUT, OUTPUT, examples, subcommand
from quasm.cli.headings import command, heading
from quasm.cli.method_options import flags, method_options
from quasm.errors import OptionError
from quasm.methods.options import BACKEND, BACKEND_OPTIONS, METHODS, SEED, Options

_ON_BACKENDS = (BACKEND, *(option for own in BACKEND_OPTIONS.values() for option in own))


@click.command(add_help_option=False)
@method_options
def _entrant(**settings: Any) -> None:
    """Only its parser is used."""


def _options(text: str, shared: dict[str, Any]) -> Options:
    try:
        given = _entrant.make_context("", ["--method", *text.split()]).params
        if given.pop("seed"):
            raise OptionError("the seeds are set for all methods together")
        own = {name: value for name, value in given.items() if value is not None}
        return Options(**shared | own if METHODS[own["method"]].quantum else own)
    except click.ClickException as error:
        raise OptionError(f"--method {text!r}: {error.format_message()}") from None
    except OptionError as error:
        raise OptionError(f"--method {text!r}: {error}") from None


def _range(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{0,18})-(\d{0,18})", text.replace(",", ""))
    if not match or int(match[1] or 0) > float(match[2] or inf):
        raise click.BadParameter(f"{text!r} is not a range such as 60-120, 1000- or -20")
    return int(match[1] or 0), float(match[2] or inf)


@command(
    epilog=examples(
        "quasm encode rna test-data/rna.fa | quasm compare -m iqaoa -m 'iqaoa --layers 5' -m pce"
    )
)
@click.argument("model", type=INPUT, default="-")
@heading("Methods and their budget")
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    metavar="'NAME [OPTIONS]'",
    help="A method, with any options of solve. May be repeated. Default: the five quantum ones."
    " Their controls and annealing are added.",
)
@click.option("--shots", type=COUNT, default=32, metavar="N", help="A round's. Default: 32.")
@click.option(
    "--iterations",
    "rounds",
    type=click.IntRange(2),
    default=5,
    metavar="N",
    help="Rounds. Every run may draw shots x rounds bitstrings. Default: 5.",
)
@click.option("--seeds", type=COUNT, default=5, metavar="N", help="Runs on each part. Default: 5.")
@flags("Methods and their budget", (SEED._replace(help="The first. Default: 0."), *_ON_BACKENDS))
@heading("Parts")
@click.option("--part", "names", multiple=True, metavar="NAME", help="May be repeated.")
@click.option("--variables", callback=_range, metavar="A-B", help="Those of this many variables.")
@click.option("--states", callback=_range, metavar="A-B", help="And of this many feasible states.")
@click.option("--max-parts", type=COUNT, metavar="N", help="No more than the first N of them.")
@heading(OUTPUT)
@click.option("--by-part", is_flag=True, help="A row for each part, not one for all.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["tsv", "table"]),
    help="Default: table on a terminal, else tsv, which report draws.",
)
@subcommand
def compare(
    model: str,
    methods: tuple[str, ...],
    shots: int,
    rounds: int,
    seeds: int,
    seed: int,
    names: tuple[str, ...],
    variables: tuple[float, float] | None,
    states: tuple[float, float] | None,
    max_parts: int | None,
    by_part: bool,
    form: str | None,
    output: str,
    **backend: Any,
) -> None:
    """Run methods, their controls and annealing on equal budgets.

    A run succeeds if it draws the proven optimum, with no repair. The encoder's starts are
    removed, and only parts that every method takes whole are used.
    """
    methods = methods or tuple(name for name, method in METHODS.items() if method.quantum)
    entrants = {" ".join(text.split()): _options(text, backend) for text in methods}

    from quasm.formats.models.model_file import read_model
    from quasm.formats.models.scores_file import aligned, format_scores, readable_rows
    from quasm.formats.output import write_output
    from quasm.methods.compare import Choice
    from quasm.methods.compare import compare as run_comparison

    choice, tried = (
        Choice(names, variables or (1, inf), states, max_parts),
        range(seed, seed + seeds),
    )
    scores = run_comparison(read_model(model), entrants, tried, shots, rounds, choice, by_part)
    readable = form == "table" or (not form and output == "-" and sys.stdout.isatty())
    write_output(output, aligned(readable_rows(scores)) if readable else format_scores(scores))
