"""`quasm solve`."""

import os
import re
from typing import Any

import click

from quasm.cli.common import (
    COUNT,
    INPUT,
    POSITIVE,
    examples,
    log,
    subcommand,
)
from quasm.cli.method_options import method_options
from quasm.methods.options import Options
from quasm.progress import counted


def _shard(context: click.Context, _: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"{text!r} is not K/N with K from 1 to N", context)
    return int(match[1]), int(match[2])


@click.command(
    epilog=examples(
        "quasm encode tangle test-data/assembly.gfa | quasm solve --method iqaoa > samples.json"
    )
)
@click.argument("model", type=INPUT, default="-")
@method_options
@click.option(
    "--keep",
    type=COUNT,
    default=10,
    metavar="N",
    help="Distinct bitstrings kept for each part. Default: 10.",
)
@click.option(
    "--certify",
    is_flag=True,
    help="Also solve exactly, and report the optimum or bound and the gap.",
)
@click.option(
    "--control",
    is_flag=True,
    help="Repeat the run with a circuit that knows nothing of the problem.",
)
@click.option(
    "--time-limit",
    type=POSITIVE,
    metavar="S",
    help="End with the best so far after this many seconds.",
)
@click.option(
    "--shard",
    metavar="K/N",
    callback=_shard,
    help="Solve only the K-th of N balanced shares of the parts.",
)
@click.option(
    "--checkpoint",
    type=click.Path(),
    metavar="FILE",
    help="Record finished parts and submitted jobs here, and resume from them.",
)
@click.option("--dry-run", is_flag=True, help="Print what the circuits would cost, and run none.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["json", "tsv"]),
    default="json",
    help="tsv is plain bitstrings. Default: json.",
)
@subcommand
def solve(model: str, output: str, checkpoint: str | None, form: str, **settings: Any) -> None:
    """Find low-energy bitstrings for a model.

    Defaults are scaled from the model. An option that the method would ignore is an error.
    """
    options = Options(**settings)
    if checkpoint and os.path.realpath(checkpoint) in map(os.path.realpath, (model, output)):
        raise click.UsageError("--checkpoint needs a file of its own")

    from quasm.cli.summary import summarise
    from quasm.formats.answers import format_table
    from quasm.formats.checkpoint import Checkpoint
    from quasm.formats.model_file import read_model
    from quasm.formats.output import write_output
    from quasm.formats.samples_file import write_samples
    from quasm.methods.solve import solve as solve_model

    loaded, progress = read_model(model), None
    if checkpoint and not options.dry_run:
        progress = Checkpoint(checkpoint, {"model": loaded.fingerprint(), **options.deciding()})
        if progress.solutions:
            log.info(f"resuming after {counted(len(progress.solutions), 'finished part')}")
    samples = solve_model(loaded, options, progress)
    if options.dry_run:
        write_output(
            output, (f"{name}\t{value}\n" for name, value in samples.run["dry_run"].items())
        )
        return
    if form == "tsv":
        write_output(output, format_table(samples))
    else:
        write_samples(samples, output)
    for line in summarise(samples):
        log.info(line)
    if failed := [part.name for part in samples.parts if not part.best]:
        log.warning(
            f"no feasible sample for {counted(len(failed), 'part')}: {', '.join(failed[:5])}"
        )
