"""`quasm solve`."""

import hashlib
import os
import stat
import sys
from contextlib import ExitStack
from typing import Any

import click

from quasm.cli.common import (
    INPUT,
    OUTPUT,
    examples,
    log,
    subcommand,
)
from quasm.cli.headings import command, heading
from quasm.cli.method_options import flags, method_options
from quasm.methods.options import (
    CERTIFY,
    CONTROL,
    DRY_RUN,
    KEEP,
    KEEP_START,
    SHARD,
    TIME_LIMIT,
    Options,
)
from quasm.progress import counted


def _is_pipe() -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(sys.stdin.fileno()).st_mode)
    except (AttributeError, OSError, ValueError):
        return False


@command(
    epilog=examples(
        "quasm encode rna --pseudoknots test-data/rna.fa | quasm solve --method iqaoa > bits.json"
    )
)
@click.argument("model", type=INPUT, default="-")
@method_options
@flags("What the circuit contributed", (CERTIFY, CONTROL, KEEP_START))
@flags("Long and costly runs", (TIME_LIMIT, SHARD, DRY_RUN))
@heading("Long and costly runs")
@click.option(
    "--checkpoint",
    type=click.Path(),
    metavar="FILE",
    help="Record finished parts and submitted jobs here, and resume from them. Default on hardware:"
    " quasm-*.checkpoint.",
)
@click.option(
    "--cancel", is_flag=True, help="Cancel this command's jobs on a device, and run nothing."
)
@flags(OUTPUT, (KEEP,))
@heading(OUTPUT)
@click.option(
    "--format",
    "form",
    type=click.Choice(["json", "tsv"]),
    default="json",
    help="tsv is plain bitstrings. Default: json.",
)
@subcommand
def solve(
    model: str, output: str, checkpoint: str | None, cancel: bool, form: str, **settings: Any
) -> None:
    """Find low-energy bitstrings for a model.

    Defaults are scaled from the model. An option that the method would ignore is an error.
    """
    options = Options(**settings)
    if checkpoint and os.path.realpath(checkpoint) in map(os.path.realpath, (model, output)):
        raise click.UsageError("--checkpoint needs a file of its own")

    if cancel and (options.dry_run or not options.on_hardware):
        raise click.UsageError("--cancel needs --backend ibm, a real device, and no --dry-run")

    from quasm.cli.summary import cautions, summarise
    from quasm.formats.models.answers import format_table
    from quasm.formats.models.checkpoint import Checkpoint, held
    from quasm.formats.models.model_file import read_model
    from quasm.formats.models.samples_file import write_samples
    from quasm.formats.output import write_output
    from quasm.methods.solve import backend_for
    from quasm.methods.solve import solve as solve_model

    if model == "-" and options.is_quantum and not options.backend and _is_pipe():
        from quasm.cli.batch.warm import compile_while_waiting

        compile_while_waiting(options.method)
    loaded, progress = read_model(model), None
    with ExitStack() as stack:
        if (checkpoint or options.on_hardware) and not options.dry_run:
            run = {"model": loaded.fingerprint(), **options.deciding()}
            digest = hashlib.sha256(repr(sorted(run.items())).encode()).hexdigest()
            checkpoint = checkpoint or f"quasm-{digest[:12]}.checkpoint"
            if options.on_hardware:
                stack.enter_context(held(checkpoint))
            progress = Checkpoint(checkpoint, run)
            if progress.solutions:
                log.info(f"resuming after {counted(len(progress.solutions), 'finished part')}")
            if cancel:
                backend_for(options, progress).cancel()
                return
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
    for line in cautions(samples):
        log.warning(line)
