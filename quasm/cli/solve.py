"""`quasm solve`."""

import os
import re
from typing import Any

import click

from quasm.cli.common import (
    COUNT,
    INPUT,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    Number,
    counted,
    examples,
    log,
    subcommand,
)
from quasm.methods.options import BACKENDS, METHOD_OPTIONS, Options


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
@click.option(
    "--method",
    type=click.Choice(list(METHOD_OPTIONS)),
    default="auto",
    help="Default: auto, the best classical answer.",
)
@click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    help=f"What runs the circuits. Default: {BACKENDS[0]}.",
)
@click.option(
    "--device",
    metavar="NAME",
    help="ibm: a device, or a fake such as fake_pittsburgh. Default: the least busy.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Default: 0.")
@click.option("--shots", type=click.IntRange(1, 10**7), metavar="N", help="Shots a circuit.")
@click.option(
    "--layers", type=click.IntRange(1, 10**5), metavar="N", help="The depth of the circuit."
)
@click.option(
    "--iterations", type=COUNT, metavar="N", help="Rounds of feedback or of the optimiser."
)
@click.option(
    "--max-qubits",
    type=COUNT,
    metavar="N",
    help="Wider parts are improved by windows of this size.",
)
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
    "--max-jobs", type=COUNT, metavar="N", help="ibm: submit no more jobs than this. Default: 50."
)
@click.option(
    "--bond-dimension",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="mps: the cap on each bond. Default: 8.",
)
@click.option(
    "--restarts",
    type=click.IntRange(1, 10**7),
    metavar="K",
    help="Independent starts of anneal, vqe or the decoder of pce.",
)
@click.option(
    "--cvar",
    type=SHARE,
    metavar="SHARE",
    help="Learn from only this lowest-energy share of the shots.",
)
@click.option(
    "--beta", type=POSITIVE, metavar="ANGLE", help="iqaoa: the height of the mixer's ramp."
)
@click.option(
    "--gamma",
    type=NOT_NEGATIVE,
    metavar="ANGLE",
    help="iqaoa: the height of the cost's ramp, in the model's units.",
)
@click.option(
    "--feedback",
    type=POSITIVE,
    metavar="B",
    help="iqaoa: weigh shots by the published exp(-B E^2), unshifted.",
)
@click.option(
    "--clip",
    type=Number(0, 0.5, min_open=True),
    metavar="P",
    help="iqaoa: keep each bit's probability this far from 0 and 1.",
)
@click.option(
    "--mixer",
    type=click.Choice(["x", "xy"]),
    help="qaoa: xy keeps one-hot groups one-hot. Default: x.",
)
@click.option(
    "--variant",
    type=click.Choice(["standard", "tr", "so"]),
    help="falqon: standard (the default), time-rescaled or second-order.",
)
@click.option(
    "--time-step",
    "--dt",
    type=POSITIVE,
    metavar="DT",
    help="falqon: the step. Default: near the largest that keeps the energy falling.",
)
@click.option(
    "--rescaling", type=Number(min=1), metavar="A", help="falqon tr: the mean speed-up. Default: 2."
)
@click.option(
    "--ansatz",
    type=click.Choice(["inspired", "hea1", "hea2"]),
    help="vqe: the circuit of each block. Default: inspired.",
)
@click.option("--undivided", is_flag=True, help="vqe: one circuit for the whole part.")
@click.option(
    "--topology",
    type=click.Choice(["nn", "informed-k", "informed-2k", "all"]),
    help="pce: the entangled pairs. Default: informed-k.",
)
@click.option(
    "--angles",
    type=click.Choice(["layer", "gate"]),
    help="pce: an angle for each layer, as published, or each gate. Default: gate on native.",
)
@click.option(
    "--loss",
    type=click.Choice(["decoded", "qubo", "ising"]),
    help="pce: train on decoded energies (the default), or the published sigmoid or tanh loss.",
)
@click.option(
    "--decoder",
    type=click.Choice(["pagd", "sign", "sign-ls"]),
    help="pce: from correlators to bits. Default: pagd.",
)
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
