"""`quasm solve`."""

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
@subcommand
def solve(model: str, output: str, **settings: Any) -> None:
    """Find low-energy bitstrings for a model.

    Defaults are scaled from the model. An option that the method would ignore is an error.
    """
    options = Options(**settings)

    from quasm.cli.summary import summarise
    from quasm.formats.model_file import read_model
    from quasm.formats.samples_file import write_samples
    from quasm.methods.solve import solve as solve_model

    samples = solve_model(read_model(model), options)
    write_samples(samples, output)
    for line in summarise(samples):
        log.info(line)
    if failed := [part.name for part in samples.parts if not part.best]:
        log.warning(
            f"no feasible sample for {counted(len(failed), 'part')}: {', '.join(failed[:5])}"
        )
